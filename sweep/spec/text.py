"""Read TOML as editors and people save it, and explain the usual slips."""

import codecs
import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..decoding import clean, unicode_text
from ..errors import InputError
from .values import RANGE_CALL, range_for

MAX_BYTES = 10_000_000
_MAX_DEPTH = 8

_STRING = r'"(?:[^"\\\n]|\\.)*+"' + r"|'[^'\n]*+'"
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|#.*")
_UNIT = r"[fpnuµμm]?(?:M|(?:mol|g)/\w+)"  # enough of one to tell what is meant
_FENCE = re.compile(r"\s*(```|~~~)+[\w ]*")


def _power_of_ten(match: re.Match[str]) -> str:
    factor, exponent = match[1] or "1", match[2]
    return f"{factor}e{exponent}" if "." not in exponent else f"{float(factor) * 10 ** float(exponent):.12g}"


def _commas(match: re.Match[str]) -> str:
    """All that the numbers might mean. A 1 then stands in for them, so that the rest can be checked."""
    parts = re.findall(r"\d+", match[0])
    readings = [f"[{', '.join(parts)}] for a list"]
    if all(len(part) == 3 for part in parts[1:]):
        readings.append(f"{''.join(parts)} for thousands")
    if len(parts) == 2:
        readings.append(f"{'.'.join(parts)} for a decimal")
    return ", or ".join(readings)


def _range(match: re.Match[str]) -> str:
    return range_for(match[0]) or ""


# What is typed, how to write it, and why. They are applied only to a file that is not valid TOML.
_SLIPS: tuple[tuple[str, Callable[[re.Match[str]], str], str], ...] = (
    (r"[“”„‘’«]([^“”„‘’«»\n]{0,200})[“”‘’»]", lambda m: f'"{m[1]}"', "has curly quotes"),
    (rf"(?<![\w.]){RANGE_CALL}", _range, "is not evaluated"),
    (r"[−–](\d+)", lambda m: f"-{m[1]}", "has a typographic minus"),
    (r"(?<![\w.])(?:(\d+(?:\.\d+)?) ?[x×*] ?)?10(?:\^|\*\*)\(?(-?\d\d?(?:\.\d+)?)\b\)?", _power_of_ten, "is a formula"),
    (r"(?<![\w.])\.\d+", lambda m: f"0{m[0]}", "lacks a digit before the point"),
    (r"(?<![\w.])\d+\.(?!\d)", lambda m: f"{m[0]}0", "lacks a digit after the point"),
    (r"(?<![\w.])[1-9]\d{0,2}(?:,000)+(?![\d.])", lambda m: m[0].replace(",", ""), "has a comma"),
    (r"(?<![\w.])(0|\d+(?=,0\d\b)),(\d+)(?![\d.,])", lambda m: f"{m[1]}.{m[2]}", "has a decimal comma"),
    (r"(?<== )\d++(?:, ?\d++){1,99}(?![\w.])", _commas, "has a comma"),
    (r"(?<![\w.])(\d+(?:\.\d+)?) ?%", lambda m: f"{float(m[1]) / 100:g}", "is a percentage"),
    (rf"(?<![\w.])\d[\d.]*+(?:e[+-]?\d++)? ?{_UNIT}\b", lambda m: f'"{m[0]}"', "needs quotes"),
    (r"(?<!\w)(?=\w*[^\W\x00-\x7f])\w++(?= *=)", lambda m: f'"{m[0]}"', "needs quotes, as a key"),
    (r"(?<== )(?!(?:true|false|inf|nan)\b)[A-Za-zµμ]+(?:/\w+)?\b", lambda m: f'"{m[0]}"', "needs quotes"),
)


def read_toml(source: str | os.PathLike[str]) -> tuple[dict[str, Any], list[str]]:
    """The file's data, and the slips that had to be mended to get at it. The caller reports those."""
    name = os.fspath(source)
    text = _without_fence(_decode(_read(name), name))
    _check_depth(text, name)
    try:
        return tomllib.loads(text), []
    except ValueError:
        mended, faults = _mend(text)
    try:
        return tomllib.loads(mended), faults
    except ValueError as error:
        lines, where = text.split("\n"), re.search(r"line (\d+)", str(error))
        line = lines[int(where[1]) - 1] if where else text.rstrip().rpartition("\n")[2]
        faults.append(
            f"{line.strip()[:80]!r} is not valid TOML: {str(error)[:200]}. Write each `key = value` once, on a "
            "line of its own, with words in quotes and lists in [ ]. `hedgesweep init` writes an example."
        )
        raise InputError("\n".join(f"{name}: {fault}" for fault in faults)) from None


def _read(name: str) -> bytes:
    try:
        with Path(os.path.expanduser(name)).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name[:300]}: cannot be read: {reason}. Give the path of a TOML file.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{name}: is over the limit of 10 MB. Write a long axis as {{ start, stop, num }}.")
    return raw


def _decode(raw: bytes, name: str) -> str:
    guessed = (decoded := unicode_text(raw)) is None
    text = clean(raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace") if decoded is None else decoded)
    if "\0" in text:
        raise InputError(f"{name}: is not a text file. Save it as plain text, in UTF-8.")
    if not guessed:
        return text
    # Comments may be in any code page. Elsewhere only the micro sign is the same in the common ones.
    for number, line in enumerate(text.split("\n"), 1):
        code = _STRING_OR_COMMENT.sub(r"\1", line)
        if re.search(r"[^\x00-\x7fµ“”‘’]", code):
            raise InputError(f"{name}: line {number}: {code[:80]!r} is in an unknown encoding. Save it as UTF-8.")
    return text


def _without_fence(text: str) -> str:
    """Blank a Markdown fence and the prose around it, keeping the line numbers."""
    lines = text.split("\n")
    fences = [i for i, line in enumerate(lines) if _FENCE.fullmatch(line)]
    prose = [*range(fences[0]), *range(fences[-1], len(lines))] if len(fences) > 1 else []
    for i in fences + [i for i in prose if not re.search(r"=|^\s*\[", lines[i])]:
        lines[i] = ""
    return "\n".join(lines)


def _check_depth(text: str, name: str) -> None:
    """The parser recurses into brackets, and is quadratic in the parts of a dotted key."""
    code, depth = _STRING_OR_COMMENT.sub(lambda m: "s" if m[1] else "", text), 0
    for bracket in re.finditer(r"[][{}]", code):
        depth = depth + 1 if bracket[0] in "[{" else max(0, depth - 1)
        if depth > _MAX_DEPTH:
            break
    if depth > _MAX_DEPTH or re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{2 * _MAX_DEPTH}}}", code):
        raise InputError(f"{name}: is nested more than {_MAX_DEPTH} deep. A spec has tables of keys, no more.")


def _mend(text: str) -> tuple[str, list[str]]:
    faults: list[str] = []
    lines, table, key = text.split("\n"), "", ""
    for number, line in enumerate(lines, 1):
        code = _STRING_OR_COMMENT.sub(r"\1", line)
        if header := re.fullmatch(r"\s*\[\s*([A-Za-z]\w*)\s*\]\s*", code):
            table = f"{header[1]}."
        if assignment := re.match(r"\s*(\w+)\s*=", code):
            key = assignment[1]
        if table == "formulas." and (bare := re.fullmatch(r"(\s*\w+\s*=)\s*([^\"'“‘\s][^\"']*)", code)):
            faults.append(f'line {number}: {table}{key}: a formula needs quotes: write "{bare[2].strip()[:200]}"')
            code = f"{bare[1]} '{bare[2]}'"
        pieces = re.split(f"({_STRING})", code)  # strings are the odd ones, and stay as they are
        for i in range(0, len(pieces), 2):
            pieces[i] = re.sub("= *", "= ", pieces[i])
            for pattern, repair, why in _SLIPS:
                for match in re.finditer(pattern, pieces[i]):
                    if len(faults) < 50:
                        faults.append(f"line {number}: {table}{key}: {match[0]} {why}: write {repair(match)}")
                pieces[i] = re.sub(pattern, "1" if repair in (_commas, _range) else repair, pieces[i])
        lines[number - 1] = "".join(pieces)
    return "\n".join(lines), faults
