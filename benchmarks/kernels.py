"""The solver on one core, beside the SciPy baseline and the CPU's floating-point peak.

python -m benchmarks.kernels
"""

import time
from collections.abc import Callable, Iterator

import numba
import numpy as np

from hedge_model import Model, solve
from hedge_model.kernel.compiler.records import allocate, viewer
from hedge_model.kernel.compiler.simd import LANES, fma, splat, total
from hedge_model.kernel.levels import memory_for
from hedge_model.kernel.local.newton import Newton
from hedge_model.kernel.local.objective import evaluate
from hedge_model.kernel.physics import coefficients
from hedge_model.kernel.physics.prepare import as_columns, prepare
from hedge_model.kernel.physics.problem import Problem
from hedge_model.model.parameters import completed

from . import baseline
from .table import Row, show

PAIR, ERT_PAIR = Model(menu=(1.0, 1000.0)), Model("ert", menu=(1.0, 1000.0))
_as_problem, _as_newton = viewer(Problem), viewer(Newton)
# One node of `evaluate` for two types: three polynomials at 2 flops a term, and 20 around them.
_FLOPS_PER_NODE = 2 * sum(len(c) - 1 for c in list(coefficients.LAGUERRE.values())[1:]) + 20


def fastest(action: Callable[[], object], repeats: int = 5) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def fig1_points(c_points: int, sigma_points: int) -> tuple[np.ndarray, ...]:
    return np.ix_(np.geomspace(0.1, 1e4, c_points), np.geomspace(0.01, 1000, sigma_points))


def per_cell(model: Model, c_star: object, sigma_mu: object, R: list[int], **more: object) -> float:
    cells = solve(model, c_star, sigma_mu, R, **more).status
    assert (cells == 1).all()
    return fastest(lambda: solve(model, c_star, sigma_mu, R, **more)) / cells.size


def baseline_per_cell() -> tuple[float, float]:
    """Seconds, and the largest difference from the kernel in mean index."""
    c, sigma = (values.ravel().tolist() for values in np.broadcast_arrays(*fig1_points(10, 25)))
    theirs = [baseline.best_mix(*cell)[1] for cell in zip(c, sigma, strict=True)]
    seconds = fastest(lambda: [baseline.best_mix(*cell) for cell in zip(c, sigma, strict=True)], 2)
    return seconds / len(c), abs(solve(PAIR, c, sigma, [2]).mean_ci[:, 0] - theirs).max()


@numba.njit(error_model="numpy")
def _only_fma(rounds: int, x: float) -> float:
    """Twelve independent chains: enough to fill two pipes with a latency of four."""
    m, s = splat(x), splat(1e-9)
    a, b, c, d, e, f = m + 1.0, m + 2.0, m + 3.0, m + 4.0, m + 5.0, m + 6.0
    g, h, i, j, k, n = m + 7.0, m + 8.0, m + 9.0, m + 10.0, m + 11.0, m + 12.0
    for _ in range(rounds):
        a, b, c, d, e, f = fma(a, m, s), fma(b, m, s), fma(c, m, s), fma(d, m, s), fma(e, m, s), fma(f, m, s)
        g, h, i, j, k, n = fma(g, m, s), fma(h, m, s), fma(i, m, s), fma(j, m, s), fma(k, m, s), fma(n, m, s)
    return total(a + b + c + d + e + f + g + h + i + j + k + n)


@numba.njit(error_model="numpy")
def _only_evaluate(rounds: int, problem_memory: np.ndarray, columns: tuple, newton_memory: np.ndarray) -> int:
    problem, newton = _as_problem(problem_memory), _as_newton(newton_memory)
    prepare(problem, columns, 0)
    for _ in range(rounds):
        evaluate(problem, newton.trial, newton.at)
    return problem.nodes.count


def _peak() -> Iterator[Row]:
    halves = {"count": 2, "slot": [0, 1], "f": [0.5, 0.5]}
    point = completed(PAIR, {"c_star": 30.0, "sigma_mu": 10.0})
    columns = as_columns(PAIR, {name: np.array([value]) for name, value in point.items()})
    rounds, memory = 200_000, (memory_for(PAIR, True)[0], columns, allocate(Newton, {"trial": halves}))
    peak = 2 * 12 * LANES * 100 * rounds / fastest(lambda: _only_fma(100 * rounds, 0.999))
    nodes = _only_evaluate(1, *memory)
    reached = _FLOPS_PER_NODE * nodes * rounds / fastest(lambda: _only_evaluate(rounds, *memory))
    yield (
        "inner loop against the measured FMA peak",
        f"{reached / peak:.0%} ({reached / 1e9:.0f} of {peak / 1e9:.0f} GFLOP/s)",
    )
    lines = [
        line
        for line in next(iter(_only_evaluate.inspect_asm().values())).splitlines()
        if "fmadd" in line or "fmla" in line
    ]
    wide = sum("zmm" in line or "ymm" in line or ".2d" in line for line in lines)
    yield "vector FMA instructions in its machine code", f"{wide} of {len(lines)}"


def rows() -> Iterator[Row]:
    slow, difference = baseline_per_cell()
    yield "SciPy baseline, one two-type point", f"{slow * 1e3:.2f} ms; within {difference:.0e} of the kernel"
    grid = fig1_points(300, 500)
    pair = per_cell(PAIR, *grid, [2])
    yield "two-type snapshot kernel", f"{slow / pair:,.0f}x ({pair * 1e6:.2f} µs)"
    c, sigma = grid
    costs = [per_cell(ERT_PAIR, c, sigma, [2], rho=rho, N=1e4) / pair for rho in (1, 10, 100, 1000)]
    yield "ERT over snapshot: mean and worst of Fig. 4's rho", f"{np.mean(costs):.2f}, {max(costs):.2f}"
    free = per_cell(Model(), 1.0, np.geomspace(0.1, 10, 50), list(range(1, 8)))
    yield '"any" on Fig. 2\'s grid, R = 1 to 7', f"{slow / free:,.0f}x ({free * 1e6:.0f} µs)"
    c, sigma, rho = np.ix_(np.geomspace(0.1, 1e4, 30), np.geomspace(0.1, 100, 50), [3, 10, 30, 100])
    ranged = per_cell(Model("ert", bounds=(1.0, 1000.0)), c, sigma, [1, 2, 3, 4], rho=rho, N=1e4)
    yield "ERT range on the ranges of `affinities`, R = 1 to 4", f"{slow / ranged:,.0f}x ({ranged * 1e6:.1f} µs)"
    yield from _peak()


if __name__ == "__main__":
    show(rows())
