"""A kind of number that a user gives, be it a parameter, an option or the value of another key."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Number:
    """A kind of number that a user gives."""

    meaning: str  # it completes "It is ..."
    limits: tuple[float, float]  # closed. Anything outside is refused.
    whole: bool = False
    concentration: bool = False  # it is in the spec's `units`, where any other is a pure number
