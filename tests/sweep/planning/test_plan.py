import itertools
import os
import pickle
import shutil
import time
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import create, fill, log_axis, quiet_load, small_spec

import sweep
from hedge_model import LogUniform, Model, Modes, Samples
from hedge_model.solving.cost import expected_seconds
from hedge_model.support import stopping
from sweep.planning.chunking import cpu_seconds, make_plan
from sweep.store.reference import StoreRef
from sweep.worker.tasks import ChunkTask


def square(side, **changes):
    axes = {"grid__c_star": log_axis(0.1, 1e4, side), "grid__sigma_mu": log_axis(0.01, 1e3, side)}
    return small_spec(**axes | {"grid__rho": 10, "grid__R": 2, "store__chunks": None} | changes)


@pytest.mark.parametrize(
    "changes", [{}, {"model__sensing": "naive"}, {"receptors__K_D": {"min": 1, "max": 1e6}, "grid__R": 8}]
)
def test_chunks_are_cut_by_expected_cost(changes):
    plan = make_plan(quiet_load(square(3000, **changes)))
    sigmas = plan.spec.axes["sigma_mu"].values()
    seconds = 3000 * sum(expected_seconds(plan.spec.model, sigma, plan.spec.R[-1]) for sigma in sigmas)
    assert 0.2 < seconds / plan.tasks < 2


@pytest.mark.parametrize("shape", [None, LogUniform(), Modes([1, 90], [0, 1]), Samples([5]), Samples([1, 2, 1e9])])
def test_the_formula_stays_sane_to_the_limits_of_a_spec(shape):
    receptors = [{}, {"bounds": (1, 1)}, {"bounds": (1e-40, 1e40)}, {"menu": (1,)}, {"menu": tuple(range(1, 13))}]
    for allowed, hill_n, sigma_mu in itertools.product(receptors, (None, 0.25, 10), (0, 1, 40, 1e4)):
        model = Model(environment=shape, hill_n=hill_n, **allowed)
        one, many, proved = (expected_seconds(model, sigma_mu, *rest) for rest in ((1,), (16,), (16, True)))
        assert 1e-8 < one <= many <= proved < 600


@pytest.mark.parametrize(
    "environment", [{"samples": [1.07**k for k in range(100)]}, {"modes": [{"c": c, "sigma": 1} for c in (1, 900)]}]
)
def test_several_peaks_get_shorter_chunks(environment):
    grid = {"c_star": 1, "sigma_mu": log_axis(3, 30, 10_000), "R": 7}
    spec = {"receptors": {"K_D": "any"}, "grid": grid}
    assert make_plan(quiet_load(spec | {"environment": environment})).tasks > 5 * make_plan(quiet_load(spec)).tasks


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"model__sensing": "naive"},
        {"grid__sigma_mu": log_axis(1, 100, 10**7), "grid__c_star": log_axis(1, 100, 1000)},
    ],
)
def test_ten_billion_cells_are_planned_in_flat_memory(changes, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1e9))
    tracemalloc.start()
    estimate = sweep.plan(square(10**5, **changes), "s.zarr")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimate["cells"] == 10**10 and 10_000 < estimate["tasks"] < 60_000
    assert peak < 1e8
    assert ["files" in warning for warning in estimate["warnings"]] == [True, False]
    assert "would not fit" in estimate["warnings"][1] and not Path("s.zarr").exists()


@pytest.mark.parametrize(
    "spec", [small_spec(), square(700), square(90, receptors__K_D={"min": 1, "max": 1e3}, grid__R=[1, 2, 4])]
)
def test_the_plan_counts_what_a_run_makes(spec):
    estimate, outcomes = sweep.plan(spec), fill(spec, "s.zarr")
    paths = [Path("s.zarr"), *Path("s.zarr").rglob("*")]
    assert (estimate["tasks"], estimate["files"]) == (len(outcomes), sum(path.is_file() for path in paths))
    assert estimate["inodes"] == len(paths) < estimate["files"] + 20
    assert 0.5 < estimate["bytes"] / sum(512 * path.stat().st_blocks for path in paths) < 2


@pytest.mark.parametrize("foreseen", [True, False])
def test_a_sample_that_takes_too_long_gives_way_to_the_formula(foreseen, monkeypatch):
    def endless(sample):
        begun.append(sample)
        while True:
            stopping.check()  # as a kernel does
            time.sleep(0.01)

    spec, begun = square(3000), []
    monkeypatch.setattr("sweep.planning.estimate._MOST_SECONDS", 1e-9 if foreseen else 0.5)
    monkeypatch.setattr("sweep.planning.estimate._measure", endless)
    found = sweep.plan(spec)
    assert "from a formula" in found["warnings"][-1] and not (foreseen and begun)
    overhead = 1.5 + 0.005 * found["tasks"]
    assert found["cpu_seconds"] == pytest.approx(cpu_seconds(quiet_load(spec)) + overhead, abs=0.05)  # as it is rounded


def test_a_disk_that_is_short_of_inodes_is_warned_of(monkeypatch):
    monkeypatch.setattr(os, "statvfs", lambda path: os.statvfs_result((4096, 4096, *[10**6] * 4, 50, 50, 0, 255)))
    (warning,) = sweep.plan(small_spec(), "s.zarr")["warnings"]
    assert "needs 129 inodes" in warning and "has 50 free" in warning


def test_a_tasks_payload_does_not_grow_with_the_grid():
    sizes = [
        len(pickle.dumps(ChunkTask(StoreRef.of(create(square(side), f"{side:06}.zarr")), (0, 0, 0, 0))))
        for side in (10, 10**5)
    ]
    assert sizes[0] == sizes[1] < 600


def test_a_chunk_too_large_for_memory_is_refused():
    with pytest.raises(sweep.InputError, match="GB a task"):
        sweep.plan(square(10**5, store__chunks={"c_star": 10**5, "sigma_mu": 10**5}))
