"""From the bytes of a spec or a table to text, however an editor has saved them."""

import codecs
import re

_MARKS = {  # UTF-32's marks begin with UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")
_INVISIBLE = dict.fromkeys([0x1A, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])


def unicode_text(raw: bytes) -> str | None:
    """Return the text, or None if it is not in UTF-8, UTF-16 or UTF-32."""
    encoding = next((codec for mark, codec in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) // 4:  # UTF-16 with no mark
        encoding = "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None


def clean(text: str) -> str:
    """Return the text with one kind of line ending and of space, and nothing invisible."""
    return re.sub(r"\r++\n?|[\f\v\x85\u2028\u2029]", _line_ends, text).translate(_SPACES | _INVISIBLE).rstrip("\0")


def _line_ends(match: re.Match[str]) -> str:
    return "\n" if match[0].endswith("\n") else "\n" * len(match[0])
