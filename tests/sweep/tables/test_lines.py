"""The key `lines`, and the advice to use it."""

import logging
import re

import pytest
from tables import FORMATS, follow_advice, read, write_table

from hedge_model import Samples
from sweep import InputError

PLATE = [["Plate:", "Plate1"], ["", 1, 2, 3, 4], *[[row, 0.11, 0.52, 0.93, 1.21] for row in "ABC"], []]
RESULTS = [["Sample", "Well", "Conc (nM)"], ["u1", "A1", 10], ["u2", "A2", 40]]


@pytest.mark.parametrize("form", FORMATS)
def test_the_reader_sees_those_lines_alone_and_says_so(form, caplog):
    path = write_table([*PLATE, *RESULTS, ["Exported by", "the reader", 7]], form)
    with caplog.at_level(logging.INFO):
        assert read(path, lines={"min": 7, "max": 9}) == (Samples([10, 40]), "")
    assert re.search(r'2 of 2 rows of "Conc \(nM\)".* in lines 7 to 9:', caplog.text)
    assert read(path, lines=[{"min": 9, "max": 9}, {"min": 7, "max": 7}]) == (Samples([40]), "")


@pytest.mark.parametrize("form", ["csv", "tsv", "xlsx"])
def test_a_column_of_a_later_table_is_pointed_to(form):
    path = write_table(PLATE + RESULTS, form)
    with pytest.raises(InputError, match="line 7 has it") as caught:
        read(path, column="Conc (nM)")
    assert read(path, column="Conc (nM)", **follow_advice(caught.value)) == (Samples([10, 40]), "")


@pytest.mark.parametrize("above", ['a;b;"c\n' * 40_000, "1\t2\n" * 9], ids=["long, with open quotes", "tabs"])
@pytest.mark.parametrize("table", ["site,c (nM)\nA,10\nB,oops\n", "site   c (nM)\nA      10\nB      oops\nC      7\n"])
def test_other_lines_have_no_say_in_the_format_and_lines_keep_their_numbers(above, table):
    count = above.count("\n")
    with pytest.raises(InputError, match=f"line {count + 3}: 'oops'"):
        read(above + table, lines={"min": count + 1})


def test_lines_between_ranges_are_no_empty_entries():
    assert read("c (nM)\n10\nx\n\n40\n", lines=[{"max": 2}, {"min": 5}]) == (Samples([10, 40]), "")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("/begin\n/fields=depth,NO3\n/units=m,nmol/L\n/end\n1,10\n5,40\n", {"column": 2, "column_unit": "nM"}),
        ("site,c (nM)\nA,10\nB,40\nExported by,Jane\nOn,Monday\n", {}),
        ("site,c (nM)\nA,10\nB,40\nwell,raw,blank\nA1,5,6\n", {"column": "c"}),
        ("site,c (nM)\nA,10\nB,40\nMean,25\nSD,21\n", {}),
        ("Run,7\nsite,c (nM)\nA,10\nB,40\nMean,25\n", {"lines": {"min": 2}}),
    ],
)
def test_a_refusal_for_a_block_of_rows_advises_the_lines_without_it(text, keys):
    with pytest.raises(InputError) as caught:
        read(text, **keys)
    assert read(text, **keys | follow_advice(caught.value, -1)) == (Samples([10, 40]), "")


def test_so_does_the_warning_of_a_number_above_the_header():
    text = "Run,12\nsite,c (nM)\nA,10\nB,40\n"
    assert read(text, column="c", **follow_advice(read(text, column="c")[1])) == (Samples([10, 40]), "")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (7, "is not a range of lines"),
        ([2, 3], "is not a range of lines"),
        ([], "is not a range of lines"),
        ({}, "is not a range of lines"),
        ({"from": 2}, "not a key here"),
        ({"min": 0}, "0 is zero"),
        ({"max": 2.5}, "not a whole number"),
        ({"min": 3, "max": 2}, "Swap them"),
        ({"min": 9}, "no rows of numbers in lines 9 to the end"),
        ({"min": 2}, "no header in lines 2 to the end"),
    ],
)
def test_lines_that_cannot_be_followed_are_refused(lines, message):
    with pytest.raises(InputError, match=message):
        read("site,c (nM)\nA,10\nB,40\n", column="c", lines=lines)


def test_a_list_has_no_lines():
    with pytest.raises(InputError, match="lines: has no meaning without a file"):
        read([1, 2], lines={"max": 1})


def test_a_table_below_settings_is_pointed_to_and_then_its_column_with_a_unit():
    text = "Gerät;Leser\nTag;12.03.24\nLicht;450;nm\nZahl;25\n\nWell;OD;Konz. [nM];Faktor\nA1;1,7;10;1\nB1;1,2;40;1\n"
    with pytest.raises(InputError) as caught:
        read(text)
    with pytest.raises(InputError, match=r'column = "Konz. \[nM\]"'):
        read(text, **follow_advice(caught.value))
