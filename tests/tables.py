"""Tables of samples in every format, and what the reader makes of them."""

import csv
import re
import tomllib
import warnings
from pathlib import Path

import numpy as np

from sweep.spec import load

FORMATS = ("csv", "tsv", "semicolons", "aligned", "xlsx", "xls", "ods")


def _write_xls(path, sheets):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value)
    book.save(path)


def _write_xlsx(path, sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if value == "" else value for value in row])
    book.save(path)


def _write_ods(path, sheets):
    from odf import opendocument, table, text

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row:
                kind = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
                line.addElement(cell := table.TableCell(**kind))
                cell.addElement(text.P(text=str(value)))
    book.save(path)


def write_table(rows, form, **other_sheets):
    """Returns the file's name."""
    path = f"field.{form}"
    if writer := {"xls": _write_xls, "xlsx": _write_xlsx, "ods": _write_ods}.get(form):
        writer(path, other_sheets | {"data": rows})
    elif form == "aligned":
        lines = ("".join(f"{value!s:<34}" for value in row).rstrip() + "\n" for row in rows)
        Path(path).write_text("".join(lines), encoding="utf-8")
    else:
        if form == "semicolons":
            rows = [[str(v).replace(".", ",") if isinstance(v, float) else v for v in row] for row in rows]
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter={"csv": ",", "tsv": "\t", "semicolons": ";"}[form]).writerows(rows)
    return path


def read(source, units="nM", **keys):
    """The samples, and the warnings as one text. A `source` of several lines is a file's text."""
    if isinstance(source, str) and "\n" in source:
        Path("field.csv").write_text(source, encoding="utf-8")
        source = "field.csv"
    spec = {"receptors": {"K_D": "any", "units": units}, "environment": {"samples": source, **keys}, "grid": {"R": 1}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return load(spec).model.environment, "\n".join(str(warning.message) for warning in caught)


def follow_advice(message, which=0):
    """The key `lines`, as a message gives it."""
    return tomllib.loads(re.findall(r"lines = (?:\{.*?\}|\[.*?\])", str(message))[which])


PONDS = ("Mill pond", "Weir", "North bay", "Old harbour", "Creek")
LABELS = {
    "numbers": lambda i, rng: i + 1,
    "codes": lambda i, rng: f"S{i + 1:02}",
    "wells": lambda i, rng: f"{'ABCDEFGH'[i % 8]}{i // 8 + 1}",
    "days": lambda i, rng: str(np.datetime64("2024-03-01") + np.timedelta64(7 * i, "D")),
    "a few places": lambda i, rng: rng.choice(PONDS),
    "names": lambda i, rng: "".join(rng.choice(list("abcdefghij"), 5)),
    "none": None,
}


def ordinary_table(rng):
    """Rows of 3 to 300 samples from one log-normal, below a header, and the digits that they are printed with."""
    count, digits = round(np.exp(rng.uniform(np.log(3), np.log(300)))), int(rng.integers(2, 6))
    values = rng.lognormal(rng.uniform(-2, 7), rng.uniform(0.1, 2.5), count)
    columns = {"c (nM)": [printed(value, digits) for value in values]}
    if label := LABELS[rng.choice(list(LABELS))]:
        columns = {"sample": [label(i, rng) for i in range(count)]} | columns
    if rng.random() < 0.5:
        columns["tide"] = rng.choice(["ebb", "flood"], count)
    if rng.random() < 0.3:
        columns["note"] = rng.choice(["", "cloudy"], count, p=[0.9, 0.1])
    return [list(columns), *map(list, zip(*columns.values(), strict=True))], digits


def printed(value, digits):
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="k").rstrip(".")
