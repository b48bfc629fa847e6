"""Starting points with one free type more, or less, than a parent has."""

from ..compiler.jit import jit
from ..local.mixes import Mix, append, clear
from ..physics.point import Point


@jit
def _clip(point: Point, y: float) -> float:
    return min(max(y, point.y_lo), point.y_hi)


@jit
def split(point: Point, parent: Mix, which: int, distance: float, child: Mix) -> None:
    """Replace one type by two, `distance` to either side."""
    clear(child, parent.nu)
    for i in range(parent.count):
        if i == which:  # unequal halves, so that a symmetric saddle does not hold the climb
            append(child, 0, _clip(point, parent.y[i] - distance), 0.51 * parent.f[i])
            append(child, 0, _clip(point, parent.y[i] + distance), 0.49 * parent.f[i])
        else:
            append(child, 0, parent.y[i], parent.f[i])


@jit
def respace(point: Point, parent: Mix, child: Mix) -> None:
    """Spread one more type over a little more than the span of two or more, keeping their profile."""
    clear(child, parent.nu)
    last = parent.count - 1
    for i in range(parent.count + 1):
        place = -0.25 + (last + 0.5) * i / parent.count
        k = min(max(int(place), 0), last - 1)
        y = parent.y[k] + (place - k) * (parent.y[k + 1] - parent.y[k])
        f = parent.f[k] + min(max(place - k, 0.0), 1.0) * (parent.f[k + 1] - parent.f[k])
        append(child, 0, _clip(point, y), f)


@jit
def merge(parent: Mix, which: int, child: Mix) -> None:
    """Replace a type and the next by one, at their mean."""
    clear(child, parent.nu)
    for i in range(parent.count):
        y, f = parent.y[i], parent.f[i]
        if i == which:
            f += parent.f[i + 1]
            y += (parent.y[i + 1] - y) * parent.f[i + 1] / f
        if i != which + 1:
            append(child, 0, y, f)


@jit
def without(parent: Mix, which: int, child: Mix) -> None:
    clear(child, parent.nu)
    rest = 0.0
    for i in range(parent.count):
        rest += parent.f[i] if i != which else 0.0
    for i in range(parent.count):
        if i != which:
            append(child, 0, parent.y[i], parent.f[i] / rest)
