"""What a program can rely on, as a flat table of facts. `python tests/surface.py` prints those of this checkout.

It asks only public functions and commands, and the cluster file's parser, so it runs on a release as it stands.
"""

import contextlib
import dataclasses
import enum
import inspect
import json
import re
import tempfile
import typing
import warnings

import typer.main
from helpers import command, write_spec

import analysis
import hedge_model
import hedgesweep as hs
import sweep
from cluster import cluster_file
from sweep.cli import app
from sweep.store.survey import Report

SMALLEST = {"receptors": {"K_D": [1, 1000]}, "grid": {"c_star": 30, "sigma_mu": [1, 4]}}
MENU = {
    "model": {"sensing": "ert", "finite_T": True, "index": "hill", "hill_n": 0.5},
    "receptors": {"K_D": [1, 1000], "names": ["A", "B"], "relative_k_off": [1, 30]},
    "environment": {"samples": [1, 30, 900]},
    "grid": {"N": [1e4], "g": [0.05], "k_off_T": [2], "K_ratio": [100]},
}
FREE = {
    "model": {"N_penalty": 1e6, "index": "cosine"},
    "receptors": {"K_D": {"min": 1, "max": 1000}},
    "environment": {"samples": list(range(1, 1002)), "g": [0.05] * 1001},
    "grid": {"R": [1, 2]},
    "solver": {"prove": True},
}
SPECS = {"smallest": SMALLEST, "menu": MENU, "free": FREE}


def _parameters(where, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        passed = f"at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.description
        optional = parameter.default is not parameter.empty
        yield f"{where}({parameter.name})", f"{passed}, default {parameter.default!r}" if optional else passed


def _required(function):
    """Listed whole, since one more would break every caller."""
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]


def python():
    for package in (sweep, analysis, hedge_model):
        for name in package.__all__:
            found, where = getattr(package, name), f"{package.__name__}.{name}"
            yield f"hedgesweep.{name}", name in hs.__all__ and getattr(hs, name) is found
            if isinstance(found, enum.EnumType):
                yield from ((f"{where}.{member.name}", member.value) for member in found)
            elif inspect.isclass(found) and issubclass(found, Exception):
                yield from ((f"{where} is a {base.__name__}", True) for base in found.__mro__[1:-1])
            elif callable(found):
                yield f"{where} requires", _required(found)
                yield from _parameters(where, found)
            else:
                yield where, found
    ds = hs.run(SMALLEST)
    values = [hs.Model(), hs.LogUniform(), hs.Modes([1], [1]), hs.Samples([1]), hs.explore(ds)]
    for value in [*values, hs.solve(hs.Model(menu=(1,)), 1, 1, 1), hs.simulate(1, 1, 1, N=3, seed=0)]:
        for name in (name for name in dir(value) if not name.startswith("_")):
            yield f"{type(value).__name__}.{name}", True
            if inspect.ismethod(getattr(value, name)):
                yield from _parameters(f"{type(value).__name__}.{name}", getattr(value, name))


def flags():
    group = typer.main.get_command(app)
    for name, each in {"": group, **group.commands}.items():
        where = f"hedgesweep {name}".strip()
        yield f"{where} requires", [parameter.opts[0] for parameter in each.params if parameter.required]
        for parameter in each.params:
            kind = "switch" if getattr(parameter, "is_flag", False) else "repeated" if parameter.multiple else "value"
            for flag in parameter.opts:
                yield f"{where} {flag}", f"{kind}, default {None if parameter.required else parameter.default!r}"
    for example in re.search(r"Choose from (.*);", command("init", "?").stderr)[1].split(", "):
        yield f"hedgesweep init {example}", True


def _refusal(spec):
    try:
        hs.plan(spec)
    except hs.InputError as error:
        return str(error)
    return ""


def keys():
    """A spec's, from the lists that its refusals give."""
    for table in re.search(r"The tables are (.*)\.", _refusal({"?": {}}))[1].split(", "):
        listed = re.search(r"The keys here are (.*)\.", _refusal({table: {"?": 0}}))
        for key in listed[1].split(", ") if listed else []:
            yield f"key {table}.{key}", True
            choices = re.search(rf"{key}: '\?' is not one of (.*)", _refusal({table: {key: "?"}}))
            for choice in re.findall(r'"(\w+)"', choices[1]) if choices else []:
                yield f"key {table}.{key} = {choice}", True
    yield from ((f"cluster file: kind = {kind}", True) for kind in cluster_file.KINDS)
    given = {"jobs": {"min": 2, "max": 3}, "queue_timeout": "1h"}
    for name, data in {"default": {}, "given": given}.items():
        yield f"cluster file: {name}", dataclasses.astuple(cluster_file.parse({"kind": "slurm"} | data, "f"))[2:5]


def _fields(where, value):
    if isinstance(value, dict):
        for name, item in value.items():
            yield f"{where}.{name}", type(item).__name__
            yield from _fields(f"{where}.{name}", item)
    elif isinstance(value, list) and value:
        yield from _fields(f"{where}[]", value[0])


def _declared_fields(where, kind):
    """For the records of batch jobs, which only a queue can fill."""
    for name, part in typing.get_type_hints(kind).items() if typing.is_typeddict(kind) else []:
        yield f"{where}.{name}", True
        for item in typing.get_args(part):
            yield from _declared_fields(f"{where}.{name}[]", item)


def _printed(*words):
    return json.loads(command(*words, "--json").stdout)


def json_fields():
    yield from _declared_fields("Report", Report)
    for name, spec in SPECS.items():
        draws = ["--bootstrap", 2] if "environment" in spec else []
        yield from _fields(f"solve --json of {name}", _printed("solve", write_spec(spec), *draws))
    yield from _fields("plan --json", _printed("plan", write_spec(SMALLEST)))
    failing = {"model": {"index": "hill", "hill_n": 10}, "grid": {"c_star": 1e-35, "sigma_mu": 0}}
    command("run", write_spec(SMALLEST | failing), "--out", "failed.zarr")
    yield from _fields("status --json", _printed("status", "failed.zarr"))


def _arrays(where, ds):
    for name, array in ds.variables.items():
        role = "coordinate" if name in ds.coords else "variable"
        yield f"{where}: {name}", f"{role} {array.dtype} ({', '.join(array.dims)}) in {array.attrs.get('units')}"
    yield from ((f"{where}: attribute {name}", True) for name in ds.attrs)


def datasets():
    for name, spec in SPECS.items():
        ds = hs.run(spec)
        yield from _arrays(f"run of {name}", ds)
        for table, saved in json.loads(ds.attrs["spec"]).items():  # which holds every default
            yield from ((f"saved spec of {name}: {table}.{key}", value) for key, value in saved.items())
        results = {"score": hs.score(ds, 1, 1), "response": hs.response(ds, 1)}
        for function in (hs.gains, hs.regime, hs.fewest_types, hs.hedging_onset):
            results[function.__name__] = function(ds)
        if "environment" in spec:
            results["bootstrap"] = hs.bootstrap(ds, 2)
        for function, result in results.items():
            yield from _arrays(
                f"{function} of {name}", result.drop_vars(ds.coords, errors="ignore").drop_attrs(deep=False)
            )


def facts():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = {name: fact for part in (python, flags, keys, json_fields, datasets) for name, fact in part()}
    return json.loads(json.dumps(found), parse_float=lambda text: float(f"{float(text):.10g}"))  # alike on any machine


if __name__ == "__main__":
    print("{", ",\n".join(f"{json.dumps(name)}: {json.dumps(fact)}" for name, fact in facts().items()), "}", sep="\n")
