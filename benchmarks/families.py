"""What a cell costs in every family of models, here and at an earlier commit: python -m benchmarks.families [COMMIT]

Points have sigma_mu uniform on 0 to 30, N from 1e3 to 1e6, and rho from 1 to the span of the affinities.
"""

import dataclasses
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hedge_model import LogUniform, Model, Modes, Samples, solve

ROOT = Path(__file__).parent.parent
LAST_RELEASE = "4dc085d"
RANGE, MENU = (1.0, 1e4), tuple(np.geomspace(1, 1e4, 12))
# The model, the largest R, and how many points.
FAMILIES = {
    "two types": (Model(menu=RANGE), 2, 30_000),
    "menu of 12": (Model(menu=MENU), 8, 200),
    "range": (Model(bounds=RANGE), 4, 1500),
    "`ert`, range": (Model("ert", bounds=RANGE), 4, 1500),
    "range, floating N": (Model(bounds=RANGE, N_penalty=1e6), 4, 1000),
    '`"any"`': (Model(), 7, 150),
    '`"any"` ': (Model(), 16, 40),
    "`ert` with finite_T, range": (Model("ert", bounds=RANGE, finite_T=True), 4, 600),
    "`naive`, two types": (Model("naive", menu=RANGE), 2, 2000),
    "`naive`, range": (Model("naive", bounds=RANGE), 8, 200),
    "`naive`, menu of 12": (Model("naive", menu=MENU), 8, 40),
    "Hill with n = 1.2, menu of 12": (Model(menu=MENU, hill_n=1.2), 12, 20),
    "Hill with n = 1.2, wide menu of 12": (Model(menu=tuple(np.geomspace(1, 1e9, 12)), hill_n=1.2), 12, 20),
    "`naive`, range, floating N": (Model("naive", bounds=RANGE, N_penalty=1e6), 8, 100),
    "Hill with n = 3, range": (Model(bounds=RANGE, hill_n=3), 4, 200),
}
_COMPILE = """
import time, hedge_model.kernel.levels
from hedge_model import Model, solve
for model, prove in {}:
    start = time.process_time()
    solve(model, 1, 1, [2], prove=prove)
print(time.process_time() - start)
"""


def timed(model: Model, R: int, count: int, **options: bool) -> tuple[float, object]:
    """CPU seconds a cell, for R = 1 to `R`, in the fastest of five runs; and the solution."""
    rng = np.random.default_rng(0)
    points = {
        name: 10 ** rng.uniform(*span, count) for name, span in {"c_star": (-1, 5), "rho": (0, 4), "N": (3, 6)}.items()
    }
    points["sigma_mu"], seconds = rng.uniform(0, 30, count), []
    for _ in range(5):  # the first also loads the kernel
        start = time.process_time()
        found = solve(model, R=list(range(1, R + 1)), **points, **options)
        seconds.append(time.process_time() - start)
    return min(seconds) / found.status.size, found


def _under(code: Path, name: str) -> tuple[float, np.ndarray]:
    """One family, in a process that imports hedge_model from `code`."""
    line = [sys.executable, "-P", __file__, "--one", name]
    return pickle.loads(
        subprocess.run(line, env=os.environ | {"PYTHONPATH": str(code)}, capture_output=True, check=True).stdout
    )


def checkout(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", commit], check=True)
    return folder.absolute()


def _duration(seconds: float) -> str:
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms")
    return f"{float(f'{seconds * scale:.2g}'):g} {unit}"


def _compile_seconds(*cases: str) -> float:
    """Of the last of the cases, in a copy of the package that has no cache."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "hedge_model", f"{folder}/hedge_model", ignore=shutil.ignore_patterns("__pycache__"))
        env = os.environ | {"PYTHONPATH": folder, "XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": ""}
        script = _COMPILE.format(f"[{', '.join(cases)}]")
        return float(subprocess.run([sys.executable, "-Pc", script], env=env, capture_output=True, check=True).stdout)


def rows(commit: str = LAST_RELEASE) -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(0)
    million = Samples(np.exp(np.concatenate([rng.normal(0, 0.5, 400_000), rng.normal(4, 1, 600_000)])))
    shapes = (LogUniform(), Modes([1, 40, 3000], [0.5, 0.8, 0.3], [1, 2, 1]), million)
    with tempfile.TemporaryDirectory() as folder:
        earlier = checkout(commit, Path(folder) / "earlier")
        for name, (model, R, count) in FAMILIES.items():
            turns = [(_under(earlier, name), _under(ROOT, name)) for _ in range(2)]
            before, now = (min(turn[i][0] for turn in turns) for i in (0, 1))
            loss = max(0.0, (turns[0][0][1] - turns[0][1][1]).max())
            costs = [
                timed(dataclasses.replace(model, environment=shape), R, count // 2)[0] for shape in (None, *shapes)
            ]
            others = " / ".join(f"{cost / costs[0]:.1f}" for cost in costs[1:])
            yield (
                f"{name.strip()}, R to {R}",
                f"{_duration(now)}; {before / now:.2f}x {commit}, no point over {loss:.0e} worse; "
                f"log-uniform / three modes / 1e6 samples cost {others}x",
            )
    hundred = Model(environment=Samples(np.exp(rng.normal(size=100))))
    yield '`"any"`, 100 samples, R to 3', _duration(timed(hundred, 3, 100)[0])
    for name, R, count in (
        ("range", 3, 200),
        ("`ert`, range", 3, 200),
        ('`"any"`', 3, 12),
        ("`naive`, two types", 2, 200),
    ):
        seconds, found = timed(FAMILIES[name][0], R, count, prove=True)
        yield f"`prove`: {name}, R to {R}", f"{_duration(seconds)}; {(found.gap <= 1e-8).mean():.0%} proved"
    for name, K_D in {"a concave menu": "menu=(1, 9)", "a range": "bounds=(1, 9)"}.items():
        built_in, own = (_compile_seconds(f"(Model({K_D}, formulas={f}), False)") for f in ({}, {"index": "ci(snr)"}))
        yield f"compiling for {name}", f"{built_in:.1f} s, and {own:.1f} s with formulas"
    yield "and then for `prove`", f"{_compile_seconds('(Model(), False)', '(Model(), True)'):.1f} s"


if __name__ == "__main__" and sys.argv[1:2] == ["--one"]:
    seconds, solution = timed(*FAMILIES[sys.argv[2]])
    sys.stdout.buffer.write(
        pickle.dumps((seconds, solution.mean_ci if solution.objective is None else solution.objective))
    )
elif __name__ == "__main__":
    from .table import show

    show(rows(*sys.argv[1:]))
