"""How soon Ctrl-C ends a command, while it solves slow points and while it compiles: python -m benchmarks.stopping"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .table import Row, show

_SLOW_POINTS = """
[formulas]
p = "c / (c + K)"
q = "K / (c + K)"
A = "2 * p * q"
signal = "(A * (q - p))^2 / (A * (1 - A) + 0.0321)"

[model]
N = 25800
N_penalty = 238000

[receptors]
K_D = { min = 0.1, max = 1e5 }

[grid]
c_star = { start = 10, stop = 100, num = 100, scale = "log" }
sigma_mu = [0.78, 1.61, 3.6]
R = 8
"""
_IN_PYTHON = """
import tomllib, hedgesweep as hs
model = hs.Model(bounds=(0.1, 1e5), N_penalty=238000, formulas=tomllib.load(open("slow.toml", "rb"))["formulas"])
hs.solve(model, range(10, 1000), 3.6, 8)
"""
_COMMANDS = {
    "`run`": ["-m", "sweep", "run", "slow.toml"],
    "`solve`": ["-m", "sweep", "solve", "slow.toml"],
    "`hs.solve`": ["-c", _IN_PYTHON],
}


def _seconds_to_stop(arguments: list[str], after: float, **environment: str) -> float:
    shutil.rmtree("slow.zarr", ignore_errors=True)
    process = subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    time.sleep(after)
    start = time.perf_counter()
    process.send_signal(signal.SIGINT)
    assert process.wait() in (130, -signal.SIGINT)
    return time.perf_counter() - start


def rows() -> Iterator[Row]:
    Path("slow.toml").write_text(_SLOW_POINTS)
    one_point = ["solve", "slow.toml", "--at", "c_star=30", "--at", "sigma_mu=0"]
    subprocess.run([sys.executable, "-P", "-m", "sweep", *one_point], check=True, capture_output=True)  # it compiles
    for name, arguments in _COMMANDS.items():
        solving = max(_seconds_to_stop(arguments, after) for after in (6, 7.3, 9.1))
        compiling = max(_seconds_to_stop(arguments, after, NUMBA_NO_KERNEL_HAS_THIS="1") for after in (6, 12))
        yield f"Ctrl-C ends {name}, at worst", f"{solving:.1f} s while solving, {compiling:.1f} s while compiling"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows())
