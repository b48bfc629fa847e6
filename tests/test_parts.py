"""`run --part`, and `submit --cluster` against stand-in queue commands."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import assert_like_a_clean_run, fill, finished_chunks, log_axis, quiet_load, small_spec, write_spec
from processes import HEDGESWEEP, cli, until
from queues import cluster_file

import sweep
from cluster import arrays
from cluster.cluster_file import parse
from hedge_model.cost import expected_seconds
from sweep.planning.chunking import make_plan
from sweep.planning.parts import count_parts, shares
from sweep.store.layout import variables

SPEC = small_spec()  # 16 chunks


@pytest.mark.parametrize("parts", [1, 3, 4, 16])
def test_shares_cover_every_chunk_once_and_cost_about_the_same(parts):
    axes = {"grid__c_star": log_axis(1, 1e3, 500), "grid__sigma_mu": log_axis(0.1, 100, 400), "grid__R": [1, 4]}
    chunks = {"c_star": 60, "sigma_mu": 100, "rho": 1}  # the last four of sigma_mu differ a hundredfold in cost
    spec = make_plan(quiet_load(small_spec(**axes, receptors__K_D={"min": 1, "max": 1e3}, store__chunks=chunks))).spec
    status, sigmas, dealt = variables(spec)["status"], spec.axes["sigma_mu"].values(), shares(spec, parts).values()
    assert sorted(index for share in dealt for index in share) == list(status.indices())

    def cost(index):
        return status.extent(index)[0] * sum(
            expected_seconds(spec.model, s, 4) for s in sigmas[status.region(index)[1]]
        )

    costs = [sum(map(cost, share)) for share in dealt]
    assert len(costs) == parts and max(costs) < 1.2 * min(costs)


def test_shares_count_the_cost_of_a_proof():
    grid = {"c_star": log_axis(1, 1e3, 100), "sigma_mu": [*(0.01 * k for k in range(1, 31)), 20], "R": 3}
    raw = {"receptors": {"K_D": {"min": 1, "max": 1e3}}, "grid": grid, "store": {"chunks": {"sigma_mu": 1}}}
    plain, proved = (shares(make_plan(quiet_load(raw | {"solver": {"prove": p}})).spec, 2)[1] for p in (False, True))
    assert len(proved) == 1 < len(plain)


def test_no_share_gets_one_rho_alone():
    spec = make_plan(quiet_load(small_spec(store__chunks={"c_star": 1, "rho": 1}))).spec
    assert all(len({index[2] for index in share}) > 1 for share in shares(spec, 3).values())


def test_parts_start_together_on_a_store_that_does_not_exist(dask, tmp_path):
    write_spec(SPEC)
    env = dask.faults(remember=[str(tmp_path / "spec.zarr"), 1]) | {"DASK_SCHEDULER_ADDRESS": "tcp://127.0.0.1:1"}
    parts = [dask.start([*HEDGESWEEP, "run", "spec.toml", "--part", f"{k}/5"], env=env) for k in range(1, 6)]
    assert [part.wait(120) for part in parts] == [0] * 5
    assert len(dask.solves()) == len(set(dask.solves())) == 16
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_part_succeeds_while_the_others_are_pending():
    first, empty = (cli("run", write_spec(SPEC), "--part", part) for part in ("2/4", "99/99"))
    solved = sweep.status("spec.zarr")["solved"]
    assert first.returncode == empty.returncode == 0 and 0 < len(finished_chunks("spec.zarr")) < 16
    assert re.match(rf"part 2 of 4 of .*: {solved} of {solved} cells solved", first.stdout)


@pytest.mark.parametrize(
    ("chunks", "cpu_seconds", "parts"), [(1, 1, 1), (16, 8, 2), (400, 200, 10), (30_000, 1e6, 110), (30_000, 1e9, 1000)]
)
def test_parts_use_the_jobs_and_fit_the_walltime(chunks, cpu_seconds, parts):
    assert count_parts(chunks, cpu_seconds, cores=8, jobs=10, walltime=3600, most=1000) == parts


@pytest.mark.parametrize(
    ("kind", "options", "seconds"),
    [
        ("slurm", {}, 1800),
        ("slurm", {"walltime": 90}, 5400),
        ("slurm", {"walltime": "10:30"}, 630),
        ("slurm", {"walltime": "1-12"}, 129_600),
        ("slurm", {"walltime": "9:00:00", "job_extra_directives": ["--time=5"]}, 300),
        ("pbs", {"walltime": "02:00:00"}, 7200),
        ("lsf", {"walltime": "02:30"}, 9000),
    ],
)
def test_a_walltime_is_read_as_its_queue_reads_it(kind, options, seconds):
    file = parse({"kind": kind, "cores": 1, "memory": "1GB", **options}, "c.toml")
    assert arrays.walltime(file, arrays.make_job(file, "m", "", "n")) == seconds


def run_job(fake_queue, number, part):
    command = ["env", f"SLURM_ARRAY_TASK_ID={part}", "bash", fake_queue.folder / f"{number}.sh"]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_jobs_of_a_store_that_was_replaced_or_deleted_do_nothing(fake_queue):
    cli("submit", write_spec(SPEC), "--cluster", cluster_file())
    overwriting = cli("run", write_spec(small_spec(model__g=0.2)), "--overwrite")
    assert "Batch jobs 1 were submitted for the old store" in overwriting.stderr
    assert "was overwritten after" in run_job(fake_queue, 1, 1).stderr
    shutil.rmtree("spec.zarr")
    assert run_job(fake_queue, 1, 1).returncode == 2 and not Path("spec.zarr").exists()


def test_jobs_reuse_a_store_and_outlive_it(fake_queue):
    fill(SPEC, "old one.zarr")
    cli("submit", write_spec(SPEC), "--cluster", cluster_file(jobs=2), "--reuse", "old one.zarr")
    assert "Computed 0 cells, reused" in run_job(fake_queue, 1, 1).stderr
    shutil.rmtree("old one.zarr")
    assert run_job(fake_queue, 1, 2).returncode == 0
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_sites_largest_array_is_kept_to_and_a_short_walltime_is_warned_of(fake_queue):
    fake_queue.site(array=6)
    spec = small_spec(grid__c_star=log_axis(1, 1e3, 30_000), grid__sigma_mu=log_axis(1, 9, 9000), store__chunks=None)
    result = cli("submit", write_spec(spec), "--cluster", cluster_file(jobs=2, walltime="00:01:00"))
    assert "--array=1-5%2" in fake_queue.script(1) and "the walltime is 0:01:00" in result.stderr


def test_nothing_is_queued_twice_because_the_queue_is_down(fake_queue):
    cli("submit", write_spec(SPEC), "--cluster", cluster_file())
    fake_queue.site(down=True)
    result = cli("submit", "spec.toml", "--cluster", "cluster.toml")
    assert result.returncode == 1 and "does not answer" in result.stderr and len(fake_queue.calls("sbatch")) == 1


def test_on_pbs_each_part_is_a_job(fake_queue):
    def submit(*flags):
        return cli("submit", write_spec(SPEC), "--cluster", cluster_file(kind="pbs", jobs=2), *flags).stderr

    assert "Submitted 2 of 2 parts" in submit() and "Submitted nothing" in submit()
    fake_queue.site(down=True)
    assert cli("cancel", "spec.zarr", "--cluster", "cluster.toml").returncode == 1
    fake_queue.site(run=True)
    assert "Submitted 2 of 2 parts" in submit("--overwrite") and fake_queue.calls("qdel") == [["1", "2"]] * 2
    until(lambda: sweep.status("spec.zarr")["pending"] == 0)
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_on_pbs_a_part_whose_cells_always_fail_makes_way_for_the_others(fake_queue):
    spec = small_spec(model__index="hill", model__hill_n=10, grid__c_star=[1e-35, 1e-34], grid__sigma_mu=0)
    write_spec(spec | {"store": {"chunks": {"c_star": 1}}})
    file = cluster_file(kind="pbs", jobs=1, walltime="00:00:06")  # too short for more than one chunk a part
    for number in (1, 2):
        assert "Submitted 1 of 2 parts" in cli("submit", "spec.toml", "--cluster", file).stderr
        run_job(fake_queue, number, "")
    assert sweep.status("spec.zarr")["pending"] == 0
