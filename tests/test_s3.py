"""moto's S3 server on 127.0.0.1, with dummy keys."""

import json
import socket
import sys
from pathlib import Path

import pytest
import s3fs
from helpers import assert_like_a_clean_run, small_spec, write_spec
from processes import cli, free_port, until

SECRET = "dummy-secret-5f2a"
URL = "s3://bucket/sweeps/s.zarr"


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def s3(dask, monkeypatch):
    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    settings = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": "dummy-key-5f2a", "SECRET_ACCESS_KEY": SECRET}
    settings |= {
        "EC2_METADATA_DISABLED": "true",
        "DEFAULT_REGION": "us-east-1",
        "CONFIG_FILE": "none",
        "SHARED_CREDENTIALS_FILE": "none",
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    dask.start([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port])
    until(lambda: answers(port))
    files = s3fs.S3FileSystem(endpoint_url=endpoint, key="dummy", secret=SECRET, use_listings_cache=False)
    files.mkdir("bucket")
    return files


def test_a_store_on_s3_is_submitted_repaired_and_read(s3, dask):
    spec = small_spec(store__chunks={"c_star": 6})
    dask.scheduler()
    dask.worker()
    results = [cli("submit", write_spec(spec), "--out", URL, "--scheduler", dask.address)]
    until(lambda: dask.tasks() == 0)
    s3.rm(f"{URL}/mean_ci/c/1/0/0/0")
    results += [
        cli("status", URL, "--verify", "--json"),
        cli("run", "spec.toml", "--out", URL),
        cli("export", URL, "--out", "s.csv"),
    ]
    assert [result.returncode for result in results] == [0, 1, 0, 0]
    assert json.loads(results[1].stdout)["pending"] == 210 and "Computed 210 cells" in results[2].stderr
    assert len(Path("s.csv").read_text().splitlines()) == 1 + 462 * 2
    s3.get(URL, "copy.zarr", recursive=True)
    assert_like_a_clean_run(spec, "copy.zarr")

    other = small_spec(store__chunks=None, grid__rho=3)
    s3.pipe(f"{URL}-neighbour/file", b"mine")
    results += [cli("run", write_spec(other), "--out", URL, *flags) for flags in ([], ["--overwrite"])]
    results += [
        cli("run", "spec.toml", "--out", url, "--overwrite") for url in (f"{URL}-neighbour", "s3://no-bucket/s")
    ]
    assert [result.returncode for result in results[4:]] == [2, 0, 2, 2]
    s3.get(URL, "second.zarr", recursive=True)
    assert_like_a_clean_run(other, "second.zarr")
    assert s3.cat(f"{URL}-neighbour/file") == b"mine"

    seen = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    seen += [(result.stdout + result.stderr).encode() for result in results]
    assert not any(b"5f2a" in text and (SECRET.encode() in text or b"dummy-key" in text) for text in seen)
    assert not any("Traceback" in result.stderr for result in results)
