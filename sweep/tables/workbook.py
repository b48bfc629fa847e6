"""The entries of one sheet of a workbook: what is stored in them, and not how it is shown."""

import contextlib
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from ..checking import shown
from ..decoding import clean
from .lines import ALL_LINES, Lines
from .sheet import MAX_BYTES, UNCALCULATED, Row, Sheet, Stored, folded

_ZIP, _XLS = b"PK\3\4", b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _XLS)
# python-calamine gives an error value, or a formula that was never calculated, as an empty entry. That would pass for a
# missing value, so these make text of them first. They cannot do so in an .xls, which is why xlrd reads those.
_AS_TEXT = (
    (rb' t="e"', rb' t="str"'),
    (rb'(<c r="\w+"(?: s="\d+")?)>(<f>[^<]*</f>)(?:<v ?/>|<v></v>|(?=</c>))', rb'\1 t="str">\2<v>#UNCALCULATED!</v>'),
    (rb'office:value-type="\w+" office:[\w-]*value="[^"]*" calcext:value-type="error"', rb'office:value-type="string"'),
)
# No date or duration is 1e9 days long, and python-calamine fails on a number that is formatted as one.
_UNFORMATTED = (rb' s="\d+"(?=(?: t="n")?>(?:<f>[^<]*</f>)?<v>-?(?:\d{10}|[1-9][\d.]*[eE]\+?0*(?:9|[1-9]\d)))', b"")
# A program that calculates no formula stores 0 for each, and asks the spreadsheet that opens the file to do so.
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ZEROS = (
    rb'(<c r="\w+"(?: (?:s|cm)="\d+")*)(?: t="n")?>(<f\b[^>]*(?:/>|>[^<]*</f>))<v>0</v>',
    rb'\1 t="str">\2<v>%b</v>' % UNCALCULATED.encode(),
)

SheetValues = Iterable[list[Any]]  # row by row, from the entry A1
Sheets = dict[str, Callable[[], SheetValues]]  # by name


def _unpacked(raw: bytes) -> io.BytesIO:
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(unpacked, "w") as target:
        if (size := sum(part.file_size for part in source.infolist())) > MAX_BYTES:
            raise MemoryError(f"would unpack to {size // 10**6:,} MB, over the limit of {MAX_BYTES // 10**6} MB")
        stale = False
        for part in sorted(source.infolist(), key=lambda part: not part.filename.endswith("workbook.xml")):
            with source.open(part) as file:
                data = file.read(part.file_size)  # and no more, whatever it really holds
            stale |= part.filename.endswith("workbook.xml") and bool(_ASKS_TO_CALCULATE.search(data))
            edits = [*_AS_TEXT, _UNFORMATTED, _ZEROS] if stale else [*_AS_TEXT, _UNFORMATTED]
            if part.filename.endswith(".xml"):
                for pattern, text in edits:
                    data = re.sub(pattern, text, data)
            target.writestr(part.filename, data)
    unpacked.seek(0)
    return unpacked


def _zipped_sheets(raw: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(_unpacked(raw))

    def values(name: str) -> SheetValues:
        sheet = book.get_sheet_by_name(name)
        return ([""] * sheet.start[1] + row for row in sheet.iter_rows()) if sheet.start else []  # type: ignore[index]

    return {name: partial(values, name) for name in book.sheet_names}


def _xls_sheets(raw: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())
    kinds: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: lambda days: xlrd.xldate_as_datetime(days, book.datemode),
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
        xlrd.XL_CELL_BOOLEAN: bool,
    }

    def values(sheet: Any) -> SheetValues:
        return [[kinds[c.ctype](c.value) if c.ctype in kinds else c.value for c in row] for row in sheet.get_rows()]

    return {sheet.name: partial(values, sheet) for sheet in book.sheets()}


def _cell(value: Any) -> str:
    if type(value) in (float, int):
        return Stored(repr(value).removesuffix(".0"))
    text = str(value).removesuffix(" 00:00:00")
    return (text if text.isascii() else clean(text).replace("−", "-")).strip()


def _chosen(names: list[str], wanted: str | int | None) -> list[str]:
    """Return the names of the sheets that the `wanted` one could be."""
    if wanted is None:
        return names
    found = names[wanted - 1 : wanted] if isinstance(wanted, int) else [n for n in names if folded(n) == folded(wanted)]
    if not found:
        raise ValueError(f"has no sheet {wanted!r}. Its sheets are {shown(names)}.")
    return found


@contextlib.contextmanager
def _reading(what: str) -> Iterator[None]:
    """Turn whatever a library raises into a refusal. A panic of python-calamine is not even an Exception."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except MemoryError as error:
        raise ValueError(f"{error}. Keep only the sheet and the columns that are needed.") from None
    except BaseException as error:
        raise ValueError(
            f"{what}: {str(error)[:200]}. If a spreadsheet opens it, save it as CSV, or as .xlsx with no password."
        ) from None


def _rows(sheets: Sheets, name: str, lines: Lines = ALL_LINES) -> Iterator[Row]:
    with _reading(f'the sheet "{name}" cannot be read'):
        for line, row in enumerate(sheets[name](), 1):
            # A stray entry makes many empty rows.
            if row.count("") < len(row) and line in lines and any(entries := list(map(_cell, row))):
                yield line, entries


def read(raw: bytes, wanted: str | int | None, lines: Lines) -> Sheet:
    with _reading("cannot be read as a workbook"):
        sheets = _xls_sheets(raw) if raw.startswith(_XLS) else _zipped_sheets(raw)
    names = _chosen(list(sheets), wanted)
    names = names if len(names) == 1 else [name for name in names if any(_rows(sheets, name))]
    if len(names) > 1:
        raise ValueError(f'has several sheets with data: {shown(names)}. Say which, as in sheet = "{names[0]}".')
    return Sheet(_rows(sheets, names[0], lines), names[0]) if names else Sheet(iter([]))
