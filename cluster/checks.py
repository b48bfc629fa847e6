"""Does each process of the cluster run the same code as this one?"""

import hashlib
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from .errors import UnusableError

PACKAGES = ("hedge_model", "cluster", "sweep", "analysis")


def _identity() -> tuple[str, str]:
    """The version, and a digest of the source: two checkouts of one version can differ."""
    digest, root = hashlib.sha256(), Path(__file__).parent.parent
    for package in PACKAGES:
        for path in sorted((root / package).rglob("[a-z_]*.py"), key=lambda path: path.parts):
            if ".ipynb_checkpoints" not in path.parts:
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    try:
        return metadata.version("hedgesweep"), digest.hexdigest()[:8]
    except metadata.PackageNotFoundError:
        return "unknown", digest.hexdigest()[:8]


IDENTITY = _identity()  # at import, so that it describes what is in memory


def inspector() -> Callable[[], str | None]:
    """A function that says what is wrong with the process in which it runs, if anything is.

    It is a closure that uses no global, so it is pickled whole, and runs where this package is missing.
    """
    packages, ours = PACKAGES, IDENTITY

    def inspect() -> str | None:
        import importlib
        import importlib.util
        import pathlib
        import sys

        specs = {name: importlib.util.find_spec(name) for name in packages}
        origins = {name: pathlib.Path(spec.origin) for name, spec in specs.items() if spec and spec.origin}
        absent = f"hedgesweep is not installed for {sys.executable}. Install version {ours[0]} there."
        if "hedge_model" not in origins:
            return absent
        root = origins["hedge_model"].parent.parent
        for name in packages:
            if name not in origins:
                return absent
            if origins[name] != root / name / "__init__.py":
                return (
                    f"{origins[name]} hides hedgesweep's package `{name}`. "
                    "Rename it, or start the process from another folder."
                )
        try:
            theirs = importlib.import_module("cluster").IDENTITY
        except Exception as error:
            return f"hedgesweep cannot be imported from {root}: {error!r}. Install it again."
        if theirs[1] != ours[1] or (theirs[0] != ours[0] and "unknown" not in (theirs[0], ours[0])):
            return (
                f"it has hedgesweep version {theirs[0]} (source {theirs[1]}), but the client has {ours[0]} "
                f"(source {ours[1]}). Install the same on both, and restart it."
            )
        return None

    return inspect


def ask_workers(client: Any, function: Callable[..., str | None], *arguments: Any) -> dict[str, str]:
    """What `function` finds wrong, by worker. One that dies while it is asked has no fault."""
    answers = client.run(function, *arguments, on_error="return")
    return {worker: str(fault) for worker, fault in answers.items() if fault and not isinstance(fault, OSError)}


def describe(faults: dict[str, str]) -> str:
    """Faults by worker, with one line for each different fault."""
    workers: dict[str, list[str]] = {}
    for worker, fault in faults.items():
        workers.setdefault(fault, []).append(worker)
    return "\n".join(
        f"worker {', '.join(names[:3])}{f' and {len(names) - 3} more' if len(names) > 3 else ''}: {fault}"
        for fault, names in workers.items()
    )


def check_processes(client: Any) -> None:
    """Refuse a cluster whose scheduler or present workers have other code. `wrapper` checks later ones."""
    fault = client.run_on_scheduler(inspector())
    lines = [
        f"scheduler {client.scheduler.address}: {fault}" if fault else "",
        describe(ask_workers(client, inspector())),
    ]
    if any(lines):
        raise UnusableError("\n".join(filter(None, lines)))
