"""The bootstrap's cost, how often its interval is right, and how often a few samples seem to favour hedging.

    python -m benchmarks.bootstrap cost
    python -m benchmarks.bootstrap flattery [--sets 200] [--draws 200] [--seed 0]
    python -m benchmarks.bootstrap coverage [--sets 200] [--draws 200] [--seed 0] [--only WORD]

For the last two, sets of samples are drawn from a known environment, whose own best mix is the truth.
"""

import argparse
import statistics
import time
from collections.abc import Iterator

import numpy as np

import hedgesweep as hs
from analysis.numbers.bootstrap import intervals
from analysis.numbers.parameters import model_of
from hedge_model.solving.resampling import draw, measurements_of

from .table import Row, show

SIZES = (10, 30, 300)
_TWO_MODES = [{"c": 10, "sigma": 0.7, "weight": 0.65}, {"c": 3000, "sigma": 0.7, "weight": 0.35}]
CASES = {  # K_D, and the modes of ln c
    "menu, log-normal": ([1, 1000], [{"c": 15, "sigma": 3, "weight": 1}]),
    "menu, near one type": ([1, 1000], [{"c": 4, "sigma": 2.5, "weight": 1}]),
    "any, two modes": ("any", _TWO_MODES),
}


def _run(K_D: object, environment: dict, R: object):
    return hs.run({"receptors": {"K_D": K_D}, "environment": environment, "grid": {"R": R}}).squeeze()


def cost(repeats: int = 7) -> Iterator[Row]:
    ds = _run("any", {"samples": np.random.default_rng(0).lognormal(3, 2.5, 100)}, [1, 2, 3])
    full = model_of(ds).environment
    draws = [hs.Samples(full.values, draw(full, measurements_of(full), 0, i).drawn) for i in range(200)]

    def bare() -> None:
        for one in draws:
            hs.solve(hs.Model(environment=one), one.c_star, one.sigma_mu, [1, 2, 3])

    def timed(function, clock) -> float:
        start = clock()
        function()
        return clock() - start

    for name, workers, clock in (("CPU time on one thread", 1, time.process_time), ("wall time", None, time.monotonic)):
        runs = (bare, lambda workers=workers: hs.bootstrap(ds, workers=workers, progress=False))
        pairs = [[timed(run, clock) for run in runs] for _ in range(repeats)]
        ratio, seconds = statistics.median(b / a for a, b in pairs), statistics.median(b for _, b in pairs)
        yield f'200 draws of 100 samples, "any", R up to 3: {name}', f"{ratio:.2f} of the bare solves ({seconds:.2f} s)"


def _measure(modes: list[dict], size: int, rng: np.random.Generator) -> np.ndarray:
    picked = rng.choice(modes, size, p=[mode["weight"] for mode in modes])
    return np.array([mode["c"] * rng.lognormal(0, mode["sigma"]) for mode in picked])


def coverage(name: str, sets: int, draws: int, seed: int) -> Iterator[Row]:
    """Of the tightest type's fraction with R = 2, in the interval of `solve --bootstrap`."""
    K_D, modes = CASES[name]
    truth = _run(K_D, {"modes": modes}, 2).fraction[0].item()
    for size in SIZES:
        printed = []
        for i in range(sets):
            ds = _run(K_D, {"samples": _measure(modes, size, np.random.default_rng([seed, size, i]))}, 2)
            boot = hs.bootstrap(ds, draws, seed=i, workers=1, progress=False)
            printed.append(intervals(boot, ds.n_types).fraction[0].values)
        held = np.mean([lo <= truth <= hi for lo, hi in printed])
        width = np.nanmedian(np.diff(printed))
        yield (
            f"{name}, true fraction {truth:.3f}, {size} samples",
            f"{held:.1%} of {sets}, of median width {width:.2f}",
        )


def flattery(sets: int, draws: int, seed: int) -> Iterator[Row]:
    """With any affinity and R = 2. The real gain is that of a set's mix over its single type, in the environment."""
    for name, modes in (("log-normal", [{"c": 100, "sigma": 1.4, "weight": 1}]), ("two modes", _TWO_MODES)):
        truth, gains = _run("any", {"modes": modes}, 2), []
        for i in range(sets):
            ds = _run("any", {"samples": _measure(modes, 8, np.random.default_rng([seed, 8, i]))}, [1, 2])
            boot = hs.bootstrap(ds.sel(R=2), draws, seed=i, workers=1, progress=False)
            single, mix = (hs.score(truth, ds.K_D.sel(R=R), ds.fraction.sel(R=R)).mean_ci.item() for R in (1, 2))
            gains.append((ds.hedging_gain.sel(R=2).item(), boot.held_out_gain.mean().item(), mix - single))
        for kind, found in zip(("hedging_gain", "mean held_out_gain", "real gain"), np.transpose(gains), strict=True):
            yield (
                f"{name}, where the best mix gains {truth.hedging_gain.item():.4f}: {kind} from 8 samples",
                f"above 1e-3 in {(found > 1e-3).sum()} of {sets}; {found.mean():.4f} on average",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["cost", "coverage", "flattery"])
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the cases with this word")
    options = parser.parse_args()
    cases = [name for name in CASES if options.only in name]
    sizes = options.sets, options.draws, options.seed
    covered = (row for name in cases for row in coverage(name, *sizes))
    show({"cost": cost(), "coverage": covered, "flattery": flattery(*sizes)}[options.what])
