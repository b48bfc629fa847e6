"""`sweep.run` and the command line, on the local cluster."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from helpers import (
    assert_like_a_clean_run,
    command,
    dataset,
    files,
    fill,
    finished_chunks,
    log_axis,
    small_spec,
    stamps,
    write_spec,
)
from jupyter_client import KernelManager
from processes import HEDGESWEEP, cli, listening_hosts, until, with_own_mounts

import hedgesweep as hs
import sweep

# Long enough to interrupt: 24 chunks of about a tenth of a second.
SLOW = small_spec(
    grid__c_star=log_axis(1, 1e3, 24),
    grid__sigma_mu=log_axis(2, 20, 250),
    model__sensing="naive",
    store__chunks={"c_star": 1},
)


def test_one_thread_and_several_give_the_same_files():
    for threads in (1, np.int64(3)):
        ds = sweep.run(small_spec(), Path(f"é {threads} [x]::.zarr"), workers=threads)
        assert (ds.status == 1).all()
    assert files("é 1 [x]::.zarr") == files("é 3 [x]::.zarr")
    assert_like_a_clean_run(small_spec(), "é 1 [x]::.zarr")


def test_a_users_client_is_used_and_left_open():
    where = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=1, processes=False, **where) as cluster, Client(cluster) as client:
        for count, arguments in enumerate([(client,), ()], 1):
            sweep.run(small_spec(), f"{count}.zarr", *arguments)
            assert cluster.workers[0].state.executed_count == 16 * count
        assert client.submit(abs, -1).result() == 1


def test_more_chunks_than_one_batch(monkeypatch):
    monkeypatch.setattr("sweep.client.driver.BATCH", 10)
    spec = small_spec(grid__c_star=log_axis(1, 1e3, 33), grid__sigma_mu=1, grid__rho=3, store__chunks={"c_star": 1})
    sweep.run(spec, "s.zarr")
    assert sweep.status("s.zarr")["solved"] == 66


def test_unsolved_cells_give_a_warning_and_exit_code_1():
    spec = small_spec(model__index="hill", model__hill_n=10, grid__c_star=[1e-35, 1], grid__sigma_mu=0)
    with pytest.warns(sweep.SweepWarning, match="6 failed"):
        sweep.run(spec, "spec.zarr")
    result = cli("run", write_spec(spec))
    assert result.returncode == 1 and "failed at c_star 1e-35" in result.stdout


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(f"import sweep\nprint(int(sweep.run({small_spec()!r}, 's.zarr').status.sum()))")
    assert subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True).stdout == "462\n"
    Path("cluster.py").write_text("")
    assert (
        "cluster.py hides hedgesweep's"
        in subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stderr
    )


def test_the_same_command_solves_only_what_is_missing():
    fill(small_spec(), "spec.zarr", slice(4))
    before = stamps("spec.zarr")
    half = command("status", "spec.zarr", "--json")
    assert half.exit_code == 1 and json.loads(half.stdout)["pending"] == 336
    result = cli("run", write_spec(small_spec()))
    assert result.returncode == 0 and "Computed 336 points and kept 126" in result.stderr
    assert "462 of 462 points solved" in result.stdout and "\x1b" not in result.stderr
    assert before.items() <= stamps("spec.zarr").items()

    Path("spec.zarr/headroom/c.0.0.0.0").unlink()
    damaged = command("status", "spec.zarr", "--verify")
    assert damaged.exit_code == 1 and "headroom/c.0.0.0.0 is missing" in damaged.stdout
    assert command("export", "spec.zarr", "--out", "x.csv").exit_code == 1
    assert "Computed 48 points" in command("run", "spec.toml").stderr
    assert (
        "Computed 0 points, reused 462" in command("run", "spec.toml", "--out", "b.zarr", "--reuse", "spec.zarr").stderr
    )


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "sigkill"])
def test_a_stopped_run_resumes_to_the_same_store(dask, sign):
    process = dask.start(
        [*HEDGESWEEP, "run", write_spec(SLOW), "--workers", "1"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    until(lambda: len(finished_chunks("spec.zarr")) >= 2)
    assert listening_hosts(process.pid) == {"127.0.0.1"}
    process.send_signal(sign)
    assert process.wait(60) == (130 if sign == signal.SIGINT else -9)
    assert sign != signal.SIGINT or (
        "same command again" in process.log.read_text() and "Traceback" not in process.log.read_text()
    )
    before = finished_chunks("spec.zarr")
    assert 2 <= len(before) < 24
    sweep.run(SLOW, "spec.zarr")
    assert before.items() <= finished_chunks("spec.zarr").items()
    assert_like_a_clean_run(SLOW, "spec.zarr")


def test_runs_that_start_together_share_one_store(dask):
    racers = [
        dask.start([*HEDGESWEEP, "run", write_spec(small_spec(), f"{i}.toml"), "--out", "s.zarr"]) for i in range(3)
    ]
    assert [racer.wait(120) for racer in racers] == [0, 0, 0]
    assert_like_a_clean_run(small_spec(), "s.zarr")


def test_of_two_different_runs_that_start_together_one_is_refused(dask):
    specs = [small_spec(), small_spec(model__g=0.1)]
    racers = [
        dask.start([*HEDGESWEEP, "run", write_spec(spec, f"{i}.toml"), "--out", "s.zarr"])
        for i, spec in enumerate(specs)
    ]
    codes = [racer.wait(120) for racer in racers]
    assert sorted(codes) == [0, 2]
    assert_like_a_clean_run(specs[codes.index(0)], "s.zarr")


def test_a_process_killed_while_creating_the_store():
    script = f"""
import os, sweep
replace = os.replace
os.replace = lambda a, b: os.kill(os.getpid(), 9) if str(b).endswith("rho/zarr.json") else replace(a, b)
sweep.run({small_spec()!r}, "s.zarr")
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    with pytest.raises(sweep.InputError, match="half created"):
        sweep.status("s.zarr")
    sweep.run(small_spec(), "s.zarr")
    assert_like_a_clean_run(small_spec(), "s.zarr")


def test_a_full_disk_stops_the_run_and_loses_nothing():
    Path("disk").mkdir()
    script = """mount -t tmpfs -o size=300k none disk
        "$@" 2>first || echo "exit $?" >>first
        mount -o remount,size=9m disk; "$@"; cp -r disk/s.zarr .; exit"""
    result = cli("run", write_spec(small_spec()), "--out", "disk/s.zarr", prefix=with_own_mounts(script))
    first = Path("first").read_text()
    assert "No space left" in first and "resume" in first and "exit 1" in first and "Traceback" not in first
    assert result.returncode == 0 and "kept 0," not in result.stderr
    assert_like_a_clean_run(small_spec(), "s.zarr")


def test_a_terminal_gets_a_bar_with_rate_and_time_left():
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*HEDGESWEEP, "run", write_spec(SLOW)], stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    )
    os.close(theirs)
    shown = b""
    while b" left" not in shown:
        shown += os.read(ours, 4096)
    process.kill()
    process.wait()
    os.close(ours)
    assert b"of 36,000 points" in shown and b"points/s" in shown and b"\x1b[" in shown


@pytest.mark.processes
def test_a_notebook_without_widgets_gets_plain_lines():
    manager, shown = KernelManager(ip="127.0.0.1", connection_file=str(Path("kernel.json").absolute())), []
    manager.start_kernel(extra_arguments=["--HistoryManager.enabled=False"], env=os.environ | {"IPYTHONDIR": "."})
    try:
        kernel = manager.blocking_client()
        kernel.start_channels()
        kernel.wait_for_ready(60)
        code = f"import sys; sys.modules['ipywidgets'] = None; import sweep; sweep.run({small_spec()!r}, 's.zarr');"
        assert kernel.execute_interactive(code, timeout=120, output_hook=shown.append)["content"]["status"] == "ok"
        kernel.stop_channels()
    finally:
        manager.shutdown_kernel(now=True)
    text = "".join(message["content"].get("text", "") for message in shown)
    assert "of 462 points" in text and "\x1b" not in text and "ipywidgets" not in text


def test_watch_follows_a_sweep_from_the_store_alone(dask):
    fill(small_spec(), "s.zarr", slice(2))
    watcher = dask.start([*HEDGESWEEP, "status", "s.zarr", "--watch"])
    until(lambda: "72 of 462 points" in watcher.log.read_text())
    fill(small_spec(), "s.zarr", slice(4))
    until(lambda: "points/s" in watcher.log.read_text() and " left" in watcher.log.read_text())
    fill(small_spec(), "s.zarr")
    assert watcher.wait(30) == 0


def test_watch_says_how_long_nothing_has_changed(dask):
    fill(small_spec(), "s.zarr", slice(2))
    for path in Path("s.zarr").rglob("*"):
        os.utime(path, (time.time() - 7200,) * 2)
    watcher = dask.start([*HEDGESWEEP, "status", "s.zarr", "--watch"])
    until(lambda: "Nothing has changed for 2:0" in watcher.log.read_text())


def test_init_and_plan():
    assert command("init", "fig4").stdout == "fig4.toml\n"
    Path("fig4.toml").write_text(Path("fig4.toml").read_text() + "# mine")
    assert command("init", "fig4").exit_code == command("init", "../x").exit_code == 2
    assert Path("fig4.toml").read_text().endswith("# mine")
    estimate = json.loads(command("plan", "fig4.toml", "--json").stdout)
    assert estimate["cells"] == 6000 and min(estimate[key] for key in ("tasks", "files", "bytes", "cpu_seconds")) > 0
    assert [path.name for path in Path().iterdir()] == ["fig4.toml"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "bad.toml"], "'[bold]\\x1b[31m' is not one of"),
        (["run", "no\x1b[2Jwhere.toml"], "no\\x1b[2Jwhere.toml: cannot be read"),
        (["run", "spec.toml", "--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "Give one of them"),
        (["run", "spec.toml", "--out", "spec.toml/s.zarr"], "cannot be used as a store"),
        (["run", "spec.toml", "--out", "s3://key:hunter2@bucket/s"], "credentials"),
        (["run", "spec.toml", "--part", "0/4"], "is not K/N"),
        (["run", "spec.toml", "--part", "1/4", "--overwrite"], "would discard the others"),
        (["run", "spec.toml", "--part", "1/4", "--cluster", "c.toml"], "Give one of them"),
        (["submit", "spec.toml"], "No scheduler is named"),
        (["plot", "nowhere.zarr"], "no store is there"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(arguments, said):
    write_spec(small_spec())
    write_spec(small_spec(model__sensing="[bold]\x1b[31m"), "bad.toml")
    result = cli(*arguments)
    assert result.returncode == 2 and said in result.stderr and not result.stdout
    assert not any(word in result.stderr for word in ("Traceback", "\x1b", "hunter2"))
    assert sorted(path.name for path in Path().iterdir()) == ["bad.toml", "spec.toml"]


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["run", "spec.toml"], ["plan", "spec.toml"]])
def test_help_and_errors_import_nothing_heavy(arguments):
    write_spec(small_spec(model__g=-1))
    imported = {
        line.split("|")[-1].strip()
        for line in cli(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {"numba", "dask", "matplotlib", "numpy", "xarray", "zarr"}


@pytest.mark.parametrize(
    ("module", "arguments"), [("s3fs", ["--out", "s3://bucket/s"]), ("dask_jobqueue", ["--cluster", "c.toml"])]
)
def test_a_missing_extra_says_how_to_install_it(module, arguments, tmp_path):
    Path(f"{module}.py").write_text("raise ImportError")
    Path("c.toml").write_text('kind = "slurm"')
    result = cli("run", write_spec(small_spec()), *arguments, env={"PYTHONPATH": str(tmp_path)})
    assert result.returncode == 2 and "pip install" in result.stderr


def test_the_result_is_the_store():
    xr.testing.assert_identical(sweep.run(small_spec(), "s.zarr"), xr.open_zarr("s.zarr"))


def test_a_long_run_names_its_dashboard_and_a_short_one_does_not_load_it(dask):
    long = small_spec(grid__c_star=log_axis(1, 1e3, 5000), grid__sigma_mu=log_axis(1, 30, 5000), store__chunks=None)
    run = dask.start([*HEDGESWEEP, "run", write_spec(long, "long.toml"), "--workers", "1"])
    address = until(lambda: re.search(r"http://127\.0\.0\.1:\d+/status\n", run.log.read_text()))[0].strip()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address, timeout=60) as page:
        assert b"Bokeh" in page.read()
    assert listening_hosts(run.pid) == {"127.0.0.1"}
    run.kill()
    short = cli("run", write_spec(small_spec()), env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert short.returncode == 0 and "dashboard is" not in short.stderr and " bokeh.models\n" not in short.stderr


def test_an_error_names_arguments_in_python_and_flags_on_the_command_line():
    dataset(small_spec(), "spec.zarr")
    with pytest.raises(hs.InputError, match=r"another `store`.*`overwrite=True`") as caught:
        hs.run(small_spec(model__N=5), "spec.zarr")
    assert "--" not in str(caught.value)
    assert "another --out (--reuse takes" in command("run", write_spec(small_spec(model__N=5))).stderr
