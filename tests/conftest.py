import fcntl
import gc
import inspect
import os
import re
import tempfile
from functools import partial

import pytest
import xarray as xr
from helpers import fill, small_spec
from hypothesis import settings
from object_store import moto_behind_a_proxy
from processes import Dask
from queues import FakeQueue, one_node_slurm
from s3fs import S3FileSystem

from hedge_model import Model
from hedge_model.solving.solver import score_mix, warm_up

gc.set_threshold(50_000)  # with so many libraries loaded, the default takes a tenth of the time
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Mark the tests that `make quick` leaves out."""
    for item in items:
        uses_fixture = {"dask", "slurm", "fake_queue", "browser"} & set(item.fixturenames)
        if uses_fixture or re.search(r"\bcli\(|\bsubprocess\.", inspect.getsource(item.function)):
            item.add_marker("processes")


@pytest.fixture(scope="session", autouse=True)
def _isolated_and_compiled(tmp_path_factory):
    """No test may find the user's own cluster or AWS account, and none should pay for compiling."""
    for name in [name for name in os.environ if name.startswith(("DASK_", "AWS_", "FSSPEC_", "SLURM_", "SBATCH_"))]:
        del os.environ[name]
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some hundred processes compiles our source again
    with tempfile.TemporaryDirectory() as empty:
        os.environ.update(DASK_CONFIG=empty, AWS_EC2_METADATA_DISABLED="true")
        import dask.config

        with dask.config.set({"scheduler-address": None, "scheduler-file": None}):
            kernels = [partial(warm_up, model) for model in (Model(menu=(1, 2)), Model("naive", menu=(1, 2)), Model())]
            point = {"c_star": 1, "sigma_mu": 1}
            kernels += [partial(warm_up, Model(), True), partial(score_mix, Model(menu=(1,)), [1], point)]
            own = Model(menu=(1,), formulas={"index": "ci(snr^n)"})
            kernels += [partial(warm_up, own, False, {"n": n}) for n in (1, 2)]
            kernels += [partial(score_mix, own, [1], point | {"n": 1})]
            kernels += [partial(warm_up, Model(bounds=(1, 2), formulas=own.formulas))]
            first = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
            for number in (
                (first + i) % len(kernels) for i in range(len(kernels))
            ):  # each kernel is compiled by one runner
                with (tmp_path_factory.getbasetemp().parent / f"kernel-{number}.lock").open("w") as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX)
                    kernels[number]()
            yield


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def dask(tmp_path):
    """Starts real dask processes, and kills them afterwards."""
    processes = Dask(tmp_path)
    yield processes
    processes.close()


@pytest.fixture(scope="module")
def slurm():
    with one_node_slurm():
        yield


@pytest.fixture
def fake_queue(tmp_path, monkeypatch):
    """Stand-ins for the commands of SLURM and PBS, first on the PATH."""
    queue = FakeQueue(tmp_path / "queue")
    monkeypatch.setenv("PATH", f"{queue.folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_CONF", os.devnull)
    yield queue
    queue.close()


@pytest.fixture
def proxy(dask, monkeypatch):
    """Stands between hedgesweep and moto's S3 server."""
    with moto_behind_a_proxy(dask) as proxy:
        for name, value in proxy.settings.items():
            monkeypatch.setenv(name, value)
        S3FileSystem.clear_instance_cache()
        yield proxy


@pytest.fixture
def s3(proxy):
    """The server itself, with an empty `bucket`."""
    return proxy.server_files


@pytest.fixture
def half():
    """Lazy, with c_star up to 30 solved."""
    fill(small_spec(), "half.zarr", slice(8))
    return xr.open_zarr("half.zarr")
