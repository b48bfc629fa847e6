"""How many threads solve a sweep that has no store."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.system
import pytest
from helpers import small_spec, write_spec

import sweep
from sweep.client import in_memory


@pytest.mark.parametrize(("workers", "threads"), [(None, 37), (3, 3)])
def test_cores_are_counted_by_dask_which_knows_of_quotas(monkeypatch, workers, threads):
    asked = []
    monkeypatch.setattr(dask.system, "cpu_count", lambda: 37)
    monkeypatch.setattr(in_memory, "ThreadPoolExecutor", lambda count: asked.append(count) or ThreadPoolExecutor(1))
    sweep.run(small_spec(), workers=workers)
    assert asked == [threads]


def test_a_quick_answer_does_not_wait_for_dask_to_load():
    spec = write_spec(small_spec(store__chunks=None))
    command = [sys.executable, "-P", "-X", "importtime", "-m", "sweep", "solve", str(spec)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" in imported and "dask" not in imported
