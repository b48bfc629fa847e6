"""Solve a small sweep here, with no store and no cluster."""

import numbers
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedge_model.solving.solver import warm_up
from hedge_model.support import stopping
from hedge_model.support.warning import warn
from hedge_model.support.wording import worded

from ..errors import InputError
from ..planning.chunking import cpu_seconds, make_plan, point_bytes
from ..spec import Spec
from ..store import layout
from ..store.formats import NEWEST
from ..store.layout import ChunkIndex
from ..worker.solving import chunk_input, solve_chunk

# Chosen: beyond these, a sweep should be able to resume, and to be read a part at a time.
_MOST_BYTES, _MOST_SECONDS = 500e6, 600.0
_MOST_REASONS = 6  # lines


def _check_small(spec: Spec) -> None:
    size, seconds = spec.size * point_bytes(spec), cpu_seconds(spec)
    needs = (
        f"{spec.size:,} points need {size / 1e6:,.0f} MB and roughly {timedelta(seconds=round(seconds))} of CPU time"
    )
    # Releases have accepted these at up to a hundred times the limit, and so must this one.
    leeway = 100 if spec.prove or spec.model.several_peaks else 1
    if size > _MOST_BYTES or seconds > leeway * _MOST_SECONDS:
        raise InputError(
            worded(lambda say: f"{needs}, which is too much to hold in memory alone. Use a store: {say.run}.")
        )
    if seconds > _MOST_SECONDS:
        warn(worded(lambda say: f"{needs}, and with no store cannot resume: {say.run} can."))


def _threads(workers: Any, chunks: int) -> int:
    if workers is None and chunks == 1:  # importing dask would take a tenth of a quick answer's time
        return 1
    if workers is None:
        import dask.system

        return dask.system.cpu_count()
    if not (isinstance(workers, numbers.Integral) and 1 <= int(workers) <= 4096):
        raise InputError(f"workers: {workers!r} is not a number of threads. Use 1 to 4096.")
    return int(workers)


def solve_all(spec: Spec, workers: int | None = None) -> tuple[dict[str, NDArray], str | None]:
    """Return every variable and coordinate that its store would have, and why any points are not solved."""
    spec.check_complete()
    _check_small(spec)
    plan = make_plan(spec)
    threads, spec = _threads(workers, plan.tasks), plan.spec
    arrays = layout.variables(spec)
    found = {
        name: np.asarray(layout.coordinate_values(spec, name), a.dtype) for name, a in layout.coordinates(spec).items()
    }
    found |= {name: np.empty(array.shape, array.dtype) for name, array in arrays.items()}

    def solve(index: ChunkIndex) -> str | None:
        spans = zip(spec.axes, arrays["status"].region(index), strict=True)
        block, reason = solve_chunk(chunk_input(spec, {name: found[name][span] for name, span in spans}))
        for name, values in block.items():
            found[name][arrays[name].region(index)] = values
        return reason

    warm_up(spec.model, spec.prove, spec.some_points())  # here, where it shows, and Ctrl-C is answered
    with stopping.pool(threads) as pool:  # the kernels release the GIL
        reasons = list(filter(None, pool.map(solve, arrays["status"].indices())))
    lines = dict.fromkeys(line for reason in reasons for line in reason.splitlines())
    return found, "\n".join(list(lines)[:_MOST_REASONS]) or None


def as_dataset(spec: Spec, values: dict[str, NDArray]) -> Any:
    import xarray

    def variables(arrays: dict[str, layout.Array]) -> dict[str, Any]:
        return {name: (a.dimensions, values[name], layout.decoded(a.attributes)) for name, a in arrays.items()}

    attributes = layout.identity(make_plan(spec).spec, NEWEST) | layout.provenance(datetime.now(UTC).isoformat())
    return xarray.Dataset(
        variables(layout.variables(spec)), variables(layout.coordinates(spec)), layout.decoded(attributes)
    )
