"""Missing values, non-detects and errors. Each kind is refused, unless a key says what to do with it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.environment import CONCENTRATIONS, MOST_WEIGHT, STEEPNESSES

from ..checking import shown
from .keys import Keys, Value
from .numbers import is_number
from .sheet import UNCALCULATED, Marker, folded, lines_in_words

NUMBER, NON_DETECT, MISSING, ERROR = range(4)  # of a row's entries, the highest counts
SENTINELS = (-99, -999, -9999)
_MISSING = {"", "na", "n/a", "n.a.", "nan", "#n/a", "null", "none", "<na>", "-", "--", "–", "—", "."}
_NON_DETECT = re.compile(
    r"(oor ?)?[<≤][^>]*|n[./]? ?d\.?|b\.?d\.?l\.?|b?lo[dq]|not detected|below (detection( limit)?|lo[dq])"
)
_MOST_MARKERS = 20
_EMPTY_DECADES = 8  # between samples, that set the lower ones apart as next to 0; chosen


@dataclass(frozen=True)
class Entries:
    """A column, or a list."""

    written: NDArray[np.float64]  # in their own units; NaN for what is no number
    values: NDArray[np.float64]  # in the spec's units
    texts: Any  # a list or an array of them, as given
    noun: str = "value"


@dataclass(frozen=True)
class Kept:
    values: NDArray[np.float64]
    weights: NDArray[np.float64] | None
    further: dict[str, NDArray[np.float64]]  # g, and parameters of the formulas
    left_out: list[str]  # in words, such as "31 missing"
    replaced: str

    def in_words(self, left_out_before: list[str]) -> str:
        """Say in brackets what became of the rows that were left out or replaced."""
        said = "; ".join(filter(None, [", ".join(left_out_before + self.left_out), self.replaced]))
        return f" ({said})" if said else ""


def noun_for(name: str) -> str:
    """Return what a message calls an entry of the column for g, or for a parameter of the formulas."""
    return "steepness" if name == "g" else f"value of {name}"


def is_missing(text: str) -> bool:
    return folded(text) in _MISSING


def is_non_detect(text: str) -> bool:
    return type(text) is Marker or bool(_NON_DETECT.fullmatch(folded(text)))


def _listed(entries: Entries, markers: tuple[Value, ...]) -> NDArray[np.bool_]:
    """Return which of the entries are among the markers, as numbers or as words."""
    numbers = [float(m) for m in markers if isinstance(m, float) or re.fullmatch(r"-?\d+(\.\d*)?", m.strip())]
    found = np.isin(entries.written, numbers)
    if words := {folded(marker) for marker in markers if isinstance(marker, str)}:
        found |= np.array([folded(str(text)) in words for text in entries.texts], bool)
    return found


def _kinds(entries: Entries, keys: Keys, limits: tuple[float, float]) -> NDArray[np.int8]:
    kinds = np.where((entries.values >= limits[0]) & (entries.values <= limits[1]), NUMBER, ERROR).astype(np.int8)
    of_samples = limits[0] > 0
    if of_samples:
        kinds[entries.written <= 0] = NON_DETECT
    kinds[np.isinf(entries.written)] = ERROR
    for i in np.flatnonzero(kinds != NUMBER):
        if is_missing(text := str(entries.texts[i])):
            kinds[i] = MISSING
        elif of_samples and is_non_detect(text):
            kinds[i] = NON_DETECT
    kinds[np.isin(entries.written, SENTINELS) | _listed(entries, keys.missing or ())] = MISSING
    if of_samples:
        kinds[_listed(entries, keys.non_detect_markers)] = NON_DETECT
    return kinds


def _what(text: str, written: float, kind: int, noun: str) -> str:
    if kind == MISSING:
        return f"the {noun} is missing" + f" ({shown(text)})" * bool(text)
    if noun != "value":
        return f"the {noun} {shown(text)} is not a number like the others"
    if text in ("#UNCALCULATED!", UNCALCULATED):
        return (
            "the entry has a formula with no result, being uncalculated. Recalculate it in a spreadsheet, and save it"
        )
    if written <= 0:
        return f"{written:.12g} is {'zero' if written == 0 else 'negative'}"
    if kind == NON_DETECT:
        return f"{shown(text)} is a non-detect"
    if not np.isnan(written):
        return f"{written:.12g} is beyond the limit"
    if is_number(text):
        return f"{text} does not have the decimal mark of the other numbers"
    if re.match(r"\d{4}-\d\d-\d\d|(\d+ days?, )?\d\d?:\d\d|\d\d?([./-])\d\d?\2\d{2,4}$", text):
        return f"{text[:40]} is a date or a time, which a spreadsheet may have made of a number"
    if re.match(r"\d[\d.,]* .*[^\W\d]", text):
        return f"{shown(text)} is not a number with a known unit. Write the number alone, and give column_unit"
    return f"{shown(text)} is {'an error value' if re.match(r'#[A-Z]|Err:', text) else 'not a number'}"


def _noun(at: Sequence[int]) -> str:
    return "item" if isinstance(at, range) else "line"


def _advice_at_an_edge(faulty: list[int], at: Sequence[int], keys: Keys) -> str:
    """Return the key that leaves out the `faulty` lines, if they are the first or the last of those `at`."""
    if faulty not in (at[: len(faulty)], at[-len(faulty) :]):
        return ""
    return f" If they are no part of the table, add {keys.lines.key_without_block(faulty, at)} instead."


def _for_a_further_entry(text: str, skip: str) -> str:
    """Return the remedy for an unreadable entry beside a sample, to which the keys for non-detects do not apply."""
    if text.endswith("%"):
        return "Write them as fractions, with no %."
    if is_non_detect(text):
        return (
            "`non_detects` is for the samples alone, so write a number in their place, such as 0 or half the limit of "
            "detection. Leaving their rows out would bias the answer."
        )
    return f"Correct them, or to leave their rows out add missing = {skip} under [environment]."


def _refusal(
    kinds: NDArray[np.int8], columns: list[tuple[Entries, NDArray[np.int8]]], at: Sequence[int], keys: Keys
) -> str:
    """Return a line for each kind of gap that no key deals with: its first case, its count and the key to add."""
    noun, faults = _noun(at), []
    errors = [
        str(entries.texts[i]) for entries, own in columns for i in np.flatnonzero((own == ERROR) & (kinds == ERROR))
    ]
    markers = [*(keys.missing or ()), *dict.fromkeys(errors)]
    skip = json.dumps(markers, ensure_ascii=False) if 0 < len(markers) <= _MOST_MARKERS else '"skip"'
    low = json.dumps([*keys.non_detect_markers, *dict.fromkeys(errors)], ensure_ascii=False)
    least = columns[0][0].values[kinds == NUMBER].min(initial=np.inf)
    half = f"{float(f'{least / 2:.2g}') if least < np.inf else 1:g}"
    remedies = {
        MISSING: ("missing", f"To leave them out, add missing = {skip} under [environment]."),
        NON_DETECT: (
            "below detection",
            f'Under [environment], add non_detects = "skip" to leave them out, which raises the mean; or give the '
            f"concentration to put in their place, as in non_detects = {half}, half the least value in {keys.units}.",
        ),
        ERROR: (
            "unreadable",
            f"Correct them, or to leave them out add missing = {skip} under [environment]. "
            f"Any that mean below detection go in non_detect_markers = {low} instead."
            if len(markers) <= _MOST_MARKERS
            else "Check `column`, or leave out other kinds of rows with `where`.",
        ),
    }
    for kind, key in ((ERROR, None), (MISSING, keys.missing), (NON_DETECT, keys.non_detects)):
        if key is None and len(found := np.flatnonzero(kinds == kind)):
            first, (adjective, remedy) = found[0], remedies[kind]
            entries = next(entries for entries, own in columns if own[first] == kind)
            text, places = str(entries.texts[first]), lines_in_words([at[i] for i in found[:6]], noun)
            if kind == ERROR and entries is not columns[0][0]:
                remedy = _for_a_further_entry(text, skip)
            elif kind == ERROR and first == 0 and noun == "line" and re.search(r"[^\W\d]", text):
                remedy += " If it is the header, give it as `column`; if a unit, give `column_unit` as well."
            if noun == "line" and kind != NON_DETECT and len(found) < len(at):
                remedy += _advice_at_an_edge([at[i] for i in found.tolist()], at, keys)
            what = _what(text, entries.written[first], kind, entries.noun)
            faults.append(
                f"{noun} {at[first]}{' (from 0)' * (noun == 'item')}: {what}. "
                f"In all, {len(found):,} of {len(kinds):,} are {adjective}: {places}. {remedy}"
            )
    return "\n".join(faults)


def _beyond_limits(g: Entries, used: NDArray[np.bool_], at: Sequence[int]) -> str:
    """Return the refusal of steepnesses beyond the limits, if any. One of 0 is no non-detect, and has no stand-in."""
    (lo, hi), noun = STEEPNESSES, _noun(at)
    if not len(found := np.flatnonzero(used & ((g.values < lo) | (g.values > hi)))):
        return ""
    value, in_file = g.values[found[0]], noun == "line"
    if value > hi:
        remedy = "Write 5% as 0.05" + ", or put the % in the header" * in_file
    elif value < 0:
        remedy = "Give its size, without the direction"
    else:
        remedy = "Leave such rows out" + " with `where`" * in_file + f", or give them {lo:g} to count them as flat"
    return (
        f"{noun} {at[found[0]]}{' (from 0)' * (not in_file)}: the steepness {value:.12g} is outside the limits of g, "
        f"{lo:g} to {hi:g}. In all, {len(found):,} of {len(used):,} are: "
        f"{lines_in_words([at[i] for i in found[:6]], noun)}. {remedy}."
    )


def _warnings_of_near_zero(samples: Entries, used: NDArray[np.bool_], at: Sequence[int], keys: Keys) -> Iterator[str]:
    """Warn of samples far below all others, as a fitted curve or a rounded difference gives in place of 0."""
    ordered = np.sort(samples.values[used])
    lower, upper = ordered[:-1], ordered[1:]
    # Of the two sides of a gap, the one that is farther from 1 is the odd one.
    if not len(gaps := np.flatnonzero((upper > 10**_EMPTY_DECADES * lower) & (lower * upper < 1))):
        return
    found = np.flatnonzero(used & (samples.values <= lower[gaps[-1]]))
    markers = [*keys.non_detect_markers, *np.unique(samples.written[found]).tolist()]
    remedy = f"add non_detect_markers = {json.dumps(markers, ensure_ascii=False)}"
    yield (
        f"{lines_in_words([at[i] for i in found[:6]], _noun(at))}{' (from 0)' * isinstance(at, range)}: "
        f"{lower[gaps[-1]]:.3g} {keys.units} or less is taken as measured, though the next sample is "
        f"{upper[gaps[-1]]:.3g} {keys.units}, and such values set sigma_mu. If they stand for none detected, "
        f"{remedy if len(markers) <= _MOST_MARKERS else 'make them 0'}, and give `non_detects`."
    )


def without_gaps(
    samples: Entries,
    weights: Entries | None,
    further: Mapping[str, Entries],
    at: Sequence[int],
    keys: Keys,
    warnings: list[str],
    flagged: Sequence[int] = (),
    cause: str = "",
) -> Kept:
    """Return the rows that are left once the keys have dealt with the gaps, or raise a ValueError for the rest.

    `at` has each entry's line, or is the range of a list's places. The `flagged` places are non-detects too.

    If a `cause` of unreadable entries is known, it is all that their refusal says.
    """
    kinds_of_samples = _kinds(samples, keys, CONCENTRATIONS)
    flagged = [i for i in flagged if kinds_of_samples[i] != ERROR]
    kinds_of_samples[flagged] = NON_DETECT
    columns = [(samples, kinds_of_samples)]
    columns += [(weights, _kinds(weights, keys, (0, MOST_WEIGHT)))] if weights else []
    columns += [(entries, _kinds(entries, keys, (-np.inf, np.inf))) for entries in further.values()]
    kinds = np.max([own for _, own in columns], axis=0)
    low, missing, skipping = kinds == NON_DETECT, kinds == MISSING, keys.non_detects == "skip"
    keep = (kinds == NUMBER) | (low & (not skipping))
    if cause and ERROR in kinds:
        raise ValueError(cause)
    too_steep = _beyond_limits(further["g"], keep, at) if "g" in further else ""
    if refusal := "\n".join([_refusal(kinds, columns, at, keys), too_steep]).strip():
        raise ValueError(refusal)
    if not keep.any():
        raise ValueError("has no sample left, once the missing values and the non-detects are skipped.")
    warnings += _warnings_of_near_zero(samples, kinds == NUMBER, at, keys)
    values = np.where(low, keys.non_detects, samples.values) if isinstance(keys.non_detects, float) else samples.values
    non_detects = f"{low.sum():,} non-detect{'s' * int(low.sum() > 1)}"
    left_out = [f"{missing.sum():,} missing"] * bool(missing.any()) + [non_detects] * bool(skipping and low.any())
    replaced = f"{non_detects} put at {keys.non_detects:.4g} {keys.units}" if low.any() and not skipping else ""
    kept = {name: entries.values[keep] for name, entries in further.items()}
    return Kept(values[keep], weights.values[keep] if weights else None, kept, left_out, replaced)
