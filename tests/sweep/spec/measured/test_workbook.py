"""Samples from .xlsx, .xls and .ods."""

import zipfile
from pathlib import Path

import pytest
from helpers import REFERENCE
from tables import read, write_table

from hedge_model import Samples
from sweep import InputError
from sweep.spec.measured import workbook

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
    with pytest.raises(InputError, match="line 3: the cell has a formula with no result"):
        read(write_table([["c"], [1], ["=1+1"], [3]], "xlsx"), missing="skip")


def test_a_workbook_that_is_too_large_or_damaged_is_refused(monkeypatch):
    whole = Path(write_table([["c"], [1]], "xlsx")).read_bytes()
    with zipfile.ZipFile("field.xlsx", "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings2.xml", bytes(3_000_000))
    monkeypatch.setattr("sweep.spec.measured.workbook.MAX_BYTES", 2_000_000)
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
