"""The compiled solver on disk."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, assert_like_a_clean_run, small_spec, stamps, write_spec
from processes import cli, with_own_mounts

import sweep
from cluster.checks import PACKAGES

SPEC = small_spec()


@pytest.fixture(autouse=True)
def _compile_quickly(monkeypatch):
    monkeypatch.setenv("NUMBA_OPT", "0")


def without_its_cache():
    """A copy of the packages in the folder `code`, with no kernel compiled."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, f"code/{package}", ignore=shutil.ignore_patterns("__pycache__"))
    return {"PYTHONPATH": str(Path("code").absolute()), "XDG_CACHE_HOME": str(Path("home").absolute())}


def test_workers_that_compile_at_once_with_an_empty_or_unwritable_cache(dask, tmp_path):
    Path("home").mkdir()
    env = without_its_cache()
    shared = env | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    frozen = with_own_mounts("mount --bind -o ro code code; mount --bind -o ro home home")
    dask.scheduler()
    workers = [dask.worker(env=shared) for _ in range(2)]
    workers.append(dask.worker(prefix=frozen, env=env | {"NUMBA_CACHE_DIR": ""}))
    sweep.run(SPEC, "spec.zarr", dask.client)
    assert_like_a_clean_run(SPEC, "spec.zarr")
    assert ["cannot be cached" in worker.log.read_text() for worker in workers] == [False, False, True]
    assert len(list(Path("cache").rglob("*.nbc"))) == 1  # the one kernel that was needed
    cached = stamps("cache")
    result = cli("run", write_spec(SPEC), "--out", "again.zarr", env=shared)
    assert result.returncode == 0 and "Compiling" not in result.stderr and stamps("cache") == cached


def solve_once(prefix=(), **env):
    """What numba says that it did with its cache."""
    script = "import hedge_model as hm; print(hm.solve(hm.Model(menu=(1, 9)), 3, 1, [2]).status)"
    command = [*prefix, "env", "NUMBA_DEBUG_CACHE=1", *(f"{k}={v}" for k, v in env.items()), sys.executable, "-Pc"]
    done = subprocess.run([*command, script], capture_output=True, text=True, check=True)
    assert "[1]" in done.stdout and "cannot be cached" not in done.stderr
    return {word for word in ("loaded", "saved") if f"data {word}" in done.stdout}


@pytest.mark.processes
def test_a_truncated_index_is_healed(tmp_path):
    assert solve_once(NUMBA_CACHE_DIR=tmp_path) == {"loaded"}  # copied from the checkout's cache
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert [solve_once(NUMBA_CACHE_DIR=tmp_path) for _ in range(2)] == [{"saved"}, {"loaded"}]


@pytest.mark.processes
@pytest.mark.parametrize("home", ["rw", "ro"])
def test_a_filled_cache_that_is_read_only_is_used(tmp_path, home):
    Path("home").mkdir()
    frozen = with_own_mounts(f"mount --bind -o ro {ROOT} {ROOT}; mount --bind -o {home} home home")
    assert solve_once(frozen, XDG_CACHE_HOME=tmp_path / "home", NUMBA_CACHE_DIR="") == {"loaded"}
