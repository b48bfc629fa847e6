"""The entries of text whose columns are set apart by spaces."""

import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .numbers import is_measurement, is_number, stands_for_a_value
from .sheet import COMMENT, MOST_TITLE_ROWS, Row, folded

_WORD = re.compile(r'"[^"]*"|(?:[<>≤≥] )?\S+(?: [(\[][^)\]]*[)\]])?')  # "< 0.1" is one, and so is "NO3 (umol/kg)"
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')


@dataclass(frozen=True)
class Columns:
    entry: re.Pattern[str]
    count: int
    spans: list[tuple[int, int]]  # of characters, where the columns are lined up; else empty


def _is_one_value(line: str) -> bool:
    return is_number(line.strip(' "')) or (is_measurement(line.strip()) and len(re.findall(r"(?<!\S)\d", line)) < 2)


def _is_one_of_several(words: list[str], first: list[str]) -> bool:
    """Say whether one of the words stands among others on a line, and none is a whole line."""
    lines = [line.lstrip("# ") for line in first[:MOST_TITLE_ROWS] if "," not in line]
    split = [[folded(word.split(" ")[0]) for word in _WORD.findall(line)] for line in lines]
    return {len(found) > 1 for found in split for word in words if folded(word) in found} == {True}


def _has_columns(top: list[str], lines: list[str], named: bool, several: bool, commas: bool) -> bool:
    """Say whether spaces set columns apart, as against there being one column, or commas between them.

    `lines` are those of `top` that have digits.
    """
    if commas:  # which must then be decimal ones
        spaced = named or all("  " in line.strip() for line in lines)
        if not spaced or any(re.search(r"\D,|,\D", line) for line in top[len(top) // 2 :]):
            return False
    if all(re.fullmatch(r"\d+( \d{3})+(\.\d*)?", line.strip()) for line in lines):
        if not (named or several):
            raise ValueError(
                f"is ambiguous: {lines[0].strip()!r} could be one number, or two columns. "
                "Give `column`, or leave out the mark for thousands."
            )
        return True
    split = [line for line in lines if len(_WORD.findall(line)) > 1 and (named or several or not _is_one_value(line))]
    return 2 * len(split) > len(lines) and (named or len(split) == len(lines) or not is_number(lines[-1].strip(' "')))


def _has_wide_gaps(header: str, lines: list[str]) -> bool:
    """Say whether two spaces or more set the columns apart, so that an entry can have single ones in it."""
    rows = [_PHRASE.findall(line) for line in lines]
    phrases = [phrase.split() for row in rows for phrase in row]
    with_numbers = [words for words in phrases if any(map(is_number, words[1:]))]
    if with_numbers:  # as "Site 1", which may be one entry or two
        return len(_PHRASE.findall(header)) == max(map(len, rows)) > 1 and not any(
            is_number(w[0]) for w in with_numbers
        )
    return all("  " in line for line in lines) and any(stands_for_a_value(words[0]) for words in phrases)


def columns(first: list[str], words: list[str], several: bool, commas: bool) -> Columns | None:
    """Find the columns from the first lines of a file, or return None if spaces do not set them apart.

    The arguments are as for `text_file.read`.
    """
    top = [line for line in first if line.strip(' ,"') and not COMMENT.match(line)]
    lines = [line for line in top[-200:] if any(map(stands_for_a_value, re.split(r'[ "]', line)))]
    if not lines or not _has_columns(top, lines, _is_one_of_several(words, first), several, commas):
        return None
    data = lines[len(lines) // 2 :]  # the others may be a title
    header = next((line for line in top if "  " in line and not any(map(is_number, line.split()))), "")
    entry = _PHRASE if _has_wide_gaps(header, data) else _WORD
    found = [[match.span() for match in entry.finditer(line)] for line in data]
    counts = Counter(map(len, found))
    count = max(counts, key=lambda count: (counts[count], count))
    if (named := len(_PHRASE.findall(header))) > count and named in counts:  # most rows have an empty entry
        count = named
    full = zip(*(spans for spans in found if len(spans) == count), strict=True)
    spans = [(min(start for start, _ in column), max(end for _, end in column)) for column in full]
    lined_up = all(left[1] < right[0] for left, right in itertools.pairwise(spans))
    return Columns(entry, count, spans if lined_up and any("  " in line for line in top) else [])


def _by_place(text: str, spans: list[tuple[int, int]]) -> list[str]:
    """Return a line's entries. Each word goes to the column that it overlaps the most, or is nearest to."""
    entries = [""] * len(spans)
    for word in _WORD.finditer(text):
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in spans]
        place = overlaps.index(max(overlaps))
        entries[place] = f"{entries[place]} {word[0]}".strip()
    return entries


def rows(text: str, numbers: Sequence[int], columns: Columns) -> Iterator[Row]:
    """Yield the rows. One with too few or too many entries is placed by its spaces or refused, and never shifted."""
    headed = begun = False
    for line, said in zip(numbers, io.StringIO(text), strict=False):
        if not (entries := columns.entry.findall(said)):
            continue
        if COMMENT.match(said := said.rstrip()):
            entries = columns.entry.findall(said.lstrip("#` ")) or [""]
            entries[0] = f"# {entries[0]}".strip()
        elif len(entries) != columns.count:
            has_number = any(map(is_number, words := _WORD.findall(said)))
            short = (
                len(words) == columns.count - 1 and "  " not in said and not headed
            )  # as R writes one, over its rows' names
            if (len(words) == columns.count or short) and not has_number and not begun:  # a header, set closer
                entries = words
            elif columns.spans and "  " in said:
                entries = _by_place(said, columns.spans)
            elif has_number and begun:
                raise ValueError(
                    f"line {line}: has {len(entries)} entries, where most rows have {columns.count}. "
                    "Write NA in an empty entry, and put one with a space in quotes."
                )
            else:
                entries = [said.strip()]
        if not begun and len(entries) == columns.count and not COMMENT.match(said):
            headed, begun = True, any(map(is_number, entries))
        yield line, [entry.strip('" ') for entry in entries]
