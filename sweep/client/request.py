"""What every way of running shares: checking a request, connecting, and making its store."""

import contextlib
import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

from cluster.connect import Connection
from cluster.errors import LostError, UnusableError

from ..errors import IncompleteError, InputError, resume_after
from ..planning.chunking import Plan, cpu_seconds, make_plan
from ..spec import Spec
from ..store import lifecycle, submissions
from ..store.chunks import DamageError
from ..store.lifecycle import Store
from ..store.location import Location, StorePath, locate, usable
from ..store.reference import NotThereError
from ..store.survey import written
from ..worker.reuse import check_reusable
from .corrections import warn_of_corrections

log = logging.getLogger(__name__)
_LONG_SECONDS = 30.0  # of CPU time; chosen
Connect = AbstractContextManager[Connection]


@dataclass(frozen=True)
class RunRequest:
    """A request that has passed every check which needs no cluster. Nothing has been written yet."""

    spec: Spec
    plan: Plan
    location: Location
    to_overwrite: Store | None  # to be overwritten
    old: Store | None  # to be reused

    @property
    def is_long(self) -> bool:
        """Enough to be worth a dashboard."""
        return cpu_seconds(self.spec) > _LONG_SECONDS


def prepare(spec: Spec, store: StorePath, *, overwrite: bool = False, reuse: StorePath | None = None) -> RunRequest:
    plan, location, old = make_plan(spec), locate(store), None
    if reuse is not None:
        with usable(source := locate(reuse)):
            old = lifecycle.open_store(source)
        check_reusable(old, spec, location)
        warn_of_corrections(old)
    with usable(location):
        existing = lifecycle.find(location)
    if existing and not overwrite:
        lifecycle.check_same_spec(existing, spec)
        plan = Plan(existing.spec)
        warn_of_corrections(existing)
    else:
        spec.check_complete()
    return RunRequest(spec, plan, location, existing if overwrite else None, old)


@contextlib.contextmanager
def public_errors(location: Location) -> Iterator[None]:
    """Turn every fault that is not ours into one of the two public errors."""
    try:
        yield
    except UnusableError as error:
        raise InputError(str(error)) from None
    except LostError as error:
        raise IncompleteError(resume_after(f"{error}")) from None
    except NotThereError:
        raise IncompleteError(f"{location.url}: was removed or replaced while the sweep ran.") from None
    except (OSError, DamageError) as error:
        raise IncompleteError(resume_after(f"{location.url}: {error}.")) from None


def _warn_of_jobs(store: Store) -> None:
    """Their record goes with the store, so `cancel` will not find them."""
    records = [record for record in submissions.load(store.location) if submissions.is_for(record, store.location)]
    jobs = [job for record in records if not record["cancelled"] for job in record["jobs"]]
    if jobs and len(written(store)) < Plan(store.spec).tasks:
        message = (
            "Batch jobs %s were submitted for the old store, and will do nothing. Cancel any that still wait under "
            "this sweep's name."
        )
        log.warning(message, ", ".join(jobs))


def make_store(request: RunRequest) -> Store:
    """The first step that writes. It comes after the checks of the cluster."""
    with usable(request.location):
        if request.to_overwrite:
            _warn_of_jobs(request.to_overwrite)
            lifecycle.remove(request.to_overwrite)
        return lifecycle.create(request.location, request.plan.spec, request.spec)
