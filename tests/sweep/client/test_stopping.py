"""Ctrl-C ends the solver in the middle of a point. `python -m benchmarks.stopping` measures how soon."""

import os
import pty
import re
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from helpers import finished_chunks, write_spec
from processes import HEDGESWEEP, until

import hedgesweep as hs
from hedge_model.support import stopping

FORMULAS = {"p": "c/(c+K)", "q": "K/(c+K)", "A": "2*p*q", "signal": "(A*(q-p))^2/(A*(1-A)+0.0321)"}
SAMPLES = np.random.default_rng(0).lognormal(size=(2, 20_000))
# With sigma_mu = 0 the point is soon solved, and the other takes longer than these tests wait.
ENDLESS = {
    "formulas": FORMULAS,
    "model": {"N_penalty": 238000},
    "receptors": {"K_D": {"min": 0.1, "max": 1e5}},
    "environment": {"samples": SAMPLES[0].tolist(), "g": (0.01 * SAMPLES[1] ** 0.2).tolist()},
    "grid": {"c_star": 30, "sigma_mu": [0, 5], "R": 16},
    "store": {"chunks": {"sigma_mu": 1}},
}
IN_PYTHON = f"""
import numpy as np, hedgesweep as hs
model = hs.Model(bounds=(0.1, 1e5), N_penalty=238000, formulas={FORMULAS})
before = hs.solve(model, 30, 1, 2).mean_ci
try:
    print("Model: begun", flush=True)
    hs.solve(model, 30, np.full(100_000, 3.6), 16)
except KeyboardInterrupt:
    print("Interrupted, and the same again:", before == hs.solve(model, 30, 1, 2).mean_ci)
"""


def start(dask, command):
    return dask.start(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))


def interrupt_in_the_kernel(process):
    """Send Ctrl-C once the process has worked for longer than it takes to load the solver. Return the exit code."""
    watched = psutil.Process(process.pid)
    began = watched.cpu_times().user
    until(lambda: watched.cpu_times().user > began + 4)
    process.send_signal(signal.SIGINT)
    return process.wait(60)


def test_run_stops_in_a_slow_point_and_keeps_its_finished_chunks(dask):
    process = start(dask, [*HEDGESWEEP, "run", write_spec(ENDLESS), "--workers", "2"])
    before = until(lambda: finished_chunks("spec.zarr"), 200)
    assert interrupt_in_the_kernel(process) == 130
    assert "Interrupted." in process.log.read_text() and "Traceback" not in process.log.read_text()
    report = hs.status("spec.zarr")
    assert finished_chunks("spec.zarr") == before and (report["pending"], report["failed"]) == (1, 0)


def test_solve_stops_in_a_slow_point(dask):
    spec = ENDLESS | {"grid": {"c_star": 30, "sigma_mu": 5, "R": 16}}
    process = start(dask, [*HEDGESWEEP, "solve", write_spec(spec)])
    until(lambda: "Model:" in process.log.read_text())
    assert interrupt_in_the_kernel(process) == 130 and process.log.read_text().endswith("Interrupted.\n")


def test_python_gets_its_interrupt_and_can_solve_again(dask):
    process = start(dask, [sys.executable, "-Pc", IN_PYTHON])
    until(lambda: "Model:" in process.log.read_text())
    assert interrupt_in_the_kernel(process) == 0
    assert process.log.read_text().endswith("Interrupted, and the same again: [ True]\n")


@pytest.mark.parametrize(
    ("model", "prove"),
    [
        (hs.Model(menu=(1, 1000)), False),
        (hs.Model(), False),
        (hs.Model("naive", menu=(1, 10, 100, 1000)), False),
        (hs.Model(), True),
        (hs.Model(menu=(1, 1000), formulas=FORMULAS), False),
    ],
    ids=["subsets", "growth", "every subset", "proof", "formulas"],
)
def test_every_kernel_looks_whether_to_stop(model, prove):
    stop = stopping.Stop()
    stop.set()
    with stopping.under(stop), pytest.raises(stopping.StoppedError):
        hs.solve(model, 30, np.full(200 if prove else 300_000, 4.0), 3, prove=prove)


def test_a_terminal_shows_how_long_it_has_compiled_and_ctrl_c_ends_that(tmp_path):
    ours, theirs = pty.openpty()
    spec = {"receptors": {"K_D": [1, 1000]}, "grid": {"c_star": 30, "sigma_mu": 1}}
    uncached = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_A_SETTING_THAT_NO_KERNEL_HAS": "1"}
    process = subprocess.Popen(
        [*HEDGESWEEP, "solve", write_spec(spec)],
        stderr=theirs,
        env=os.environ | uncached | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    shown = b""
    while len(set(re.findall(rb"Compiling [^\r\n]*?(0:00:\d\d)", shown))) < 2:
        shown += os.read(ours, 4096)
    process.send_signal(signal.SIGINT)
    while b"Interrupted." not in shown:
        shown += os.read(ours, 4096)
    assert process.wait(60) == 130 and not list(tmp_path.rglob("*.kernel"))
    os.close(ours)
