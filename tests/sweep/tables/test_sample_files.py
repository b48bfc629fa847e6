"""Files of samples, as people save them."""

import logging
from pathlib import Path

import numpy as np
import pytest
import tables
from helpers import quiet_load, write_spec

from hedge_model import Samples
from sweep import InputError, SweepWarning
from sweep.cli.sweeps import init
from sweep.spec import load

VALUES = [12.5, 1500, 0.25, 80]
CLEAN = "site,cAMP\nA,12.5\nB,1500\nC,0.25\nD,80\n"


def spec_for(**keys):
    return {"receptors": {"K_D": [1, 1000]}, "environment": {"samples": "field.csv", **keys}}


def read(contents, **keys):
    Path("field.csv").write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return quiet_load(spec_for(**keys)).model.environment


SAME = {
    "clean": CLEAN,
    "bare": "12.5\n1500\n0.25\n80",
    "bare with decimal commas": "12,5\n1500\n0,25\n80\n",
    "a header over decimal commas": "cAMP\n12,5\n1500,0\n0,25\n80,0\n",
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "points for thousands": "sep=;\nsite;cAMP\nA;12,5\nB;1.500\nC;0,25\nD;80\n",
    "quoted thousands": CLEAN.replace("1500", '"1,500"'),
    "spaces for thousands": CLEAN.replace("1500", "1\u202f500"),
    "quoted decimal commas": 'site,cAMP\nA,"12,5"\nB,1500\nC,"0,25"\nD,80\n',
    "a title": "Field data, 2024, north pond\n,\n" + CLEAN,
    "a title as wide as the table": "Field data, north pond\n" + CLEAN,
    "a title over one column": "Pond water\n\ncAMP\n12.5\n1500\n0.25\n80\n",
    "blank rows and spaces": "\n site , cAMP \n,\nA, 12.5 \n\nB,1500,\nC,.25\nD,8e1\n,\n",
    "row numbers": ",cAMP\n0,12.5\n1,1500\n2,0.25\n3,80\n",
    "comments": "# cAMP\n12.5\n1500\n# 7 was contaminated\n0.25\n80\n",
    "a unit in the header": "site,cAMP (µM)\nA,0.0125\nB,1.5\nC,0.00025\nD,0.08\n",
    "the same in a DOS code page": "site,cAMP [µM]\nA,0.0125\nB,1.5\nC,0.00025\nD,0.08\n".encode("cp850"),
    "units in the entries": "12.5 nM\n1.5uM\n250 pM\n80\n",
    "a column of units": "site,cAMP,unit\nA,12.5,nM\nB,1.5,uM\nC,250,pM\nD,80,nM\n",
    "a row of units": "site,cAMP\n-,uM\nA,0.0125\nB,1.5\nC,0.00025\nD,0.08\n",
    "labels with a hash": "#,cAMP\n#1,12.5\n# 2,1500\n3,0.25\n4,80\n",
    "a note of two lines": 'cAMP,error\n12.5,"cloudy,\nand cold"\n1500,\n0.25,\n80,\n',
    "a quote left open in a comment": '# cores of 2" diameter,"approx\n' + CLEAN,
    "the same over quoted entries": '# cores,"approx\n' + CLEAN.replace("site", '"site"'),
    "the same among the rows": CLEAN.replace("C,", '# spilt,"most\nC,') + "# end\n" * 40_000,
    "a comment of two lines": CLEAN.replace("C,", '# note,"cloudy,\nand cold"\nC,'),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "a code page": CLEAN.replace("A,", "Étang,").encode("cp1252"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "single spaces": CLEAN.replace(",", " "),
    "aligned left": "Pond water, 2024\n\nsite         cAMP (nM)\nNorth pond   12.5\nB            1500\n"
    "             0.25\nSouth weir   80\n",
    "aligned right": "  site   cAMP note\n     A   12.5   ok\n     B   1500\n     C   0.25   ok\n         80.0   ok\n",
    "aligned, with decimal commas": "site  cAMP\nA     12,5\nB     1500,0\nC     0,25\nD     80,0\n",
    "as R prints it": "  site    cAMP\n1    A   12.50\n2    B 1500.00\n3    C    0.25\n4    D   80.00\n",
    "spaces and quotes": '"site" "cAMP"\n"North pond" 12.5\n"B" 1500\n"C" 0.25\n"D" 80\n',
}


@pytest.mark.parametrize("contents", SAME.values(), ids=SAME)
def test_every_way_of_saving_gives_the_same_samples(contents):
    assert read(contents) == Samples(VALUES)


def test_columns_are_found_by_name_or_by_place(caplog):
    assert read(CLEAN.replace("cAMP", "2024"), column="2024") == Samples(VALUES)
    text = "Опыт 7\nглубина; Концентрация (uM) ;COUNT\n1;0,5;3\n2;2;1\n3;9;0\n"
    expected = Samples([500, 2000], [3, 1])
    with caplog.at_level(logging.INFO):
        assert read(text.encode("cp1251"), column="концентрация", weights="count") == expected
    assert caplog.messages == [
        'field.csv: 3 of 3 rows of "Концентрация (uM)", from uM, weighted by "COUNT": '
        "geometric mean 707.1 nM, sigma_mu 0.6003."
    ]
    assert read("n c\n3 500\n1 2000\n", column="c", weights="n") == expected
    assert read("# n c\n3 500\n1 200\n", column="c") == Samples([500, 200])
    assert read("500,3\n2000,1\n", column=1, weights=2) == read("n,c\n3,500\n1,2000\n", weights="N") == expected


@pytest.mark.parametrize(
    "value", ["0", "-3", "<0.1", "n.d.", "NaN", "inf", "#N/A", "1e99", "1_0", "below detection", "5?", "about 5"]
)
@pytest.mark.parametrize("layout", ["{}\n1\n2\n", "cAMP\n{}\n2\n", "\nsite,cAMP\nA,{}\nB,2\n", "a;cAMP\nA;1\n\nB;{}\n"])
def test_what_is_no_concentration_is_refused_with_its_line(layout, value):
    line = layout[: layout.index("{}")].count("\n") + 1
    with pytest.raises(InputError, match=rf"^spec: environment.samples: field.csv: line {line}: [^\n]*$"):
        read(layout.format(value))


@pytest.mark.parametrize(
    ("contents", "keys", "message"),
    [
        ("site,cAMP\nA,\nB,2\n", {}, "line 2: the value is missing"),
        ("site,cAMP\nA,1\nB,oops\nC,2\n", {}, "line 3: 'oops' is not a number"),
        ("site,cAMP\nA,oops\nB,2\n", {}, "line 2: 'oops' is not a number"),
        ("depth,cAMP\n1,5\n2,7\n", {}, r"several columns of numbers: \['depth', 'cAMP'\]"),
        ("1,5\n2,7\n", {}, "one number, or two columns"),
        ("a\tc\nA\t1,500\nB\t20\n", {}, "line 2: 1,500 is ambiguous: it could mean 1500 or 1.500"),
        ("a;c\nA;1.500\nB;20\n", {}, "1.500 is ambiguous"),
        ("a;c\nA;1.5\nB;2,5\n", {}, "line 3: 2,5 does not have the decimal mark"),
        ("site,cAMP\nA,1,5\nB,2\n", {"column": "cAMP"}, "line 2: has 3 entries"),
        ('site,cAMP\n"A,1\nB,2\nC,3\nD",4\n', {}, "quote left open"),
        ('cAMP,note\n5,ok\n12,"\n30,"\n45,ok\n', {}, "line 3: a quoted entry runs over"),
        ('cAMP,note\n5,ok\n12,"a, b\n30,ok\n', {}, "line 3: a quoted entry runs over"),
        ("<html><body><table><tr><td>c</td></tr>\n<tr><td>10</td></tr></table>", {}, "is a web page"),
        ("<!DOCTYPE html>\n<style>a;b</style>\n<TABLE>".encode("utf-16"), {"sheet": 1}, "is a web page"),
        ('<?xml version="1.0"?>\n<Workbook>', {"column": "c"}, "save it as a workbook or as CSV"),
        ("time conc\n1 300\n2 250\n", {}, "'1 300' could be one number, or two"),
        ("site n c\nA 1 5\nB 7\nC 2 6\nD 3 9\n", {"column": "n"}, "line 3: has 2 entries, where most rows have 3"),
        ("id,cAMP\n1,12 ng/mL\n2,30 ng/mL\n", {}, "several columns"),
        ("site,cAMP,note\nA,1,500\nB,300,ok\n", {"column": "cAMP"}, "1,500 could be one number"),
        ("log10 cAMP (nM)\n1\n2\n", {}, "logarithms"),
        ("LogConc_uM\n1\n2\n", {}, "logarithms"),
        ("log10conc (nM)\n1\n2\n", {}, "logarithms"),
        ("cAMP,unit\n1,uM\n2,ng/mL\n", {}, "line 3: its unit, 'ng/mL'"),
        ("Operator,Jane\nsite,cAMP\nA,12\n", {}, "If it is the header, give it as `column`"),
        ("a,b,cAMP\nA,x,1\n,Grand Total,1\n", {}, "'Grand Total' looks like a summary"),
        (CLEAN + "Mean,398\n", {}, "line 6: 'Mean' looks like a summary"),
        (CLEAN, {"column": "cGMP"}, "has no column 'cGMP'"),
        ("c,c\n1,2\n", {"column": "c"}, "2 columns named"),
        ("c,n\n1,-2\n", {"column": "c", "weights": "n"}, "line 2: -2 is negative"),
        ("cAMP\n", {}, "no rows of numbers"),
        (b"PK\3\4\0\0", {}, "save it as CSV"),
        ("1\n" * 1_000_001, {}, "limit of 1,000,000"),
        ("1\n" * 3_000_000, {}, "limit of 1,000,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_is_ambiguous_or_wrong_says_why(contents, keys, message):
    with pytest.raises(InputError, match=message):
        read(contents, **keys)


def test_the_path_is_relative_to_the_spec():
    Path("data").mkdir()
    np.savetxt("data/field.csv", VALUES, header="cAMP")
    spec = quiet_load(write_spec(spec_for(column="cAMP"), "data/spec.toml"))
    assert spec.model.environment == Samples(VALUES)
    assert (spec.axes["c_star"][0], spec.axes["sigma_mu"][0]) == pytest.approx((375000**0.25, np.log(VALUES).std()))
    with pytest.raises(InputError, match=r"field\.csv: cannot be read"):
        quiet_load(spec_for())


@pytest.mark.parametrize(
    ("contents", "keys", "values", "doubt"),
    [
        ("cAMP\n\nspilt\n2\n3\n", {}, [2, 3], "line 3, 'spilt', is taken for the header"),
        ("A,12\nsite,cAMP\nC,4\nD,5\n", {"column": "cAMP"}, [4, 5], "line 1 has a number in that column"),
        ("A,12,cloudy\nB,lost\nC,4\nD,5\n", {}, [4, 5], "line 1 has a number in that column"),
        ("# cAMP (uM)\n# pond\n4\n5\n", {}, [4, 5], "line 1 says 'uM', but the numbers are taken to be in nM"),
        ("cAMP (ng/mL)\n4\n5\n", {}, [4, 5], "ng/mL cannot be converted .* without molar_mass"),
        ('site,cAMP\nA,"1,525"\nC,3\n', {}, [1525, 3], "1,525 is taken for 1525"),
        ("site;cAMP\nA;1,500\nB;3\n", {}, [1.5, 3], "1,500 is taken for 1.500"),
        ("site,cAMP\nA,4\nSD,5\n", {}, [4, 5], "line 3: 'SD' is taken for a sample"),
        ("# A,12\nB,4\nC,5\n", {}, [4, 5], "line 1 is taken for the header, though it has a number"),
        (
            ",1,2\nA,7,4\nB,7,5\n",
            {"column": 3},
            [2, 4, 5],
            "line 1: counted among the samples, though without the label",
        ),
        ('site,note,cAMP\na,"weighed\n1,2,3\n4,5,6",10\nb,,40\n', {}, [10, 40], "line 2: .* taken for a note"),
        ('cAMP,note\n10,"tubes:\n1\n2"\n40,\n', {}, [10, 40], "line 2: .* taken for a note"),
        ("site,2024\nA,4\nB,5\n", {}, [2024, 4, 5], "line 1: 2024 is taken for a sample"),
        ("Pond water\nsite;2024\nA;4\nB;5\n", {}, [2024, 4, 5], "line 2: 2024 is taken for a sample"),
    ],
)
def test_what_is_only_likely_is_warned_of(contents, keys, values, doubt):
    Path("field.csv").write_text(contents)
    with pytest.warns(SweepWarning, match=doubt):
        assert load(spec_for(**keys)).model.environment == Samples(values)


@pytest.mark.parametrize(
    "header",
    [
        "c (µmol L-1)",
        "CAMP (UM)",
        "c (um)",
        "c (µM) mean",
        "c (micromolar)",
        "c-uM",
        "c..uM.",
        "c_µM",
        "c\nuM",
        "Ca2+ [uM]",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp850"])
def test_a_unit_in_the_header_is_converted_however_it_is_written(header, encoding):
    assert read(f"{header}\n1.5\n20\n".encode(encoding)) == Samples([1500, 20000])


@pytest.mark.parametrize("header", ["5-HT (nM)", "\"3',5'-cAMP\"", "Na", "pm10", "site M1", "cAMP at 3 pm", "LOGAN"])
def test_an_odd_header_is_neither_a_value_nor_a_unit(header):
    assert read(f"{header}\n1.5\n20\n") == Samples([1.5, 20])


def test_init_writes_the_examples_samples_beside_it_and_over_no_others():
    Path("here").mkdir()
    for name in ("one.toml", "two.toml"):
        init("measured", f"here/{name}")
    assert quiet_load("here/two.toml").model.environment.weights.sum() == 40
    assert "Synthetic" in Path("here/measured.csv").read_text()
    Path("measured.csv").write_text("mine")
    with pytest.raises(InputError, match=r"measured\.csv: was not written"):
        init("measured", None)
    assert Path("measured.csv").read_text() == "mine" and not Path("measured.toml").exists()


@pytest.mark.parametrize("events", [1, 3000])
def test_pangaeas_description_is_a_comment_of_any_length(events):
    event = "\tPS1/2 * LATITUDE: 54.1 * LONGITUDE: 7.9 * DATE/TIME: 2010\n"
    text = f"/* DATA DESCRIPTION:\nEvent(s):{event * events}Size:\t4 data points\n*/\n"
    text += "Event\tDepth [m]\t[NO3]- [µmol/l]\nPS1\t1\t2.5\nPS1\t5\t8\n"
    assert read(text, column="[NO3]- [µmol/l]") == read(text, column=3) == Samples([2500, 8000])


@pytest.mark.parametrize("name", ["[NO3]-", "Si(OH)4"])
def test_a_name_with_brackets_of_its_own_needs_no_unit(name):
    assert read("[NO3]- [µmol/l],Si(OH)4 (uM)\n2,2\n8,8\n", column=name) == Samples([2000, 8000])


@pytest.mark.parametrize("separator", [" ", "\t"])
def test_rs_write_table_has_no_header_over_the_numbers_of_its_rows(separator):
    text = '"depth" "NO3_uM"\n"1" 5 2.5\n"3" 6 8\n"4" 7 4\n'.replace(" ", separator)
    expected = Samples([2500, 8000, 4000])
    assert tables.read(text, column=3) == (expected, "")
    samples, warnings = tables.read(text, column="NO3_uM")
    assert samples == expected and "the header is one name short" in warnings


def test_a_short_row_of_units_between_single_spaces_is_not_shifted():
    with pytest.raises(InputError, match="line 2"):
        read("site NO3 PO4\nuM nM\nA 5 1\nB 7 2\n", column="NO3")


def test_aligned_text_may_have_an_empty_cell_in_most_rows():
    rows = ["A            1", "B     2", "C            3", "D     4", "E     5      6", "F            7", "G     8"]
    text = "site  c_nM   depth\n" + "\n".join(rows)
    assert read(text, column="c_nM", missing="skip") == read(text, column=2, missing="skip") == Samples([2, 4, 5, 8])
