"""Samples from .xlsx, .xls and .ods."""

import datetime
import re
import zipfile
from pathlib import Path

import pytest
from helpers import REFERENCE
from tables import read, write_table

from hedge_model import Samples
from sweep import InputError
from sweep.tables import workbook

KINDS = pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])


@KINDS
def test_a_sheet_is_named_only_where_several_have_data(form):
    rows, expected = [[], ["", "site", "c (nM)"], ["", "A", 1.125], ["", "B", "2,5"]], (Samples([1.125, 2.5]), "")
    assert read(write_table(rows, form, empty=[])) == expected
    path = write_table(rows, form, notes=[["Collected in spring"]])
    assert read(path, sheet="Data") == read(path, sheet=2, column=3) == expected
    with pytest.raises(InputError, match=r"several sheets with data: \['notes', 'data'\].*sheet = "):
        read(path)
    with pytest.raises(InputError, match="has no sheet 'bottles'"):
        read(path, sheet="bottles")


@KINDS
def test_what_a_spreadsheet_stored_counts_and_not_what_it_shows(form):
    path = str(REFERENCE / f"formatted.{form}")
    assert read(path, column="rounded", column_unit="nM") == (Samples([1234.5678, 0.25, 0.125]), "")
    with pytest.raises(InputError, match="line 3: 2024-03-01 is a date"):
        read(path, column="dated", missing="skip")
    with pytest.raises(InputError, match="line 3: '#DIV/0!' is an error value"):
        read(path, column="failed", missing="skip")
    assert read(path, column="failed", missing=["#DIV/0!"])[0] == Samples([5])  # beside a #N/A


def test_a_formula_that_was_never_calculated_is_not_a_missing_value():
    with pytest.raises(InputError, match="line 3: the entry has a formula with no result"):
        read(write_table([["c"], [1], ["=1+1"], [3]], "xlsx"), missing="skip")


def test_a_workbook_that_is_too_large_or_damaged_is_refused(monkeypatch):
    whole = Path(write_table([["c"], [1]], "xlsx")).read_bytes()
    with zipfile.ZipFile("field.xlsx", "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings2.xml", bytes(3_000_000))
    monkeypatch.setattr("sweep.tables.workbook.MAX_BYTES", 2_000_000)
    with pytest.raises(InputError, match="would unpack to 3 MB, over the limit"):
        read("field.xlsx")
    for damaged in (whole[:-200], Path(write_table([["c"], [1]], "xls")).read_bytes()[:700]):
        Path("field.xlsx").write_bytes(damaged)
        with pytest.raises(InputError, match="cannot be read as a workbook"):
            read("field.xlsx")


def test_the_empty_rows_above_a_stray_cell_are_not_converted(monkeypatch):
    converted, convert = [], workbook._cell
    monkeypatch.setattr(workbook, "_cell", lambda value: converted.append(value) or convert(value))
    path = write_table([["c (nM)"], [1], [2], *[[]] * 1000, [""] * 9 + [" "]], "xlsx")
    assert read(path) == (Samples([1, 2]), "") and len(converted) < 100


def edited(path, *changes):
    """The workbook, with each pattern of its XML replaced."""
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, text in parts.items():
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            book.writestr(name, text)
    return path


ZEROS = (r"<v ?/>|<v></v>", "<v>0</v>")  # as XlsxWriter stores a formula's result


@pytest.mark.parametrize("formula", ["<f>", '<f t="array" ref="A3">'])
def test_nor_is_it_taken_for_a_zero_without_a_word(formula):
    path = edited(write_table([["c (nM)"], [10], ["=A2*4"], [0]], "xlsx"), ZEROS, ("<f>", formula))
    samples, warnings = read(path, non_detects=1)
    assert samples == Samples([10, 1, 1]) and "line 3: an uncalculated formula" in warnings
    with pytest.raises(InputError, match=r"line 3: .* uncalculated"):
        read(path)
    assert read(edited(path, (' fullCalcOnLoad="1"', "")), non_detects=1) == (samples, "")


def test_that_holds_for_every_column_in_use_and_no_other():
    path = edited(write_table([["c (nM)", "n"], [10, 1], [20, "=B2"], [40, 0]], "xlsx"), ZEROS)
    assert read(path, column="c") == (Samples([10, 20, 40]), "")
    for keys in ({"weights": "n"}, {"where": {"n": {"min": 1}}}):
        assert "line 3: an uncalculated formula" in read(path, column="c", **keys)[1]


@pytest.mark.parametrize("kind", [datetime.date(2024, 3, 1), datetime.timedelta(days=45352)])
@pytest.mark.parametrize("days", ["-1E+20", "2000000000", "1e300", "-999999999", "3000000", "-1"])
def test_an_impossible_date_in_another_column_does_no_harm(kind, days, capfd):
    path = edited(write_table([["day", "c (nM)"], [kind, 10], [kind, 40]], "xlsx"), (r">45352(\.0)?<", f">{days}<"))
    assert read(path, column="c") == (Samples([10, 40]), "") and not capfd.readouterr().err


def test_a_panic_of_the_library_is_a_refusal_that_names_the_sheet():
    rows = [["day", "c (nM)"], [datetime.date(2024, 3, 1), 10]]
    path = edited(write_table(rows, "xlsx"), (r">45352(\.0)?<", ">-0.1E+21<"))
    with pytest.raises(InputError, match=r'the sheet "data" cannot be read: .*out of bounds'):
        read(path, column="c")
