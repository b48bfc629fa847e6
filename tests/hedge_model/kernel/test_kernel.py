"""What the compiled code promises besides its answers."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, small_spec, write_spec
from problems import using
from processes import cli

from hedge_model import Model, solve
from hedge_model.kernel import levels
from hedge_model.kernel.compiler import cache
from hedge_model.kernel.compiler.records import allocate, layout, viewer
from hedge_model.kernel.local.derivatives import differentiate
from hedge_model.kernel.local.newton import Newton
from hedge_model.kernel.local.objective import evaluate
from hedge_model.kernel.physics.prepare import as_columns, prepare
from hedge_model.kernel.physics.problem import Problem
from hedge_model.model.formulas.tree import OPERATIONS
from hedge_model.model.parameters import completed

as_problem, as_newton = viewer(Problem), viewer(Newton)


@numba.njit(error_model="numpy")
def _probe(problem_memory, columns, newton_memory):
    problem, newton = as_problem(problem_memory), as_newton(newton_memory)
    prepare(problem, columns, 0)
    evaluate(problem, newton.trial, newton.at)
    differentiate(problem, newton.at, newton.derivatives)


def probe(model, **mix):
    memory = allocate(Newton, {"trial": mix})
    point = completed(model, {"c_star": 20.0, "sigma_mu": 3.0, "rho": 12.0, "N": 2e4, "k_off_T": 0.2})
    _probe(
        levels.memory_for(model, False)[0],
        as_columns(model, {name: np.array([value]) for name, value in point.items()}),
        memory,
    )
    return memory.view(layout(Newton))[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sensing": "ert", "hill_n": 2},
        {"sensing": "naive"},
        {"sensing": "ert", "finite_T": True, "cosine": True},
        {"sensing": "naive", "finite_T": True},
        {"formulas": {"signal": "tanh(k * c/K) * log1p(K/c) / sqrt(1 + expm1(c / (c + K))) + exp(-log(c/K)^2)"}},
        {"formulas": {"signal": "(c / (c + K))^(1.5 + K / (K + 9))", "index": "1 - (1 - ci(snr^2 / (snr + g)))^2.5"}},
        {"formulas": {"signal": "sqrt(c/K)^1.5 * k / exprel(log(c/K)) / (1 + (c / (k * K))^2)"}},
        {"sensing": "naive", "hill_n": 2, "formulas": {"index": "ci(1 / (1/snr + 1/c)) * exp(-snr / 9)"}},
        *({"formulas": using(operation)} for operation in OPERATIONS),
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
    assert here != cache._fingerprint() and here in levels.kernel_for(Model(), True).py_func.__qualname__


def test_a_kernel_releases_the_gil(monkeypatch):
    """This thread sees the first cell written before the last, which it could not if the kernel held the GIL."""
    kernel, outputs, ready = levels.kernel_for(Model(), True), [], threading.Event()

    def spy(*arguments):
        outputs.append(arguments[3][0])
        outputs[0][:] = 0
        ready.set()
        kernel(*arguments)

    monkeypatch.setattr(levels, "kernel_for", lambda model, concave: spy)
    thread = threading.Thread(target=solve, args=(Model(), 1, np.full(200, 8.0), [7]))
    thread.start()
    ready.wait()
    midway = False
    while thread.is_alive():
        midway |= outputs[0][0, 0] > 0 and outputs[0][-1, 0] == 0
    assert midway


TWO_TINY_KERNELS = """
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated
import numpy as np
from hedge_model.kernel.compiler import cache, simd
from hedge_model.kernel.compiler.jit import inlined, jit
from hedge_model.kernel.compiler.records import allocate, copy, viewer

@dataclass
class Row:
    x: Annotated[list[float], 8]
    divisor: float

@dataclass
class Table:
    rows: Annotated[list[Row], 2]

as_row, as_table = viewer(Row), viewer(Table)

@inlined
def sum_of_exp(row):
    return simd.total(simd.exp(simd.load(row.x, 0)))

@jit
def ratio(row):
    return sum_of_exp(row) / row.divisor

def first(row, table, out):
    rows = as_table(table).rows
    copy(as_row(row), rows[1])
    rows[1].divisor += 2
    out[0], out[1] = ratio(rows[1]), ratio(rows[0])

def second(row, table, out):
    out[2] = ratio(as_row(row))

cache._folders = lambda: [Path()]
arguments = allocate(Row, {"x": range(8), "divisor": 1}), allocate(Table, {}), np.zeros(3)
for kernel in first, second:
    cache.compile_cached(kernel, kernel.__name__, arguments)(*arguments)
print(*arguments[2])
"""
NEXT_NUMBA = {
    "is the same": "",
    "has no private module": """
import builtins
def guarded(name, globals=None, locals=None, names=(), level=0, load=builtins.__import__):
    ours = (globals or {}).get("__name__", "").startswith("hedge_model")
    if ours and name.startswith("numba.") and name != "numba.extending":
        raise ImportError(name)
    return load(name, globals, locals, names, level)
builtins.__import__ = guarded
""",
    "calls a method no more": """
from numba.core.codegen import CPUCodeLibrary as Library
def finalize(self, finalize=Library.finalize):
    self._optimize_final_module = lambda: Library._optimize_final_module(self)
    finalize(self)
Library.finalize = finalize
""",
    "lacks a method that is needed after typing": """
from numba.core.base import BaseContext
def call_internal(self, builder, *arguments, call=BaseContext.call_internal_no_propagate):
    return call(self, builder, *arguments)[1]
BaseContext.call_internal = call_internal
del BaseContext.call_internal_no_propagate
""",
}


@pytest.mark.parametrize("change", NEXT_NUMBA)
def test_kernels_compile_when_the_next_numba(change):
    Path("tiny.py").write_text(NEXT_NUMBA[change] + TWO_TINY_KERNELS)
    done = subprocess.run([sys.executable, "tiny.py"], capture_output=True, text=True)
    total = np.exp(np.arange(8)).sum()
    assert done.returncode == 0, done.stderr
    assert list(map(float, done.stdout.split())) == pytest.approx([total / 3, np.inf, total], rel=1e-15)
    assert done.stderr.count("public interface") == len(done.stderr.splitlines()) == (change != "is the same")
    assert len(list(Path().glob("*.kernel"))) == 2


def test_a_fault_in_a_kernel_is_not_blamed_on_numba():
    script = (
        "from hedge_model.kernel.compiler import cache, jit\n"
        "try: cache.compile_cached(lambda x: x.misspelt, 'faulty', (1.0,))\n"
        "except Exception as error: print(jit.uses_private(), error)"
    )
    Path("faulty.py").write_text(script)
    done = subprocess.run([sys.executable, "faulty.py"], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("True") and "misspelt" in done.stdout and not done.stderr


@pytest.mark.parametrize("command", [["solve"], ["run", "--out", "spec.zarr"]], ids=lambda command: command[0])
def test_a_command_says_that_it_needs_the_compiler(command):
    done = cli(*command, write_spec(small_spec()), env={"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("NUMBA_DISABLE_JIT is set")


def test_a_cpu_without_wide_vectors_gives_the_authors_values():
    """Numba's generic x86 has neither AVX nor a fused multiply-add."""
    rows = pd.read_csv(REFERENCE / "paper_two_types.csv")
    script = (
        "import json, sys, hedge_model as hm\n"
        "for sensing, point in json.load(sys.stdin):\n"
        "    print(hm.solve(hm.Model(sensing, menu=(1, 1000)), R=2, **point).mean_ci[0])"
    )
    cells = json.dumps(
        list(zip(rows.sensing, rows[["c_star", "sigma_mu", "rho", "N"]].to_dict("records"), strict=True))
    )
    env = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run([sys.executable, "-Pc", script], input=cells, capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(np.array(done.stdout.split(), float), rows.mean_ci, rtol=0, atol=3e-7)
