"""Scaling, the scheduler's cost, and xyzpy, on dask clusters that listen on 127.0.0.1."""

import contextlib
import logging
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from distributed import Client

import sweep
from hedge_model import Model
from hedge_model.solving.solver import warm_up

from . import baseline
from .commands import bare_seconds, fig1_spec
from .kernels import fig1_points
from .table import Row

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def processes(workers: int) -> Iterator[Client]:
    """A scheduler and one-thread workers, each a process of its own, with the kernel loaded."""
    Path("scheduler.json").unlink(missing_ok=True)
    common = [*_LOOPBACK, "--scheduler-file", "scheduler.json"]
    commands = [["scheduler", "--port", "0"]] + [["worker", "--nthreads", "1", "--no-nanny"]] * workers
    root = {"PYTHONPATH": str(Path(__file__).parent.parent)}  # for the baseline
    started = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *line, *common], stderr=subprocess.DEVNULL, env=os.environ | root
        )
        for line in commands
    ]
    try:
        with Client(scheduler_file="scheduler.json", set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=60)
            client.run(warm_up, Model(menu=(1.0, 2.0)))
            yield client
    finally:
        for process in started:
            process.kill()
            process.wait()


def _seconds(spec: object, repeats: int = 2, **where: object) -> float:
    times = []
    for _ in range(repeats):
        shutil.rmtree("s.zarr", ignore_errors=True)
        start = time.perf_counter()
        sweep.run(spec, "s.zarr", progress=False, **where)
        times.append(time.perf_counter() - start)
    return min(times)


def _scheduler(client: Client, task_seconds: float) -> Iterator[Row]:
    tasks = 2000
    grid = {"c_star": {"start": 1, "stop": 1e3, "num": tasks, "scale": "log"}, "sigma_mu": 1}
    spec = {"receptors": {"K_D": [1, 1000]}, "grid": grid, "store": {"chunks": {"c_star": 1}}}
    before = client.run_on_scheduler(time.process_time)
    _seconds(spec, 1, client=client)
    cost = (client.run_on_scheduler(time.process_time) - before) / tasks
    yield "scheduler CPU time for a task", f"{cost * 1e3:.2f} ms"
    yield (
        f"projection: threads that would saturate it, at {task_seconds:.2f} s a task",
        f"{task_seconds / cost:,.0f}",
    )


def _xyzpy(client: Client, ours_per_cell: float) -> Iterator[Row]:
    import xyzpy

    c, sigma = (values.ravel() for values in fig1_points(30, 50))
    runner = xyzpy.Runner(baseline.best_mix, var_names=["fraction", "mean_ci"])
    start = time.perf_counter()
    theirs = runner.run_combos({"c_star": c, "sigma_mu": sigma}, executor=client, verbosity=0)
    seconds = time.perf_counter() - start
    same_grid = _seconds(fig1_spec(30, 50), client=client)
    ours = sweep.run(fig1_spec(30, 50), "s.zarr", client, progress=False).mean_ci.squeeze().values
    assert np.abs(theirs.mean_ci.values - ours).max() < 1e-6
    yield "xyzpy with the baseline / hedgesweep, on Fig. 1's 1,500 points", f"{seconds:.1f} / {same_grid:.2f} s"
    yield "points a second at 1e7 points, over xyzpy's at 1,500", f"{seconds / 1500 / ours_per_cell:,.0f}x"


def rows() -> Iterator[Row]:
    logging.getLogger("asyncio").disabled = True  # dask leaves a timeout of its own unread when a client closes
    spec = fig1_spec(4000, 2500)
    one, two = (min(bare_seconds(2000, 2500, threads) for _ in range(3)) for threads in (1, 2))
    yield "two threads against one, the bare kernel: this machine's ceiling", f"{one / two:.2f}x"
    one, two = (_seconds(spec, workers=threads) for threads in (1, 2))
    yield "two threads against one, `sweep.run` of 1e7 points", f"{one / two:.2f}x"
    with processes(1) as client:
        one = _seconds(spec, client=client)
    with processes(2) as client:
        two = _seconds(spec, client=client)
        yield "two processes against one, the same", f"{one / two:.2f}x"
        yield from _scheduler(client, one / sweep.plan(spec)["tasks"])
        yield from _xyzpy(client, two / 1e7)
