"""The unit of a table's numbers is known, or the user is told that it is not."""

import random
import re
import tomllib

import numpy as np
import pytest
from tables import FORMATS, read, write_table

from hedge_model import Samples
from sweep import InputError

MICROMOLAR = Samples([2000, 8000, 4000])


def under(header):
    return f"site,{header}\nA,2\nB,8\nC,4\n"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        *(
            (under(name), {})
            for name in ["NO3_umol_L", "Nitrate_umolL", "NO3..umol.l.", "NO3_umol_kg", "NO3 (µmol l⁻¹)"]
        ),
        *((under(name), {}) for name in ["NO3 in micromoles per litre", "NO3 [mmol m-3]", "NITRAT_UMOL/KG", "c/uM"]),
        (under("IL8_ng_ml"), {"molar_mass": 1}),
        (under("doc_mg_l"), {"molar_mass": 1000}),
        (under("NO3"), {"column_unit": "umol/kg"}),
        (under("THF_M"), {"column_unit": "uM"}),
        ("unit,site,c\nuM,A,2\nuM,B,8\nuM,C,4\n", {}),
        ("c,site,u\n2,A,uM\n8,B,uM\n4000,C,nM\n", {}),
        ("c,unit\n2000,pg/mL\n8,ng/mL\n4,ng/mL\n", {"molar_mass": 1}),
        ("PO4,PO4_unit,NO3,NO3_unit\n1,mM,2,uM\n1,mM,8,uM\n1,mM,4,uM\n", {"column": "NO3"}),
        ("dose,dose unit,c (uM)\n1,mM,2\n1,mM,8\n1,mM,4\n", {"column": "c"}),
        ("a,c,b\nuM,2,mM\nuM,8,mM\nuM,4,mM\n", {"column_unit": "a"}),
        ("c (uM),sex\n2,M\n8,F\n4,M\n", {}),
        ("depth,c\nm,umol/kg\n1,2\n2,8\n3,4\n", {"column": "c"}),
        ("salinity,c\n1e-3,umol/kg\n35,2\n34,8\n35,4\n", {"column": "c"}),
        ("c\n2 uM\n8000\n4000\n", {"column_unit": "nM"}),
        ("what,c,unit\n" + "T,12,degC\n" * 1500 + "N,2,uM\nN,8,uM\nN,4,uM\n", {"where": {"what": "N"}}),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_stated_unit_is_converted_without_a_warning(text, keys):
    assert read(text, **keys) == (MICROMOLAR, "")


@pytest.mark.parametrize(
    ("text", "keys", "factor", "warning"),
    [
        (under("NO3"), {}, 1, "no known unit.*column_unit"),
        (under("NO3 (ppb)"), {}, 1, "no known unit.*column_unit"),
        (under("NO3 (kmol/L)"), {}, 1, "no known unit.*column_unit"),
        (under("THF_M"), {}, 1e9, "taken to say M.*column_unit"),
        (under("NO3uM"), {}, 1e3, "taken to say uM.*column_unit"),
        (under("cAMP after 10 uM"), {}, 1e3, "taken to say uM.*column_unit"),
        (under("uptake (umol/L/h)"), {}, 1e3, "taken to say umol/L.*column_unit"),
        (under("c x1000 (uM)"), {}, 1e3, "taken to say uM.*column_unit"),
        (under("NO3...mol.l."), {}, 1e9, "taken to say mol.l.*column_unit"),
        (under("IL8_pg_ml"), {}, 1, "without molar_mass.*as they stand"),
        (under("c (mM)"), {"column_unit": "uM"}, 1e3, "overrides the header"),
        ("site,c\n,mM\nA,2\nB,8\nC,4\n", {"column_unit": "uM"}, 1e3, "overrides the row of units"),
        ("site,c\n,ppb\nA,2\nB,8\nC,4\n", {}, 1, "'ppb' is none of the units.*column_unit"),
        ("c (nM),unit\n2,uM\n8,uM\n4,uM\n", {}, 1e3, "not from the header.*column_unit"),
        ("c,sd,unit\n2,1,uM\n8,1,uM\n4,1,uM\n", {"column": "c"}, 1e3, 'taken from the column "unit".*column_unit'),
        ("c,sex\n2,M\n8,M\n4,M\n", {}, 1e9, 'taken from the column "sex"'),
        ("c (uM),unit\n2,ppb\n8,ppm\n4,ppb\n", {}, 1e3, "no known units.*column_unit"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_unit_in_doubt_is_warned_of_with_the_reading_taken(text, keys, factor, warning):
    samples, warnings = read(text, **keys)
    assert samples == Samples(np.array([2, 8, 4]) * factor) and re.search(warning, warnings)


def test_the_specs_units_may_be_a_mass_or_a_label():
    assert read(under("IL8_pg_ml"), "ng/mL") == (Samples([0.002, 0.008, 0.004]), "")
    assert read(under("c (uM)"), "ug/L", molar_mass=62) == (Samples([124, 496, 248]), "")
    assert read(under("c (ppb)"), "ppb") == read(under("c"), "ppb", column_unit="ppb") == (Samples([2, 8, 4]), "")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("unit,c\npg/mL,2\nng/mL,8\n", {}, "one of several.*molar_mass"),
        ("c,note,unit\n2,ok,uM\n8,ok,ppb\n", {}, "line 3: its unit, 'ppb'"),
        ("c,u\n2,ppm\n8,ppb\n", {"column_unit": "u"}, "one of several"),
        (under("c"), {"column_unit": "furlongs"}, "neither one of its headers nor one of the units"),
        (under("c (uM)"), {"column_unit": 9}, "has no column 9"),
        (under("c (uM)"), {"units": "ng/mL"}, "without molar_mass"),
        (under("c"), {"molar_mass": 0}, "molar_mass: 0 is zero"),
    ],
)
def test_units_that_cannot_be_reconciled_are_refused(text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


# Spellings, and how many nM one of each is at 50 g/mol.
KNOWN = {"uM": 1e3, "pM": 1e-3, "mmol/L": 1e6, "µmol l⁻¹": 1e3, "umol_kg": 1e3, "nmolL": 1, "nmol.ml.": 1e3}
KNOWN |= {"picomoles per millilitre": 1, "mmol/m³": 1e3, "pg/mL": 0.02, "mg_dl": 2e5, "UG/L": 20, "mol/L": 1e9}
UNKNOWN = {"ppb": 20, "mcmol/L": 1e3, "mikro mol/l": 1e3, "mcg/dL": 200, "kmol/m3": 1e9, "?mol/L": 1e3, "mu M": 1e3}
UNKNOWN |= {"umol/100mL": 1e4, "10^-6 mol/L": 1e3, "nmol/cm3": 1e3, "mEq/L": 1e6, "mg%": 2e5, "10 uM": 1e4}
UNKNOWN |= {"umol/dm3": 1e3, "мкмоль/л": 1e3, "ug N/L": 20, "1e-3 M": 1e6, "umol/L x 1000": 1e6, "umol/5 L": 200}


def random_table(rng):
    """Its rows, its keys, the samples in nM, and whether the reader should be sure of them."""
    layout = rng.choice(["brackets", "suffix", "row", "before", "after", "far", "cells", "key", "nowhere"])
    pool, count = rng.choice([KNOWN, KNOWN, KNOWN | UNKNOWN, UNKNOWN]), rng.randint(3, 9)
    mixed = layout in ("before", "after", "far", "cells") and rng.random() < 0.5
    units = rng.choices(list(pool), k=count) if mixed else [rng.choice(list(pool))] * count
    numbers = [rng.randint(1, 9999) / 100 for _ in units]
    name = {"brackets": f"NO3 ({units[0]})", "suffix": f"NO3{rng.choice('_ ')}{units[0]}"}.get(layout, "NO3")
    columns = {"site": [f"S{i}" for i in range(count)], name: numbers, "note": ["ok"] * count}
    if layout == "cells":
        columns[name] = [f"{number} {unit}" for number, unit in zip(numbers, units, strict=True)]
    rows = [list(row) for row in zip(*([name, *cells] for name, cells in columns.items()), strict=True)]
    if place := {"before": 1, "after": 2, "far": 3}.get(layout):
        for row, unit in zip(rows, [rng.choice(["unit", "Einheit"]), *units], strict=True):
            row.insert(place, unit)
    keys = {"column": name, "molar_mass": 50, "column_unit": units[0] if layout == "key" else None}
    if rng.random() < 0.3:
        rows.insert(rng.randint(1, count), [rng.choice(["NA", -999]) if cell == name else "" for cell in rows[0]])
        keys["missing"] = "skip"
    rows[1:1] = [["-", units[0], "-"]] * (layout == "row")
    rows[:0] = [["Spring cruise"], []] * (rng.random() < 0.3)
    if rng.random() < 0.2:
        del keys["molar_mass"]
    sure = pool is KNOWN and layout != "nowhere" and "molar_mass" in keys and (layout, units[0]) != ("suffix", "mol/L")
    expected = [number * pool[unit] for number, unit in zip(numbers, units, strict=True)]
    return rows, {key: value for key, value in keys.items() if value}, expected, sure


@pytest.mark.parametrize("form", FORMATS)
def test_any_table_is_read_right_or_the_key_is_named(form, count=150):
    rng = random.Random(form)
    for _ in range(count):
        rows, keys, expected, sure = random_table(rng)
        try:
            samples, said = read(write_table(rows, form), **keys)
            right = np.repeat(samples.values, samples.weights.astype(int)) == pytest.approx(sorted(expected), rel=1e-12)
        except InputError as error:
            right, said = False, str(error)
        assert (right and not said) or (not sure and re.search("column_unit|molar_mass", said)), (rows, keys, said)


PORTAL = """\
CharacteristicName,ResultMeasureValue,ResultMeasure/MeasureUnitCode,Limit/MeasureValue,Limit/MeasureUnitCode
Nitrate,2,mg/l as N,40,ug/l
Phosphorus,2,ug/l,0.04,mg/l
Phosphorus,0.008,mg/l,0.04,mg/l
"""


@pytest.mark.parametrize(
    ("text", "keys", "values"),
    [
        ("c,sd,unit\n2,1,uM\n8,1,nM\n", {}, [2000, 8000]),
        ("c,unit\n2,ppm\n8,ppb\n", {}, [2000, 8000]),
        ("c,unit\n2,nM\n8,uM as N\n4,\n", {}, [2, 8000, 4000]),
        (PORTAL, {"column": "ResultMeasureValue", "where": {"CharacteristicName": "Phosphorus"}}, [2000, 8]),
    ],
)
def test_one_column_unit_never_hides_a_column_of_several(text, keys, values):
    samples, warnings = read(text, **{"column": "c", "column_unit": "uM"} | keys)
    assert samples == Samples(values) and re.search('the column "(unit|ResultMeasure/)', warnings)


def test_column_unit_says_how_far_it_reaches_in_a_column_of_several():
    assert 'column_unit = "uM" replaces no known one' in read("c,unit\n2,nM\n8,ppb\n", column_unit="uM")[1]


def test_an_unknown_unit_is_not_replaced_by_that_of_other_numbers():
    keys = {"column": "ResultMeasureValue", "where": {"CharacteristicName": "Nitrate"}, "molar_mass": 10}
    samples, warnings = read(PORTAL, **keys)
    assert samples == Samples([2]) and re.search("(?s)'mg/l as N'.*no known unit.*column_unit", warnings)
    assert read(PORTAL, column_unit="mg/L", **keys) == (Samples([2e5]), "")


@pytest.mark.parametrize(
    "text",
    [
        "c (uM),dose unit\n2,mM\n8,mM\n4,mM\n",
        "medium,c (uM)\ng/L,2\ng/L,8\ng/L,4\n",
        "c (uM),sex\n2,M\n8,M\n4,M\n",
        "result unit,value\nuM,2\nuM,8\nuM,4\n",
        "2,1,uM\n8,1,uM\n4,1,uM\n",
    ],
)
def test_a_column_in_doubt_yields_to_the_header_and_the_advice_settles_it(text):
    keys = {"column": 1} if text[0] == "2" else {}
    samples, warnings = read(text, **keys)
    assert samples == MICROMOLAR
    assert read(text, **keys, **tomllib.loads(re.search(r"write (.*) if", warnings)[1])) == (MICROMOLAR, "")


def test_a_ward_is_no_unit():
    assert read("unit,site,c (uM)\nICU,A,2\nM,B,8\nER,C,4\n") == (MICROMOLAR, "")


@pytest.mark.parametrize("keys", [{"missing": ["c (nM)", "c (uM)"]}, {"where": {"site": "A"}}])
def test_a_second_header_with_another_unit_is_warned_of(keys):
    text = "site,c (uM)\nA,2\nA,8\n\nsite,c (nM)\nA,4\n"
    assert "line 5: 'c (nM)' gives a unit, which is not applied" in read(text, **keys)[1]
    samples, warnings = read(text.replace("nM", "uM"), **keys)
    assert samples == MICROMOLAR and "repeats the header" in warnings and "unit" not in warnings


def test_column_unit_settles_a_unit_in_a_third_row_of_headers():
    text, keys = "site,c (nM)\n,mean\n,uM\nA,2\nB,8\nC,4\n", {"missing": ["mean", "uM"]}
    assert "line 3: 'uM' gives a unit" in read(text, **keys)[1]
    assert read(text.replace(" (nM)", ""), column_unit="uM", **keys) == (MICROMOLAR, "")
