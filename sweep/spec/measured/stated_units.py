"""A molar unit as people write it in a table's header."""

import re

from ..units import UNIT

_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "": ""}
_PREFIX = "[fpnuµμm]"
_PATTERNS = [
    re.compile(rf"(?<![^\W_])({_PREFIX})M(?![^\W_])"),
    re.compile(
        rf"(?<![^\W_])({_PREFIX}?)mol(?:es?)? ?(?:(?:/|per) ?l(?:it(?:re|er))?|[.· ]l ?(?:\^?-1|⁻¹))(?![^\W_])", re.I
    ),
    re.compile(rf"(?<![^\W_])({'|'.join(_WORDS)})molar\b", re.I),
    # In the wrong letter case, or a bare M, only where a unit would stand
    re.compile(rf"(?:[(\[_./,-]|\bin) ?({_PREFIX})m ?(?:[)\].]|$)", re.I),
    re.compile(r"(?:^|[(\[_/,]|\bin) ?()M ?(?:[)\]]|$)"),
]


def unit_in(text: str) -> str | None:
    for pattern in _PATTERNS:
        if match := pattern.search(text):
            prefix = match[1].lower()
            return f"{_WORDS.get(prefix, prefix)}M"
    return None


def is_unit(cell: str) -> bool:
    """Whether it holds that and nothing else."""
    return bool(re.fullmatch(rf"[(\[]?(?:{UNIT})[)\]]?", cell))
