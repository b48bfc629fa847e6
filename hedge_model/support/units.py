"""Units of concentration: one grammar for a spec, its samples and the analysis, and conversion between them."""

import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

_WORDS = {"femto": -15, "pico": -12, "nano": -9, "micro": -6, "milli": -3, "deci": -1}
_EXPONENTS = _WORDS | {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "d": -1, "": 0}
_WORD = "(?:femto|pico|nano|micro|milli)[ _.-]?"
_JOIN = r"[\s_./·⋅*-]{0,3}"
# For text that is `normal`. Letter case counts only in M and its prefix, since nm and pm are other things, and where
# nothing stands between g and the volume, since MGL is a code.
GRAMMAR = (
    rf"(?P<molar>[fpnuμm]?|μ )M|(?i:(?P<named>{_WORD}|)molar)"
    rf"|(?i:(?P<prefix>{_WORD}|[fpnuμm]?|μ )(?:mol(?:es?)?|(?P<mass>gram(?:me)?s?|(?-i:g)|g(?=[\W_])))"
    rf"{_JOIN}(?:per{_JOIN})?"
    rf"(?:(?:(?P<part>deci|milli|micro|[dmuμ]?)l(?:it(?:re|er)s?)?|(?P<kg>kg|kilograms?))(?:[\^_.-]{{1,2}}1)?"
    rf"|(?P<cubic>m[\^_.-]{{0,2}}3|cubic met(?:re|er)))\.?)"
)
EXAMPLES = "fM, pM, nM, uM, mM, M, or such as umol/L, umol/kg and ng/mL"
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*?)\s*")


class MolarMassError(ValueError):
    """One unit is of mass and the other of moles."""


@dataclass(frozen=True)
class Unit:
    """Spellings of one unit are equal."""

    exponent: int  # of ten, in moles or grams a litre
    mass: bool
    per_kg: bool = field(compare=False)  # which counts as a litre
    prefixed: bool = field(compare=False)


def normal(text: str) -> str:
    """Return the text with one kind of micro sign, one kind of minus and no superscripts."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")


@lru_cache(maxsize=1024)
def parse(text: str) -> Unit | None:
    """Return the unit that the text is, with or without brackets around it. Anything more gives None."""
    match = re.fullmatch(rf"[(\[]? ?(?:{GRAMMAR}) ?[)\]]?", normal(text)) if len(text) < 50 else None
    if match is None:
        return None
    prefix = (match["molar"] or match["named"] or match["prefix"] or "").casefold().strip(" _.-")
    volume = 3 if match["cubic"] else _EXPONENTS[(match["part"] or "").casefold()]
    return Unit(_EXPONENTS[prefix] - volume, bool(match["mass"]), bool(match["kg"]), bool(prefix))


@lru_cache(maxsize=1024)
def factor(unit: str, units: str, molar_mass: float | None) -> Decimal:
    """Return what a number in `unit` is multiplied by to be in `units`."""
    own, wanted = parse(unit), parse(units)
    if unit == units:
        return Decimal(1)
    if own is None:
        raise ValueError(f"{unit[:40]!r} is none of the units {EXAMPLES}.")
    if wanted is None:
        raise ValueError(f'{unit} cannot be converted to units = "{units}". Make those one of {EXAMPLES}.')
    scale = Decimal(1).scaleb(own.exponent - wanted.exponent)
    if own.mass == wanted.mass:
        return scale
    if molar_mass is None:
        raise MolarMassError(
            f'{unit} cannot be converted to units = "{units}" without molar_mass, in g/mol, under [environment].'
        )
    return scale / Decimal(repr(molar_mass)) if own.mass else scale * Decimal(repr(molar_mass))


def converted(number: str, by: Decimal) -> float:
    """Multiply in decimal, so that "0.005 mM" is the very float that 5000 is in nM."""
    return float(Decimal(number) * by)


def quantity(text: str) -> tuple[str, str] | None:
    """Return the number and the unit of a text such as "5 uM", or None if it is not of that form."""
    match = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    return (match[1], match[2]) if match and parse(match[2]) else None


def in_units(text: str, units: str, molar_mass: float | None = None) -> float:
    """Return one concentration in `units`. Its text may have a unit of its own."""
    return converted(found[0], factor(found[1], units, molar_mass)) if (found := quantity(text)) else float(text)
