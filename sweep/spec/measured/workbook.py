"""The cells of one sheet of a workbook: what is stored in them, and not how it is shown."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from ..text import clean
from ..values import shown
from .cells import MAX_BYTES, Row, Sheet, Stored, folded
from .lines import Lines

_ZIP, _XLS = b"PK\3\4", b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _XLS)
# python-calamine gives an error value, or a formula that was never calculated, as an empty cell. That would pass for a
# missing value, so these make text of them first. They cannot do so in an .xls, which is why xlrd reads those.
_AS_TEXT = (
    (rb' t="e"', rb' t="str"'),
    (rb'(<c r="\w+"(?: s="\d+")?)>(<f>[^<]*</f>)(?:<v ?/>|<v></v>|(?=</c>))', rb'\1 t="str">\2<v>#UNCALCULATED!</v>'),
    (rb'office:value-type="\w+" office:[\w-]*value="[^"]*" calcext:value-type="error"', rb'office:value-type="string"'),
)

Values = Iterable[list[Any]]  # row by row, from the cell A1
Sheets = dict[str, Callable[[], Values]]  # by name


def _unpacked(raw: bytes) -> io.BytesIO:
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(unpacked, "w") as target:
        if (size := sum(part.file_size for part in source.infolist())) > MAX_BYTES:
            raise MemoryError(f"would unpack to {size // 10**6:,} MB, over the limit of {MAX_BYTES // 10**6} MB")
        for part in source.infolist():
            with source.open(part) as file:
                data = file.read(part.file_size)  # and no more, whatever it really holds
            for pattern, text in _AS_TEXT if part.filename.endswith(".xml") else ():
                data = re.sub(pattern, text, data)
            target.writestr(part.filename, data)
    unpacked.seek(0)
    return unpacked


def _zipped_sheets(raw: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(_unpacked(raw))

    def values(name: str) -> Values:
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

    def values(sheet: Any) -> Values:
        return [[kinds[c.ctype](c.value) if c.ctype in kinds else c.value for c in row] for row in sheet.get_rows()]

    return {sheet.name: partial(values, sheet) for sheet in book.sheets()}


def _cell(value: Any) -> str:
    if type(value) in (float, int):
        return Stored(repr(value).removesuffix(".0"))
    text = str(value).removesuffix(" 00:00:00")
    return (text if text.isascii() else clean(text).replace("−", "-")).strip()


def _rows(values: Values) -> Iterator[Row]:
    for line, row in enumerate(values, 1):
        if row.count("") < len(row) and any(cells := list(map(_cell, row))):  # a stray cell makes many empty rows
            yield line, cells


def _chosen(names: list[str], wanted: str | int | None) -> list[str]:
    """Those that it could be."""
    if wanted is None:
        return names
    found = names[wanted - 1 : wanted] if isinstance(wanted, int) else [n for n in names if folded(n) == folded(wanted)]
    if not found:
        raise LookupError(f"has no sheet {wanted!r}. Its sheets are {shown(names)}.")
    return found


def read(raw: bytes, wanted: str | int | None, lines: Lines) -> Sheet:
    try:
        sheets = _xls_sheets(raw) if raw.startswith(_XLS) else _zipped_sheets(raw)
        names = _chosen(list(sheets), wanted)
        names = names if len(names) == 1 else [name for name in names if any(_rows(sheets[name]()))]
        values = sheets[names[0]]() if names else []
    except MemoryError as error:
        raise ValueError(f"{error}. Keep only the sheet and the columns that are needed.") from None
    except Exception as error:  # each library has its own
        if type(error) is LookupError:
            raise ValueError(str(error)) from None
        raise ValueError(
            f"cannot be read as a workbook: {str(error)[:200]}. If a spreadsheet opens it, save it as CSV, or as .xlsx "
            "with no password."
        ) from None
    if len(names) > 1:
        raise ValueError(f'has several sheets with data: {shown(names)}. Say which, as in sheet = "{names[0]}".')
    return Sheet((row for row in _rows(values) if row[0] in lines), names[0] if names else "")
