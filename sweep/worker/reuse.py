"""Take over the solved points of another store. That store is only ever read."""

import itertools

import numpy as np
from numpy.typing import NDArray

from hedge_model import Status
from hedge_model.solving.variables import VARIABLES
from hedge_model.support.wording import worded

from ..errors import InputError
from ..spec import Spec
from ..store import chunks
from ..store.chunks import Block
from ..store.layout import ChunkIndex
from ..store.lifecycle import Store
from ..store.location import Location


def check_reusable(old: Store, spec: Spec, location: Location) -> None:
    url = old.location.url
    a, b = f"{url}/", f"{location.url}/"
    if a.startswith(b) or b.startswith(a):
        raise InputError(
            worded(lambda say: f"{say.reuse} {url}: must be apart from the new store. Give another {say.store}.")
        )
    # A parameter may be a constant in one and an axis in the other. Then it is matched by value.
    matched = [f"model.{name}" for name in (*spec.axes, *old.spec.axes)]
    matched.append("receptors.names")  # no answer depends on them
    differences = {
        key: how
        for key, how in spec.differences(old.spec).items()
        if not key.startswith(("grid.", "store.")) and key not in matched
    }
    for name in sorted({*spec.axes, *old.spec.axes}):
        if any(name not in each.axes and name not in each.constants for each in (spec, old.spec)):
            differences[f"grid.{name}"] = "is an axis of one, but not of the other"
    if differences:
        lines = "".join(f"\n  {key}: {how}" for key, how in differences.items())
        raise InputError(
            worded(lambda say: f"{say.reuse} {url}: has a different model.{lines}\nRun without {say.reuse}.")
        )


def _matches(old: Store, name: str, values: NDArray) -> tuple[NDArray, NDArray]:
    """The positions of the values that the old store has too: among `values`, and there."""
    if name in old.spec.idle:
        return np.arange(len(values)), np.zeros(len(values), int)
    theirs = old.coordinate(name) if name in old.spec.axes else np.array([old.spec.constants[name]])
    there = np.minimum(np.searchsorted(theirs, values), len(theirs) - 1)
    here = np.flatnonzero(theirs[there] == values)
    return here, there[here]


def _aligned(values: NDArray, theirs: list[str], names: list[str]) -> NDArray:
    """With a dimension of length 1 for each of `names` that the old store has as a constant."""
    return np.expand_dims(values, [i for i, name in enumerate(names) if name not in theirs])


def reused(old: Store, new: Store, index: ChunkIndex) -> Block | None:
    """One chunk of `new`, pending but for the points that `old` has solved. None if there are none."""
    values = {name: np.array([value]) for name, value in new.spec.constants.items()} | new.axis_values(index)
    names = [name for name in new.spec.parameters if name in values]  # every dimension that either store can have
    try:
        matches = [_matches(old, name, values[name]) for name in names]
    except chunks.DamageError:
        return None
    lengths = [old.spec.chunks.get(name, len(old.spec.along(name))) for name in names]
    homes = [there // length for (_, there), length in zip(matches, lengths, strict=True)]

    block = chunks.blank_block(new.variables, index)
    for home in itertools.product(*(np.unique(along).tolist() for along in homes)):
        try:
            old_index = tuple(i for i, name in zip(home, names, strict=True) if name in old.spec.axes)
            source = chunks.read_block(old.location, old.variables, old_index)
        except chunks.DamageError:
            continue
        if source is None:
            continue
        inside = [along == i for along, i in zip(homes, home, strict=True)]
        here = np.ix_(*(match[0][mask] for match, mask in zip(matches, inside, strict=True)))
        there = np.ix_(*(m[1][mask] % n for m, mask, n in zip(matches, inside, lengths, strict=True)))
        for name, target in block.items():
            taken = _aligned(source[name], list(old.spec.axes), names)[there]
            if (unused := VARIABLES[name].unused) is not None:
                taken = _resized(taken, target.shape[-1], unused)
            _aligned(target, list(new.spec.axes), names)[here] = taken
    return block if (block["status"] == int(Status.SOLVED)).any() else None


def _resized(values: NDArray, slots: int, unused: float) -> NDArray:
    """Free types fill the first slots, and a point that is taken over has no more than both stores allow."""
    padding = np.full((*values.shape[:-1], max(0, slots - values.shape[-1])), unused)
    return np.concatenate([values[..., :slots], padding], axis=-1)
