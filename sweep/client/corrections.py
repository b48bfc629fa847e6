"""The sweeps that an earlier release could get wrong. docs/upgrading.md says how often, and by how much."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from hedge_model.model.definition import index_power
from hedge_model.support.warning import warn
from hedge_model.support.wording import worded

from ..spec import Spec
from ..store.lifecycle import Store


@dataclass(frozen=True)
class Correction:
    last_release: tuple[int, int]  # that had the fault
    affects: Callable[[Spec], bool]
    fault: str  # it completes "which ..."


def _was_searched(spec: Spec) -> bool:
    """Say whether its answers came from a search that proved nothing, as all did but a built-in, concave menu's."""
    return not (spec.model.menu and spec.model.concave and not spec.model.formulas)


def _is_a_long_menu(spec: Spec) -> bool:
    """The search went on from twelve mixes of each size, which is all the pairs of up to five types."""
    return len(spec.model.menu or ()) > 5 and spec.R[-1] > 2 and _was_searched(spec)


_CORRECTIONS = (
    Correction(
        (0, 1),
        lambda spec: not spec.model.concave,
        "could miss the best mix for naive sensing or a Hill index above 1",
    ),
    Correction(
        (0, 3),
        lambda spec: _was_searched(spec) and spec.model.several_peaks,
        "could miss the best mix among samples or modes",
    ),
    Correction(
        (0, 4),
        lambda spec: index_power(spec.model) > 4 and not spec.model.menu and spec.model.several_peaks,
        "more often missed the best mix among samples or modes for so steep an index",
    ),
    Correction((0, 5), _is_a_long_menu, "could miss the best mix of three or more types from so long a menu"),
)


def _release_of(store: Store) -> tuple[int, int] | None:
    if store.version == 1:  # which only release 0.1 made
        return 0, 1
    found = re.search(r'"hedgesweep": "(\d+)\.(\d+)\.', str(store.attributes.get("versions")))
    return (int(found[1]), int(found[2])) if found else None


def warn_of_corrections(store: Store) -> None:
    """Warn if the store was begun by a release that could get its sweep wrong."""
    if (release := _release_of(store)) is None:
        return
    faults = [each.fault for each in _CORRECTIONS if release <= each.last_release and each.affects(store.spec)]
    if faults:
        warn(
            worded(
                lambda say: (
                    f"{store.location.url}: was begun by hedgesweep {release[0]}.{release[1]}, which "
                    f"{faults[0]}. Its solved points are kept as they are. To correct them, run the sweep again with "
                    f"{say.overwrite}, or into a new store without {say.reuse}."
                )
            )
        )
