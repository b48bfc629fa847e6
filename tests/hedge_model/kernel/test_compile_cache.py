"""The compiled solver on disk."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import ROOT, assert_like_a_clean_run, small_spec, stamps, write_spec
from processes import cli, with_own_mounts

import sweep
from cluster.checks import PACKAGES
from hedge_model.kernel.compiler import cache

SPEC = small_spec()


def without_its_cache():
    """A copy of the packages in the folder `code`, with no kernel compiled."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, f"code/{package}", ignore=shutil.ignore_patterns("__pycache__"))
    return {"PYTHONPATH": str(Path("code").absolute()), "XDG_CACHE_HOME": str(Path("home").absolute())}


def test_workers_that_compile_at_once_with_an_empty_or_unwritable_cache(dask, tmp_path):
    env = without_its_cache() | {"NUMBA_OPT": "0"}  # which compiles sooner
    shared = env | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    Path("home").mkdir()
    frozen = with_own_mounts("mount --bind -o ro code code; mount --bind -o ro home home")
    dask.scheduler()
    workers = [dask.worker(env=shared) for _ in range(2)]
    workers.append(dask.worker(prefix=frozen, env=env | {"NUMBA_CACHE_DIR": ""}))
    sweep.run(SPEC, "spec.zarr", dask.client)
    assert_like_a_clean_run(SPEC, "spec.zarr")
    assert ["cannot be cached" in worker.log.read_text() for worker in workers] == [False, False, True]
    assert len(stamps("cache")) == 1  # the one kernel that was needed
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
@pytest.mark.parametrize("home", ["rw", "ro"])
def test_a_filled_cache_that_is_read_only_is_used(tmp_path, home):
    Path("home").mkdir()
    frozen = with_own_mounts(f"mount --bind -o ro {ROOT} {ROOT}; mount --bind -o {home} home home")
    assert solve_once(frozen, XDG_CACHE_HOME=tmp_path / "home", NUMBA_CACHE_DIR="") == {"loaded"}


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """Two empty ones, in place of the usual."""
    folders = [tmp_path / "first", tmp_path / "second"]
    monkeypatch.setattr(cache, "_folders", lambda: folders)
    return folders


def tiny_kernel():
    def double(x):
        x[0] *= 2

    kernel, x = cache.compile_cached(double, "double", (np.empty(1),)), np.array([21.0])
    kernel(x)
    assert x[0] == 42
    return kernel


def is_loaded():
    return bool(tiny_kernel().stats.cache_hits)


DAMAGE = {
    "zeros in the middle": lambda data: data[: len(data) // 2] + bytes(4096) + data[len(data) // 2 + 4096 :],
    "one bit of the machine code": lambda data: data.replace(b"text", b"texu", 1),
    "the index": lambda data: data.replace(b".1.nbc", b".2.nbc", 1),
    "truncated": lambda data: data[:40],
    "empty": lambda data: b"",
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_kernel_is_compiled_again_and_replaced(folders, caplog, damage):
    assert not is_loaded()
    (file,) = folders[0].iterdir()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]
    assert caplog.text.count("is damaged") == 1 and list(folders[0].iterdir()) == [file]


def test_a_damaged_kernel_in_another_folder_is_passed_over(folders, caplog):
    is_loaded()
    (file,) = folders[0].rename(folders[1]).iterdir()
    assert is_loaded()
    file.write_bytes(DAMAGE["zeros in the middle"](file.read_bytes()))
    os.utime(file, (2e9, 2e9))
    assert [is_loaded(), is_loaded()] == [False, True]
    assert caplog.text.count("is damaged") == 1


def test_a_sound_file_under_the_name_of_another_is_not_loaded(folders):
    cache._write("one", {"code": b"1"})
    shutil.copy(folders[0] / "one", folders[0] / "other")
    assert (cache._read("one"), cache._read("other")) == ({"code": b"1"}, {})


def test_a_sound_file_that_numba_cannot_load_is_replaced(folders):
    is_loaded()
    (file,) = folders[0].iterdir()
    cache._write(file.name, dict.fromkeys(cache._read(file.name), b"no pickle"))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_numba_keeps_no_files_of_its_own(folders, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator", raising=False)
    chosen, kernel = numba.config.CACHE_DIR, tiny_kernel()
    with pytest.raises(TypeError, match="No matching definition"):
        kernel(np.ones(1, np.float32))
    assert list(tmp_path.iterdir()) == folders[:1] and chosen == numba.config.CACHE_DIR
    assert Path(kernel.stats.cache_path).is_relative_to(tmp_path)


def test_the_cache_works_without_a_temporary_folder(folders, monkeypatch):
    is_loaded()
    monkeypatch.setattr(tempfile, "tempdir", "missing")
    assert is_loaded()


@pytest.mark.parametrize("temporary", [".", "missing"])
def test_with_nowhere_to_write_a_kernel_is_compiled_all_the_same(folders, monkeypatch, caplog, temporary):
    monkeypatch.setattr(tempfile, "tempdir", temporary)
    for folder in folders:
        folder.touch()
    assert not is_loaded() and caplog.text.count("cannot be cached") == 1


@pytest.mark.parametrize("name", ["OPT", "LOOP_VECTORIZE", "DEBUGINFO_DEFAULT", "CPU_NAME", "YET_TO_COME"])
def test_a_setting_gives_a_kernel_another_name(monkeypatch, name):
    usual = cache._fingerprint()
    monkeypatch.setattr(numba.config, name, "another", raising=False)
    assert cache._fingerprint() != usual


def test_so_does_one_that_numba_has_not_read_yet(monkeypatch):
    usual = cache._fingerprint()
    monkeypatch.setenv("NUMBA_OPT", "1")
    assert cache._fingerprint() != usual


@pytest.mark.processes
def test_a_node_with_other_threads_and_folders_loads_the_same_kernel(tmp_path):
    assert solve_once(NUMBA_NUM_THREADS=7, NUMBA_CACHE_DIR=tmp_path, CUDA_PATH=tmp_path) == {"loaded"}


NOTEBOOK = """
import sys, pathlib, numpy as np
import hedge_model.model.definition as problem
if sys.argv[1] == "with the compiler loaded":
    import hedge_model.kernel.compiler.cache
if sys.argv[1] != "later":
    with pathlib.Path(problem.__file__).open("a") as file:
        file.write("ANSWER = 2\\n")
from hedge_model.kernel.compiler import cache
ANSWER = getattr(problem, "ANSWER", 1)
def answer(x):
    x[0] = ANSWER
cache.compile_cached(answer, "answer", (x := np.empty(1),))(x)
print(int(x[0]))
"""


@pytest.mark.processes
@pytest.mark.parametrize("moment", ["with the compiler loaded", "before that"])
def test_an_upgrade_beside_a_running_process_leaves_no_old_kernel_under_the_new_name(moment):
    env = os.environ | without_its_cache() | {"NUMBA_CACHE_DIR": ""}
    Path("notebook.py").write_text(NOTEBOOK)
    during, later = (
        subprocess.run([sys.executable, "notebook.py", when], env=env, capture_output=True, text=True, check=True)
        for when in (moment, "later")
    )
    assert (during.stdout, later.stdout) == ("1\n", "2\n")
    assert "Restart Python" in during.stderr and not later.stderr
