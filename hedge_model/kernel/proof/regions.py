"""The regions that are still open, with the highest bound first."""

from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.definition import MAX_MENU

from ..compiler.jit import jit
from ..compiler.records import copy

MAX_SIDES = MAX_MENU // 2  # a box is relaxed to a menu with two types for each side
MAX_CORNERS = 3
MOST_TIGHT = 3  # free types, for which the proof of a concave problem is meant to finish
_CAPACITY = 2**17


@dataclass
class Side:
    """An interval of y, in which up to `types` of the mix's types lie."""

    lo: float
    hi: float
    types: int
    at_lo: float  # the shares of its two made-up types in the relaxed optimum, from which a child's climb starts
    at_hi: float


@dataclass
class Corner:
    """A mix of the simplex's types."""

    f: Annotated[list[float], MAX_CORNERS]
    share: float  # in the relaxed optimum


@dataclass
class Region:
    """A box has `size` sides; a simplex has as many slots of the menu, and corners."""

    bound: float
    size: int
    shift: float  # of all the sides together,
    slack: float  # give or take this
    sides: Annotated[list[Side], MAX_SIDES]
    slots: Annotated[list[int], MAX_CORNERS]
    corners: Annotated[list[Corner], MAX_CORNERS]


@dataclass
class Heap:
    count: int
    regions: Annotated[list[Region], _CAPACITY]


@jit
def push(region: Region, heap: Heap) -> bool:
    """Add a region to the heap. Return False if that is full."""
    i = heap.count
    if i == _CAPACITY:
        return False
    heap.count += 1
    while i > 0 and heap.regions[(i - 1) // 2].bound < region.bound:
        copy(heap.regions[(i - 1) // 2], heap.regions[i])
        i = (i - 1) // 2
    copy(region, heap.regions[i])
    return True


@jit
def pop(heap: Heap, region: Region) -> None:
    """Move the region with the highest bound from the heap into `region`."""
    copy(heap.regions[0], region)
    heap.count -= 1
    last, i = heap.regions[heap.count], 0
    while 2 * i + 1 < heap.count:
        child = 2 * i + 1
        if child + 1 < heap.count and heap.regions[child + 1].bound > heap.regions[child].bound:
            child += 1
        if heap.regions[child].bound <= last.bound:
            break
        copy(heap.regions[child], heap.regions[i])
        i = child
    if i != heap.count:
        copy(last, heap.regions[i])
