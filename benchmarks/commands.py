"""Whole commands, each in a new process, as a user would time them."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from hedge_model import solve
from sweep.cli.sweeps import EXAMPLES

from .kernels import PAIR, fastest, fig1_points
from .table import Row

# A child's peak memory starts from its parent's at the fork, so a small process stands between.
_MEASURER = """
import os, subprocess, sys
_, code, used = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(os.waitstatus_to_exitcode(code), used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def command(*arguments: object, expect: int = 0, **environment: str) -> Cost:
    line = [sys.executable, "-S", "-c", _MEASURER, sys.executable, "-P", "-m", "sweep", *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    seconds = time.perf_counter() - start
    output, _, last = done.stdout.rstrip().rpartition("\n")
    code, cpu, memory = map(float, last.split())
    assert code == expect, done.stderr
    return Cost(seconds, cpu, memory / (1e6 if sys.platform == "darwin" else 1e3), output)


def fig1_spec(c_points: int, sigma_points: int) -> str:
    """Fig. 1's ranges at another resolution. Every cell is solved: none is a repeat."""
    text = (EXAMPLES / "fig1.toml").read_text().replace("num = 30", f"num = {c_points}")
    path = Path(f"{c_points}x{sigma_points}.toml")
    path.write_text(text.replace("num = 50,", f"num = {sigma_points},"))
    return str(path)


def fresh_run(spec: str, *flags: object) -> Cost:
    shutil.rmtree("s.zarr", ignore_errors=True)
    return command("run", spec, "--out", "s.zarr", *flags)


def bare_seconds(c_points: int, sigma_points: int, threads: int = 2) -> float:
    """The same cells with nothing but the kernel."""
    c, sigma = fig1_points(c_points, sigma_points)

    def part(start: int) -> None:
        solve(PAIR, c[start : start + 20], sigma, [2])

    with ThreadPoolExecutor(threads) as pool:
        return fastest(lambda: list(pool.map(part, range(0, c_points, 20))), 1)


def _estimate(name: str, spec: str, real: Cost) -> Row:
    """The store of the `real` run is still there."""
    plan = json.loads(command("plan", spec, "--json").output)
    size = sum(512 * path.stat().st_blocks for path in Path("s.zarr").rglob("*"))
    ratios = f"CPU {plan['cpu_seconds'] / real.cpu_seconds:.2f}, bytes {plan['bytes'] / size:.2f}"
    return f"`plan` over the real run: {name}", ratios


def _scale(huge: bool) -> Iterator[Row]:
    sizes = {"1e6": (1000, 1000), "1e7": (4000, 2500)} | ({"1e8": (10_000, 10_000)} if huge else {})
    costs = {}
    for name, shape in sizes.items():
        repeats = range(1 if name == "1e8" else 3)
        pairs = [(fresh_run(fig1_spec(*shape), "--workers", 2), bare_seconds(*shape)) for _ in repeats]
        costs[name] = run = min((cost for cost, _ in pairs), key=lambda cost: cost.seconds)
        if name != "1e6":
            share = min(bare for _, bare in pairs) / run.seconds
            yield f"whole `run` of {name} points over the bare kernel's rate", f"{share:.0%}"
            yield _estimate(f"{name} two-type points", fig1_spec(*shape), run)
    at = " / ".join(costs)
    yield f"time at {at} points", " / ".join(f"{cost.seconds:.1f}" for cost in costs.values()) + " s"
    memory = " / ".join(f"{cost.megabytes:.0f}" for cost in costs.values())
    yield f"peak memory at {at} points", f"{memory} MB"


def rows(huge: bool) -> Iterator[Row]:
    yield from _scale(huge)
    Path("free.toml").write_text((EXAMPLES / "affinities.toml").read_text().replace("num = 61", "num = 300"))
    yield _estimate("1.4e6 ERT range points", "free.toml", fresh_run("free.toml"))
    small, large = (command("plan", fig1_spec(*shape)) for shape in ((30, 50), (10**5, 10**5)))
    both = f"{small.seconds:.1f} / {large.seconds:.1f} s, {small.megabytes:.0f} / {large.megabytes:.0f} MB"
    yield "`plan` for 1,500 / 1e10 points", both
    command("paper", "--out", "first")  # which compiles
    yield "warm `paper`, sweeps included", f"{command('paper').seconds:.0f} s"
    Path("bad.toml").write_text("[grid]\nsigmamu = 1")
    quick = command("--help").seconds, command("run", "bad.toml", expect=2).seconds
    yield "`--help` / an error in a spec", "{:.2f} / {:.2f} s".format(*quick)
