"""Specs, stores filled with no cluster, and commands run with no process."""

import json
import logging
import warnings
from pathlib import Path

import xarray as xr
from typer.testing import CliRunner

from sweep import SweepWarning
from sweep.cli import _Messages, app
from sweep.planning.chunking import make_plan
from sweep.spec import load
from sweep.store import lifecycle
from sweep.store.location import locate
from sweep.worker import chunk

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
BACKGROUND = {"p": "(c + b) / (c + b + K)", "signal": "(c / (c + b))^2 * p * (1 - p)"}


def log_axis(start, stop, num):
    return {"start": start, "stop": stop, "num": num, "scale": "log"}


def small_spec(**changes):
    """Prime lengths, so that every edge chunk is ragged. A change `table__key=None` removes a key."""
    spec = {
        "model": {"sensing": "ert", "N": 1e4},
        "receptors": {"K_D": [1, 1000]},
        "grid": {"c_star": log_axis(0.1, 1e4, 11), "sigma_mu": log_axis(0.1, 100, 7), "rho": [1, 10, 100], "R": [1, 2]},
        "store": {"chunks": {"c_star": 3, "sigma_mu": 4, "rho": 2}},
    }
    return changed(spec, changes)


def formula_spec(**changes):
    """With a competing ligand, whose concentration b is an axis."""
    spec = {
        "formulas": dict(BACKGROUND),
        "receptors": {"K_D": [25, 5000]},
        "grid": {"c_star": [30, 350], "sigma_mu": [0, 1, 2.3, 4], "R": [1, 2], "b": ["0 nM", "10 nM", "0.1 uM"]},
        "store": {"chunks": {"sigma_mu": 3, "b": 2}},
    }
    return changed(spec, changes)


def changed(spec, changes):
    for name, value in changes.items():
        table, key = name.split("__")
        spec.setdefault(table, {})[key] = value
        if value is None:
            del spec[table][key]
    return spec


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def write_spec(spec, path="spec.toml"):
    tables = (f"[{name}]\n" + "".join(f"{k} = {toml(v)}\n" for k, v in table.items()) for name, table in spec.items())
    Path(path).write_text("\n".join(tables), encoding="utf-8")
    return str(path)


def command(*words):
    """In this process, which saves the seconds that `processes.cli` spends on imports."""
    root, messages = logging.getLogger(), _Messages()
    messages.addFilter(lambda record: record.name.split(".")[0] in ("analysis", "cluster", "hedge_model", "sweep"))
    level = root.level
    root.addHandler(messages)
    root.setLevel(logging.INFO)
    try:
        return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    finally:
        root.removeHandler(messages)
        root.setLevel(level)


def quiet_load(source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SweepWarning)
        return load(source)


def create(spec, path):
    loaded = quiet_load(spec)
    return lifecycle.create(locate(path), make_plan(loaded).spec, loaded)


def fill(spec, path, only=None, old=None):
    """Do the tasks one by one, and return their outcomes."""
    store, outcomes = create(spec, path), []
    for index in list(store.variables["status"].indices())[only or slice(None)]:
        partial = chunk.load_partial(store, index, lifecycle.open_store(locate(old)) if old else None)
        done = isinstance(partial, chunk.PointCounts)
        outcomes.append(partial if done else chunk.write_chunk(store, index, partial, chunk.try_solve(partial.inputs)))
    return outcomes


def dataset(spec, path, only=None):
    fill(spec, path, only)
    return xr.open_zarr(path).load()


def files(path):
    """All of a store but its root, which holds the time of its creation, and its records of submissions."""
    found = {file.relative_to(path).as_posix(): file for file in Path(path).rglob("*") if file.is_file()}
    return {
        name: file.read_bytes() for name, file in found.items() if not name.startswith(("zarr.json", "status/jobs/"))
    }


def stamps(path):
    """Changes for each file that is written again."""
    return {
        str(file): (file.stat().st_ino, file.stat().st_mtime_ns) for file in Path(path).rglob("*") if file.is_file()
    }


def finished_chunks(store):
    """As `stamps`, for the chunks of `status`."""
    return {str(file): (file.stat().st_ino, file.stat().st_mtime_ns) for file in Path(store).glob("status/c.*")}


def assert_like_a_clean_run(spec, path):
    clean = Path(f"{path}.clean")
    fill(spec, clean)
    assert files(path) == files(clean)
