"""moto's S3 server on 127.0.0.1, with dummy keys."""

import json
import time
from collections import Counter
from pathlib import Path

import pytest
from helpers import assert_like_a_clean_run, command, create, log_axis, small_spec, write_spec
from object_store import SECRET
from processes import cli, until

import sweep

URL = "s3://bucket/sweeps/s.zarr"


def test_a_store_on_s3_is_submitted_repaired_and_read(s3, dask):
    spec = small_spec(store__chunks={"c_star": 6})
    dask.scheduler()
    dask.worker()
    results = [cli("submit", write_spec(spec), "--out", URL, "--scheduler", dask.address)]
    until(lambda: dask.tasks() == 0)
    s3.rm(f"{URL}/mean_ci/c.1.0.0.0")
    damaged = command("status", URL, "--verify", "--json")
    assert damaged.exit_code == 1 and json.loads(damaged.stdout)["pending"] == 210
    results += [cli("run", "spec.toml", "--out", URL)]
    assert [result.returncode for result in results] == [0, 0] and "Computed 210 points" in results[1].stderr
    results += [damaged, command("export", URL, "--out", "s.csv")]
    assert len(Path("s.csv").read_text().splitlines()) == 1 + 462 * 2
    s3.get(URL, "copy.zarr", recursive=True)
    assert_like_a_clean_run(spec, "copy.zarr")

    other = small_spec(store__chunks=None, grid__rho=3)
    s3.pipe(f"{URL}-neighbour/file", b"mine")
    results += [command("run", write_spec(other), "--out", URL, *flags) for flags in ([], ["--overwrite"])]
    results += [
        command("run", "spec.toml", "--out", url, "--overwrite") for url in (f"{URL}-neighbour", "s3://no-bucket/s")
    ]
    assert [result.exit_code for result in results[4:]] == [2, 0, 2, 2]
    s3.get(URL, "second.zarr", recursive=True)
    assert_like_a_clean_run(other, "second.zarr")
    assert s3.cat(f"{URL}-neighbour/file") == b"mine"

    seen = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    seen += [(result.stdout + result.stderr).encode() for result in results]
    assert not any(b"5f2a" in text and (SECRET.encode() in text or b"dummy-key" in text) for text in seen)
    assert not any("Traceback" in result.stderr for result in results)


def test_a_submitted_sweep_outlasts_an_expired_token(s3, proxy, dask):
    dask.scheduler()
    dask.worker(script={"pause": 0.1})
    sweep.submit(small_spec(), URL, dask.client)
    until(dask.solves)
    asked = []

    def for_four_seconds(request):
        """From the next request on, however long a busy worker takes to make it."""
        asked.append(time.monotonic())
        return (400, "ExpiredToken") if asked[-1] < asked[0] + 4 else None

    proxy.refuse = for_four_seconds
    until(lambda: dask.tasks() == 0)
    assert asked[-1] > asked[0] + 4 and sweep.status(URL, verify=True)["solved"] == 462
    assert "cannot use worker" not in Path("process-1.log").read_text()


def test_a_late_worker_with_read_only_keys_solves_for_the_client(s3, proxy, dask):
    def read_only(request):
        return "reader" in request.headers["Authorization"] and request.command != "GET" and (403, "AccessDenied")

    proxy.refuse = read_only
    dask.scheduler()
    run = dask.run(write_spec(small_spec()), "--out", URL)
    until(lambda: dask.tasks() == 16)
    worker = dask.worker(env={"AWS_ACCESS_KEY_ID": "reader"})
    assert run.wait(120) == 0 and f"worker {worker.address}: it cannot write" in run.log.read_text()
    s3.get(URL, "copy.zarr", recursive=True)
    assert_like_a_clean_run(small_spec(), "copy.zarr")


@pytest.mark.parametrize("refusal", [(412, "PreconditionFailed"), (409, "ConditionalRequestConflict")])
def test_a_refused_conditional_write_is_settled_by_reading(s3, proxy, refusal):
    """Each is refused once with nothing written, and once more because a rival has just written the same."""
    tries = Counter()

    def refuse(request):
        if request.command == "PUT" and "If-None-Match" in request.headers:
            tries[request.path] += 1
            if tries[request.path] > 1:
                request.forward()
            return refusal
        return None

    proxy.refuse = refuse
    create(small_spec(), URL)
    assert list(tries.values()) == [2, 2] and sweep.status(URL, verify=True)["damaged"] == []


def test_a_chunk_takes_few_requests_and_a_store_is_deleted_in_bulk(s3, proxy):
    def requests(spec, **options):
        proxy.requests.clear()
        sweep.run(spec, f"{URL}/{spec['grid']['c_star']['num']}", workers=1, **options)
        return len(proxy.requests)

    few, many = (small_spec(grid__c_star=log_axis(1, 99, num), store__chunks={"c_star": 1}) for num in (2, 12))
    to_write, to_check = ((requests(many) - requests(few)) / 10 for _ in range(2))
    assert to_write <= 12 and to_check <= 8
    requests(many, overwrite=True)
    assert not [path for method, path in proxy.requests if method == "DELETE" and "/c." in path and "type" not in path]
