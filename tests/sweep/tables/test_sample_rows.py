"""Which rows of a table count: `where`, missing values and non-detects."""

import datetime
import logging
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from tables import read

from hedge_model import Samples
from sweep import InputError

CRUISE = """\
station,depth,day,NO3,n
,m,,umol/kg,
L4,2,2024-03-01,1.5,1
 l4 ,10,2024-04-01,<0.1,2
L5,5,2024-05-01,NA,1
# L5,7,2024-05-01,9,1
L5,50,2024-06-01,3,1
E1,2,2024-07-01,lost,1
L4,0,2024-08-01,-999,1
L5,1,2024-09-01,0,4
L5,3,2024-10-01,2,3
"""
SHALLOW = {"station": ["L4", "L5"], "Depth": {"max": 10}}


def test_the_summary_accounts_for_every_row(caplog):
    with caplog.at_level(logging.INFO):
        samples, warnings = read(
            CRUISE, column="NO3", weights="n", where=SHALLOW, missing="skip", non_detects="0.05 uM"
        )
    assert samples == Samples([1500, 50, 50, 2000], [1, 2, 4, 3])
    assert caplog.messages == [
        'field.csv: 4 of 9 rows of "NO3", from umol/kg at 1 kg/L, weighted by "n" (2 not selected, 1 commented out, '
        "2 missing; 2 non-detects put at 50 nM): geometric mean 212.5 nM, sigma_mu 1.774."
    ]
    assert re.fullmatch("field.csv: line 6: a row that starts with # is left out.*", warnings)


def test_one_edit_as_the_refusal_advises_is_enough():
    with pytest.raises(InputError) as caught:
        read(CRUISE, column="NO3")
    message = str(caught.value)
    assert "2 of 8 are missing: lines 5, 9" in message and "2 of 8 are below detection: lines 4, 10" in message
    assert "line 8: 'lost' is not a number" in message and "delete" not in message.lower()
    lines = set(re.findall(r'(?:missing|non_detects) = (?:"skip"|\[.*?\])', message))
    assert read(CRUISE, column="NO3", **tomllib.loads("\n".join(lines)))[0] == Samples([1500, 3000, 2000])


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ({"station": "l5"}, [3000, 2000]),
        ({"depth": [2, 3.0]}, [1500, 2000]),
        ({"depth": {"min": 3, "max": 50}, "station": "L5"}, [3000, 2000]),
        ({"day": {"min": datetime.date(2024, 6, 1), "max": "2024-09-30"}}, [3000]),
        ({"day": datetime.date(2024, 3, 1)}, [1500]),
    ],
)
def test_where_keeps_the_rows_that_meet_every_condition(where, values):
    assert read(CRUISE, column="NO3", where=where, missing=["Lost"], non_detects="skip")[0] == Samples(values)


def test_where_says_what_it_could_not_judge_and_what_it_never_met():
    text = "site;depth;c (nM)\nA;1,5;2\nA;-999;3\nA;;4\nB;;5\nA;15;6\nMean;2;4\n"
    samples, warnings = read(text, column="c", where={"depth": {"max": 10}, "site": ["A", "AA"]})
    assert samples == Samples([2]) and "lines 3, 4: `where` has no value" in warnings and "no row has 'AA'" in warnings


@pytest.mark.parametrize("marker", ["", "NA", "nan", "#N/A", "NULL", "-", ".", "-99", "-999.0", "-9999"])
def test_a_missing_value_is_no_non_detect(marker):
    text = f"site,c (nM)\nA,{marker}\nB,2\n"
    assert read(text, missing="skip") == (Samples([2]), "")
    with pytest.raises(InputError, match='missing = "skip"'):
        read(text, non_detects=1)


@pytest.mark.parametrize("marker", ["0", "-0.02", "<0.1", "< LOD", "n.d.", "ND", "BDL", "OOR <"])
def test_a_non_detect_is_no_missing_value(marker):
    text = f"site,c (nM)\nA,{marker}\nB,2\n"
    assert read(text, non_detects=1) == (Samples([1, 2]), "")
    assert read(text, missing=[marker]) == read(text, non_detects="skip") == (Samples([2]), "")
    with pytest.raises(InputError, match='non_detects = "skip"'):
        read(text, missing="skip")


def test_a_column_of_flags_makes_non_detects():
    text = "remark,c (nM)\n" + ",7\n" * 1500 + "<,2\n"
    samples, warnings = read(text)
    assert samples == Samples([7, 2], [1500, 1]) and re.search("line 1502: .* flags 1 .*non_detects", warnings)
    assert read(text, non_detects=1) == (Samples([7, 1], [1500, 1]), "")
    text = "NO3_flag,NO3 (nM),PO4_flag,PO4 (nM)\n,2,<,1\n<,3,,5\n"
    assert read(text, column="NO3", non_detects="skip") == (Samples([2]), "")
    assert read(text, column="PO4", non_detects="skip") == (Samples([5]), "")


def test_an_empty_cell_of_a_single_column_is_counted(caplog):
    with caplog.at_level(logging.INFO):
        assert "line 3: an empty entry is left out" in read("c (nM)\n1\n\n2\n")[1]
    assert "2 of 3 rows" in caplog.text and read("c (nM)\n1\n\n2\n", missing="skip") == (Samples([1, 2]), "")


@pytest.mark.parametrize(
    "given",
    [
        [4, None, "<0.1", "0.009 uM", -1],
        np.array([4, np.nan, 0, 9, -1]),
        np.ma.array([4, 7, -3, 9, -1], mask=[0, 1, 0, 0, 0]),
        pd.Series([4, pd.NA, 0, 9, -1], dtype="Float64", index=list("abcde")),
        pd.Series([4, "NA", "n.d.", 9, -1], index=[9, 8, 7, 6, 5]),
    ],
    ids=lambda given: type(given).__name__,
)
def test_a_list_or_an_array_may_have_gaps_too(given):
    assert read(given, weights=[1, 2, 3, 4, 5], missing=[-1], non_detects=1) == (Samples([4, 1, 9], [1, 3, 4]), "")
    with pytest.raises(InputError, match=r"item 1 \(from 0\): the value is missing"):
        read(given, non_detects=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": {"station": "L9"}}, r"no row meets `where` for \"station\", which holds \['L4', 'l4', 'L5', 'E1'\]"),
        ({"where": {"station": "E1", "depth": 50}}, "all the conditions"),
        ({"where": {"depth": {"min": 1}, "Depth": {"max": 9}}}, "names one column twice"),
        ({"where": {"depth": 10**400}}, "is not a word, a number or a date"),
        ({"where": {"ship": "A"}}, "has no column 'ship'"),
        ({"where": "depth < 10"}, "not a table of headers"),
        ({"where": {"depth": {"below": 10}}}, "not a key here"),
        ({"where": {"depth": {"min": 9, "max": 1}}}, "Swap them"),
        ({"where": {"station": "E1"}, "missing": ["lost"]}, "no sample left"),
        ({"missing": "drop"}, 'is not "skip"'),
        ({"non_detects": 0}, "positive concentration"),
        ({"non_detects": "1 ng/mL"}, "without molar_mass"),
        ({"sheet": 2}, "has no sheets"),
    ],
)
def test_keys_that_cannot_be_followed_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read(CRUISE, column="NO3", **keys)


def test_a_tibbles_row_of_types_is_no_non_detect():
    with pytest.raises(InputError, match="'<dbl>' is not a number"):
        read("site,c (nM)\n<chr>,<dbl>\nA,2\n", non_detects=1)


def test_an_analyte_that_was_never_detected_is_no_column_of_flags():
    keys = {"column": "IL6", "column_unit": "nM", "non_detects": 1}
    assert read("site,IL6,IL8\nA,2,<LOD\nB,5,<LOD\n", **keys) == (Samples([2, 5]), "")
    samples, warnings = read("site,IL6,IL8\nA,2,<LOD\nB,5,NA\n", **keys)
    assert samples == Samples([2, 5]) and "non_detects does not apply" in warnings


@pytest.mark.parametrize("row", ["0.5,ND", "0.5,<LOD", ",Not Detected"])
def test_a_flag_may_be_any_marker_of_a_non_detect(row):
    text = f"c (nM),DetectionCondition\n{row}\n5,\n"
    assert read(text, non_detects=1, missing="skip") == (Samples([1, 5]), "")
    assert re.search("line 2: .* flags 1 .*non_detects", read(text, missing="skip")[1])


def test_the_usgs_remark_goes_with_the_value_of_its_code():
    text = "r00618\tp00618\tr00665\tp00665\n\t2\t<\t1\n<\t3\t\t5\n"
    assert read(text, column="p00618", column_unit="nM", non_detects="skip") == (Samples([2]), "")


def test_where_is_quiet_about_a_row_with_no_sample_to_lose():
    bottles = "BOTTLE,2020\nEXPOCODE,CTDPRS,NITRAT\n,DBAR,UMOL/KG\n33RR,3,2.5\n33RR,50,9.5\nEND_DATA\n"
    assert read(bottles, column="NITRAT", where={"CTDPRS": {"max": 10}}) == (Samples([2500]), "")


@pytest.mark.parametrize("keys", [{}, {"missing": ["lost"]}])
def test_the_advice_for_rows_of_summaries_leaves_them_all_out(keys, caplog):
    text = "well,c (nM)\nA1,2\nA2,4\nMean,3\nSD,1.4\n" + "A3,lost\n" * len(keys)
    with pytest.raises(InputError, match="line 4: 'Mean' looks like a summary") as caught:
        read(text, **keys)
    with caplog.at_level(logging.INFO):
        assert read(text, **tomllib.loads(re.search(r"missing = \[.*?\]", str(caught.value))[0])) == (
            Samples([2, 4]),
            "",
        )
    assert "(2 not selected" in caplog.text


def test_total_may_be_a_kind_of_sample():
    text = "analyte,fraction,c (nM)\nP,Total,2\nP,Total,4\nNO3,Dissolved,3\n"
    assert read(text, where={"analyte": "P"}) == (Samples([2, 4]), "")
    assert read(text, where={"fraction": ["Total", "Dissolved"]}) == (Samples([2, 4, 3]), "")
    with pytest.raises(InputError, match="list the kinds to keep in `where`"):
        read(text)


def test_a_day_has_all_its_hours():
    text = "when,c (nM)\n2024-03-01,2\n2024-03-01 10:00:00,3\n2024-03-01T11:00Z,4\n2024-03-02,5\n"
    assert read(text, column="c", where={"when": datetime.date(2024, 3, 1)}) == (Samples([2, 3, 4]), "")


def test_north_dakota_is_no_flag():
    assert read("state_code,c (nM)\nND,2\nSD,3\nSD,5\n", non_detects=1) == (Samples([2, 3, 5]), "")


@pytest.mark.parametrize("marker", ["BLD", "u.NWG", "n/q", "(kleiner)", "-", -999, 0.001])
@pytest.mark.parametrize("layout", ["site,c (nM)\nA,{}\nB,2\n", "c (nM)\n{}\n2\n", "{}\n2\n", "2\n{}\n"])
def test_a_marker_of_ones_own_is_a_non_detect_wherever_it_stands(layout, marker):
    text, keys = layout.format(str(marker).lower()), {"non_detect_markers": [marker], "column_unit": "nM"}
    assert read(text, non_detects=1, **keys) == (Samples([1, 2]), "")
    with pytest.raises(InputError, match="1 of 2 are below detection"):
        read(text, missing="skip", **keys)


def test_it_serves_a_list_too_and_is_advised():
    assert read([10, "BLD", "<1"], non_detects=1, non_detect_markers="bld") == (Samples([10, 1, 1]), "")
    with pytest.raises(InputError, match=r'non_detect_markers = \["BLD"\]'):
        read("site,c (nM)\nA,10\nB,BLD\n", non_detects=1)
    with pytest.raises(InputError, match="'bld' is in both"):
        read([10, "BLD"], missing=["BLD"], non_detect_markers=["bld"])


def test_it_may_be_a_flag_or_also_a_header():
    keys = {"non_detects": 1, "non_detect_markers": ["u"]}
    assert read("c (nM),qualifier\n5,\n2,U\n", **keys) == (Samples([5, 1]), "")
    assert read("site,U\nA,5\nB,u\n", column="U", column_unit="nM", **keys) == (Samples([5, 1]), "")
    samples, warnings = read("c (nM),Kennung\n2,U\n5,\n", **keys)
    assert samples == Samples([5, 1]) and "may be of other numbers" in warnings
    samples, warnings = read("IL6 (nM),IL8\n2,u\nu,NA\n5,u\n", column="IL6", **keys)
    assert samples == Samples([2, 1, 5]) and "non_detects does not apply" in warnings


def test_the_header_that_a_warning_advises_for_flags_settles_it():
    text = "Valor (nM),{}\n2,<LD\n5,ok\n"
    header = re.search('the header "(.*)"', read(text.format("Calidad"), non_detects=1)[1])[1]
    assert read(text.format(header), non_detects=1) == (Samples([5, 1]), "")
