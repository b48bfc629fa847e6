"""What the compiled code promises besides its answers."""

import threading

import llvmlite.binding
import numba
import numpy as np
import pytest

from hedge_model import Model, solve
from hedge_model.kernel import levels
from hedge_model.kernel.compiler import cache
from hedge_model.kernel.compiler.records import allocate, layout, viewer
from hedge_model.kernel.local.derivatives import differentiate
from hedge_model.kernel.local.newton import Newton
from hedge_model.kernel.local.objective import evaluate
from hedge_model.kernel.physics.prepare import prepare
from hedge_model.kernel.physics.problem import Problem

as_problem, as_newton = viewer(Problem), viewer(Newton)


@numba.njit(error_model="numpy")
def _probe(problem_memory, newton_memory):
    problem, newton = as_problem(problem_memory), as_newton(newton_memory)
    prepare(problem, (20.0, 3.0, 12.0, 2e4, 0.05, 0.2))
    evaluate(problem, newton.trial, newton.at)
    differentiate(problem, newton.at, newton.derivatives)


def probe(model, **mix):
    memory = allocate(Newton, {"trial": mix})
    _probe(levels.memory_for(model)[0], memory)
    return memory.view(layout(Newton))[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sensing": "ert", "hill_n": 2},
        {"sensing": "naive"},
        {"sensing": "ert", "finite_T": True, "cosine": True},
        {"sensing": "naive", "finite_T": True},
    ],
)
def test_derivatives_match_finite_differences(options):
    model = Model(bounds=(1, 1000), N_penalty=1e6, penalty="linear", **options)

    def at(v):  # two fractions, three affinities and nu
        newton = probe(model, count=3, nu=v[5], f=[v[0], 1 - v[0] - v[1], v[1]], y=v[2:5])
        found = newton["derivatives"]
        assert found["size"] == 6
        return newton["at"]["mix"]["objective"], found["gradient"][:6], np.tril(found["hessian"][:6, :6])

    v, h = np.array([0.2, 0.3, -2, 0.5, 3, 0.4]), 1e-5
    _, gradient, hessian = at(v)
    pairs = [(at(v + step), at(v - step)) for step in h * np.eye(6)]
    assert gradient == pytest.approx([(up[0] - down[0]) / (2 * h) for up, down in pairs], abs=1e-8)
    assert hessian == pytest.approx(np.tril([(up[1] - down[1]) / (2 * h) for up, down in pairs]), abs=1e-6)


def test_the_inner_loops_are_vector_code():
    probe(Model(), count=1, f=[1.0])
    code = next(iter(_probe.inspect_llvm().values()))
    assert code.count("llvm.fmuladd.v8f64") > 50


def test_another_cpu_gets_a_cache_entry_of_its_own(monkeypatch):
    here = cache._fingerprint()
    monkeypatch.setattr(llvmlite.binding, "get_host_cpu_name", lambda: "another")
    assert here != cache._fingerprint() and here in levels.kernel_for(Model()).py_func.__qualname__


def test_a_kernel_releases_the_gil(monkeypatch):
    """This thread sees the first cell written before the last, which it could not if the kernel held the GIL."""
    kernel, outputs, ready = levels.kernel_for(Model()), [], threading.Event()

    def spy(*arguments):
        outputs.append(arguments[-1][0])
        outputs[0][:] = 0
        ready.set()
        kernel(*arguments)

    monkeypatch.setattr(levels, "kernel_for", lambda model: spy)
    thread = threading.Thread(target=solve, args=(Model(), 1, np.full(200, 8.0), [7]))
    thread.start()
    ready.wait()
    midway = False
    while thread.is_alive():
        midway |= outputs[0][0, 0] > 0 and outputs[0][-1, 0] == 0
    assert midway
