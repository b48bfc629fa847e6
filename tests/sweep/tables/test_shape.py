"""Warnings that follow from a table's shape, whatever its words."""

import logging
import re
import tomllib

import numpy as np
import pytest
from helpers import fill, small_spec
from tables import FORMATS, follow_advice, ordinary_table, read, write_table

from hedge_model import Samples
from sweep import InputError, open_dataset
from sweep.cli.sweeps import EXAMPLES
from sweep.spec import load

HEADER, ROWS = ["Probe", "c (nM)"], [["a", 10], ["b", 40], ["c", 160]]
CLEAN = (Samples([10, 40, 160]), "")
STACKED = [["Art:", "Roh"], HEADER, ["a", 900], ["b", 3000], [], ["Art:", "Ergebnis"], HEADER, *ROWS]


@pytest.mark.parametrize("form", FORMATS)
def test_stacked_tables_are_refused_with_the_lines_of_each(form):
    path = write_table(STACKED, form)
    with pytest.raises(InputError, match=r"line 7: .* repeats the header") as caught:
        read(path, column="c")
    assert "missing" not in str(caught.value)
    assert read(path, column="c", **follow_advice(caught.value, 0)) == (Samples([900, 3000]), "")
    assert read(path, column="c", **follow_advice(caught.value, 1)) == CLEAN


@pytest.mark.parametrize("keys", [{"missing": ["Ergebnis", "c (nM)"]}, {"where": {"Probe": ["a", "b", "c"]}}])
def test_if_they_are_pooled_all_the_same_that_is_warned_of(keys):
    samples, warnings = read(write_table(STACKED, "csv"), column="c", **keys)
    assert samples == Samples([900, 3000, 10, 40, 160]) and "line 7: 'c (nM)' repeats the header" in warnings


def test_a_second_header_may_repeat_only_one_name():
    assert (
        "line 5: 'Probe' repeats"
        in read(write_table([HEADER, *ROWS, ["Probe", "OD"], ["a", 1]], "csv"), missing=["OD"])[1]
    )


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("below", "said"),
    [
        ([["Mittelwert", 70], ["Stabw.", 79.4]], "lines 5, 6: .* the mean and the deviation"),
        ([["", 70]], "line 5: .* the mean"),
        ([["平均", 70.0]], "line 5: .* the mean"),
        ([["Médiane", 40]], "line 5: .* median|geometric"),
        ([["Summe", 210]], "line 5: .* the sum"),
        ([["Fehler", 45.83]], "line 5: .* the standard error"),
        ([["Anzahl", 3], ["Mittel", 70], ["VK", 113], ["Höchstwert", 160]], "lines 5, 6, 7, 8: .* the mean"),
        ([["", 3]], "line 5: .* without the label"),
    ],
)
def test_last_rows_that_are_no_samples_are_warned_of_and_keep_their_numbers(below, said, form):
    path = write_table([HEADER, *ROWS, *below], form)
    samples, warnings = read(path, column="c")
    assert samples == Samples([value for _, value in ROWS + below])
    assert re.search(said, warnings) and read(path, column="c", **follow_advice(warnings)) == CLEAN


def test_a_coarse_value_needs_a_label_that_stands_out():
    text = "well,c (nM)\nA1,10.1\nB1,10.3\nC1,10.2\n{},10.2\n"
    assert read(text.format("D1"))[1] == "" and "line 5:" in read(text.format("Moyenne"))[1]
    assert "line 5:" in read("well,c (nM)\nA1,10.123\nB1,40.456\nC1,160.789\nD1,70.456\n")[1]


def test_the_labels_need_not_be_in_the_first_column():
    rows = [["", *HEADER], *(["", f"S{i}", 100 + i] for i in range(200)), ["", "", 7]]
    assert "line 202:" in read(write_table(rows, "xlsx"))[1]


def test_replicates_below_one_header_are_warned_of():
    text = "site,c (nM),,\n,1,2,3\nA,100,110,90\nB,400,380,420\n"
    samples, warnings = read(text, column="c")
    assert samples == Samples([1, 100, 400]) and "line 2: " in warnings and "the next 2 columns" in warnings
    assert read(text, column="c", **follow_advice(warnings))[0] == Samples([100, 400])


def test_groups_that_hardly_overlap_are_warned_of_until_where_names_them():
    text = "Ort,Stoff,c,Einheit\nA,N,4,uM\nA,P,9,nM\nB,N,9,uM\nB,P,16,nM\nC,N,6,uM\nC,P,12,nM\n"
    samples, warnings = read(text)
    assert samples == Samples([4000, 9, 9000, 16, 6000, 12]) and '"Stoff" splits the samples' in warnings
    assert read(text, where={"Stoff": ["N", "P"]}) == (samples, "")
    assert read(text, where={"Stoff": "P"}) == (Samples([9, 16, 12]), "")


@pytest.mark.parametrize(
    "text",
    [
        "site,c (nM)\nA,5\n,6\n,9\nB,7\n,4\n,8.5\n",  # below merged labels
        "flag,c (nM)\n<,1\n<,1\nok,500\nok,520\nok,480\n,510\nok,530\n",
        "site,c (nM)\n" + "".join(f"S{site},{2**site + d}\n" for site in range(4, 13) for d in (0.1, 0.2, 0.4)),
        "c (nM)\n5\n5\n5\n5\n",
        "site,c (nM)\nS1,\nS2,5\nS3,7.5\nS4,\nS5,60\nS6,11\n",
    ],
)
def test_these_shapes_are_ordinary(text):
    assert read(text, non_detects=0.5, missing="skip")[1] == ""


def test_ordinary_tables_are_seldom_warned_of():
    rng = np.random.default_rng(1)
    assert sum(bool(read(write_table(ordinary_table(rng)[0], "csv"), column="c")[1]) for _ in range(400)) <= 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["cruise", "measured", "point_source"])
def test_the_examples_are_quiet(name):
    assert isinstance(load(EXAMPLES / f"{name}.toml").model.environment, Samples)


def test_a_sample_that_happens_to_equal_the_median_takes_no_others_with_it():
    values = [1.25, 13.88, 250.5, 13.88, 8.73, 3.47, 44.14]
    rows = [HEADER, *([f"C{i}", value] for i, value in enumerate(values)), ["Mittel", 47.98]]
    assert follow_advice(read(write_table(rows, "csv"))[1]) == {"lines": {"max": 8}}


@pytest.mark.parametrize("labels", [("Mittel A", "Mittel B"), ("Moyenne", "Moyenne"), ("A", "B"), ("", "")])
def test_a_mean_below_each_group_is_warned_of(labels):
    text = "site,bottle,c (nM)\nA,1,10.5\nA,2,40.1\nA,3,160.3\n{},,70.3\nB,1,25.2\nB,2,99.9\nB,3,300\n{},,141.7\n"
    assert "lines 5, 9: counted among the samples, though each" in read(text.format(*labels), column="c")[1]
    assert read(text.format(*labels), column="c", lines=[{"max": 4}, {"min": 6, "max": 8}])[1] == ""


def test_groups_that_do_overlap_are_named_in_the_summary(caplog):
    with caplog.at_level(logging.INFO):
        assert read("kind,c (nM)\nstandard,1\nstandard,100\nsample,5\nsample,30\n")[1] == ""
    assert "pooling ['standard', 'sample'] of \"kind\"" in caplog.text


def test_blocks_below_titles_are_warned_of_if_the_titles_are_skipped():
    text = "site,c (nM)\nNitrato,\nA,4000\nB,9000\nC,6000\nFosfato,\nA,90\nB,160\nC,120\n"
    assert "lines 2, 6: ['Nitrato', 'Fosfato'] seem to head blocks" in read(text, missing="skip")[1]
    assert read(text, lines=[{"max": 1}, {"min": 7}]) == (Samples([90, 160, 120]), "")


def test_a_header_that_was_taken_for_a_row_has_no_table_above_it():
    with pytest.raises(InputError, match=r"line 1: .* give it as `column`"):
        read("7,c (uM)\n1,5\n2,6\n", column=2)


@pytest.mark.parametrize("form", FORMATS)
def test_entries_next_to_zero_are_warned_of_until_they_are_listed_as_non_detects(form):
    tiny = [["d", 3.1e-36], ["e", 2e-15], ["f", 3.1e-36]]
    path = write_table([["Probe", "c (uM)"], ["a", 0.01], *tiny, ["b", 0.04], ["c", 0.16]], form)
    samples, warnings = read(path)
    assert len(samples.values) == 5 and "lines 3, 4, 5: 2e-12 nM or less" in warnings
    advice = tomllib.loads(re.search(r"non_detect_markers = \[.*?\]", warnings)[0])
    assert read(path, non_detects="skip", **advice) == CLEAN


@pytest.mark.filterwarnings("error")
def test_a_list_is_warned_of_likewise_but_not_a_wide_one_or_a_store():
    assert "items 0, 2, 3 (from 0): 3e-36 nM" in read([1e-36, 40, 2e-36, 3e-36, 10])[1]
    assert read(np.geomspace(1e-30, 1e30, 10))[1] == read([0, 10, 40], non_detects=1e-30)[1] == ""
    assert "or less" not in read([10, 40, 1e36])[1]
    fill(small_spec(environment__samples=[1e-36, 10, 40]), "s.zarr", slice(0))
    open_dataset("s.zarr")


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("above", "below"), [(0, 2), (1, 3), (2, 0), (250, 1)])
def test_samples_along_a_row_are_refused_with_the_advice_to_transpose(form, above, below):
    others = [[f"compound_{i}", "pos", 1.2 + i, 3.4, 0.8] for i in range(above + below)]
    rows = [["name", "mode", "s1", "s2", "s3"], *others[:above], ["betaine", "pos", 10, 40, 160], *others[above:]]
    with pytest.raises(InputError, match=f"line {above + 2}: 'betaine' names a row.* transpose"):
        read(write_table(rows, form), column="betaine", column_unit="nM")
    transposed = write_table(list(zip(*rows, strict=True)), form)
    assert read(transposed, column="betaine", column_unit="nM", missing=["pos"]) == CLEAN


def test_a_header_with_numbers_in_it_is_still_a_header():
    text = "site,2024,c (nM)\nA,1,10\nB,2,40\nC,4,160\n"
    assert read(text, column="c") == read(text, column=3, where={"site": ["A", "B", "C"]}, column_unit="nM") == CLEAN
    beside_its_like = "c (site),c,2024\nA,10,1\nB,40,2\nC,160,4\n"
    one_name_short = "site\tc\t2024\n1\tA\t10\t1\n2\tB\t40\t2\n3\tC\t160\t4\n"
    assert read(beside_its_like, column="c")[0] == read(one_name_short, column="c")[0] == CLEAN[0]
