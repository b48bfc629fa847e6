"""The ways of shared disks, injected into the standard library."""

import errno
import os
import shutil
import stat
from pathlib import Path

import pytest
from helpers import assert_like_a_clean_run, create, fill, small_spec, write_spec
from processes import cli, faults, until, with_own_mounts

import sweep

SPEC = small_spec(store__chunks={"c_star": 6})


def failing(monkeypatch, name, code, times, where=""):
    """os.`name` fails for its first calls on a path with `where` in it. Returns the list of those calls."""
    real, failed = getattr(os, name), []

    def call(*arguments, **options):
        if len(failed) < times and where in str(arguments[0]):
            failed.append(arguments)
            raise OSError(code, os.strerror(code))
        return real(*arguments, **options)

    monkeypatch.setattr(os, name, call)
    return failed


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("fsync", errno.ESTALE),
        ("replace", errno.EIO),
        ("replace", errno.EACCES),  # on Windows, while a reader has the file open
        ("link", errno.ESTALE),
        ("scandir", errno.ESTALE),
    ],
)
def test_a_passing_error_is_retried(monkeypatch, name, code):
    failed = failing(monkeypatch, name, code, 3)
    assert (sweep.run(SPEC, "s.zarr").status == 1).all() and len(failed) == 3
    assert_like_a_clean_run(SPEC, "s.zarr")


def test_a_file_system_without_hard_links(monkeypatch):
    failing(monkeypatch, "link", errno.EPERM, 99)
    fill(SPEC, "s.zarr")
    assert sweep.status("s.zarr", verify=True)["solved"] == 462


def test_a_folder_that_cannot_be_listed_is_an_error(monkeypatch):
    fill(SPEC, "s.zarr")
    failing(monkeypatch, "scandir", errno.EACCES, 99, "status")
    with pytest.raises(sweep.InputError, match="Permission denied"):
        sweep.status("s.zarr")


def test_renames_stay_in_their_folder_which_is_flushed_before_status(monkeypatch):
    create(SPEC, "s.zarr")
    events, replace, fsync = [], os.replace, os.fsync
    monkeypatch.setattr(os, "replace", lambda a, b: (events.append((Path(a), Path(b))), replace(a, b)))
    monkeypatch.setattr(os, "fsync", lambda file: (events.append(os.fstat(file).st_ino), fsync(file)))
    fill(SPEC, "s.zarr", slice(1))
    *results, status = renames = [event for event in events if isinstance(event, tuple)]
    assert len(renames) == 6 and "status" in status[1].parts and all(a.parent == b.parent for a, b in renames)
    for rename in results:
        assert rename[1].parent.stat().st_ino in events[events.index(rename) : events.index(status)]


def test_a_system_that_cannot_flush_a_folder(monkeypatch):
    fsync = os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: fsync(999_999 if stat.S_ISDIR(os.fstat(file).st_mode) else file))
    fill(SPEC, "s.zarr")
    assert sweep.status("s.zarr", verify=True)["solved"] == 462


def test_what_a_worker_has_written_is_not_called_pending_while_nfs_hides_it(dask, tmp_path):
    dask.scheduler()
    dask.worker()
    nfs = faults(remember=[str(tmp_path / "spec.zarr"), 6])
    result = cli("run", write_spec(SPEC), "--scheduler", dask.address, env=nfs)
    assert result.returncode == 0 and "462 of 462 points solved" in result.stdout
    assert "Waiting for the disk" in result.stderr


def test_chunks_that_went_into_a_late_workers_copy_are_not_called_solved(dask):
    dask.scheduler()
    run = dask.run(write_spec(SPEC), "--out", "disk/s.zarr", env={"DASK_HEDGESWEEP__DISK_TIMEOUT": "1s"})
    until(lambda: dask.tasks() == 2)
    shutil.copytree("disk", "copy")
    dask.worker(prefix=with_own_mounts("mount --bind copy disk"))
    assert run.wait(60) == 1 and "2 chunks were written, but cannot be seen from here" in run.log.read_text()
