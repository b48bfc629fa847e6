"""What `solve` says of sampling error: the intervals of `--bootstrap`, or a pointer to it."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from hedge_model import Samples

from ..errors import InputError

if TYPE_CHECKING:
    from ..spec import Spec

_FEW = 10  # chosen: measurements for each allowed type
_REMEDIES = {
    "measurements": "If they are not counts, scale them so that they are not whole.",
    "memory": "Take fewer draws, or pick some points with --at.",
}


def check(spec: "Spec", source: str) -> None:
    """Refuse --bootstrap for a spec with nothing to draw from, before anything is solved."""
    spec.check_complete()
    if not isinstance(samples := spec.model.environment, Samples) or samples.values.size < 2:
        has = "a single sample, so every draw would be the same" if isinstance(samples, Samples) else "no samples"
        raise InputError(
            f"--bootstrap: {source} has {has}. It draws measurements again: give at least two different ones, as "
            "`samples` under [environment]."
        )


def pointer(spec: "Spec") -> str | None:
    if not isinstance(samples := spec.model.environment, Samples) or samples.values.size < 2:
        return None
    from hedge_model.solving.resampling import measurements_of

    count, types = measurements_of(samples).sum(), min(spec.R[-1], spec.slots)
    if count >= _FEW * types:
        return None
    return (
        f"{count:.0f} measurements are few for {'one type' if types == 1 else f'up to {types} types'}: another "
        f"{count:.0f} could give another answer. Add --bootstrap 200 to see how far off it may be."
    )


def summaries(spec: "Spec", values: Mapping[str, Any], n: int) -> Iterator[dict[str, Any]]:
    """Yield the bootstrap's summary of each point, in the store's order. A pair of numbers is the two percentiles."""
    import numpy as np

    from analysis.numbers.bootstrap import PERCENTILES, LimitError, bootstrap, intervals

    from ..client.in_memory import as_dataset

    ds = as_dataset(spec, dict(values))
    try:
        boot = bootstrap(ds, n)
    except LimitError as error:
        raise InputError(f"--bootstrap: {error.fault} {_REMEDIES[error.limit]}") from None
    found = {name: array.transpose(*spec.axes, ...).values for name, array in intervals(boot, ds["n_types"]).items()}
    common = {"draws": n, "measurements": boot.attrs["measurements"], "percentiles": list(PERCENTILES)}
    for place in np.ndindex(*spec.shape.values()):
        yield common | {str(name): array[place].tolist() for name, array in found.items()}
