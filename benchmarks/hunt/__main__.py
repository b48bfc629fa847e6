"""Hold the solver to its laws on random lines, and count where it breaks them.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.hunt [--lines 2000] [--seed 0] [--only WORD ...]

The words are those of the table's rows, `usual`, `wide` or `placed`, or one in the name of a family of formulas.
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from hedge_model import Status

from .drawing import draw, lines_with
from .laws import TOLERANCE, Answers, breaches


def check(seed: list[int]) -> tuple[str, Counter, dict[str, np.ndarray]]:
    """Return the line's row of the table, its counts, and by how much it breaks each law."""
    line = draw(seed)
    ours = Answers.of(line)
    found, status = breaches(ours, seed), ours.found.status
    counts = Counter(
        points=status.size,
        unconverged=int((status == Status.NOT_CONVERGED).sum()),
        failed=int((status == Status.FAILED).sum()),
        broken=int(np.any([amounts > TOLERANCE for amounts in found.values()], axis=0).sum()),
    )
    return " ".join(line.words), counts, found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="*", default=[])
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seeds = lines_with(arguments.only, arguments.seed, arguments.lines)
    rows, laws = defaultdict(Counter), defaultdict(list)
    with ProcessPoolExecutor(arguments.workers) as pool:
        for seed, (row, counts, found) in zip(seeds, pool.map(check, seeds), strict=True):
            rows[row].update(counts)
            for law, amounts in found.items():
                laws[law].append(amounts[~np.isnan(amounts)])
                if (amounts > TOLERANCE).any():
                    where = [(int(i), int(r) + 1) for i, r in np.argwhere(amounts > TOLERANCE)][:4]
                    line = f"{row} {draw(seed).formulas}"
                    print(
                        f"{seed}, {line}: not so that {law}, by {np.nanmax(amounts):.1e}, at (point, R) {where}",
                        flush=True,
                    )

    columns = ("points", "unconverged", "failed", "broken")
    print(f"\n{'':24}", *(f"{name:>12}" for name in columns))
    for row, counts in [*sorted(rows.items()), ("all", total := sum(rows.values(), Counter()))]:
        print(f"{row:24}", *(f"{counts[name]:12,}" for name in columns))
    print(f"\n{'':36}{'compared':>10}{'broken':>8}{'by at most':>12}")
    for law, parts in laws.items():
        amounts = np.concatenate(parts)
        print(f"{law:36}{amounts.size:10,}{(amounts > TOLERANCE).sum():8,}{amounts.max(initial=0):12.1e}")
    return int(total["broken"] > 0)


if __name__ == "__main__":
    sys.exit(main())
