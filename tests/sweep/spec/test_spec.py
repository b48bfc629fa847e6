import json
import re
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, log_axis, quiet_load, small_spec, write_spec
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep import InputError, SweepWarning
from sweep.planning.chunking import make_plan
from sweep.spec import load
from sweep.spec.axis import Range
from sweep.spec.keys import TABLES

TEXT = """# café
[model]
sensing = "ert"
g = 0.05
[receptors]
K_D = [1, 1000]
units = "µM"
[grid]
c_star = { start = 1, stop = 100, num = 3, scale = "log" }
sigma_mu = [0, 1]
R = 2
"""


def from_bytes(data):
    Path("spec.toml").write_bytes(data)
    return quiet_load("spec.toml")


def refusal(source):
    with pytest.raises(InputError) as caught:
        from_bytes(source.encode()) if isinstance(source, str) else load(source)
    return str(caught.value)


SAVED = {
    **{
        codec: TEXT.encode(codec)
        for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    },
    **{repr(end): TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")},
    "no-break spaces": TEXT.replace(" ", "\xa0").encode(),
    "no-break spaces in cp1252": TEXT.replace(" ", "\xa0").encode("cp1252"),
    "comment in Shift JIS": TEXT.replace("# café", "").encode("utf-8").replace("µ".encode(), b"\xb5")
    + "# 受容体".encode("sjis"),
    "fence": f"```toml\n{TEXT}```\n".encode(),
    "fence in prose": f"Here is the spec:\n\n```\n{TEXT}```\nGood luck!".encode(),
    "letter case": TEXT.replace('"ert"', '"ERT"').replace('"log"', '" Log"').encode(),
    "quoted numbers": TEXT.replace("0.05", '"0.05"').replace("[1, 1000]", '["1e3", "1"]').encode(),
    "whole float": TEXT.replace("R = 2", "R = 2.0").encode(),
    "any order": TEXT.replace("R = 2\n", "")
    .replace("[grid]\n", "[grid]\nR = 2\n")
    .replace("[0, 1]", "[1, 0]")
    .encode(),
    "descending range": TEXT.replace("start = 1, stop = 100", "start = 100, stop = 1").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_spec_as_people_save_it(form):
    assert from_bytes(SAVED[form]).as_data() == from_bytes(TEXT.encode()).as_data()


def test_a_spec_as_python_builds_it():
    fancy = small_spec(
        model__N=np.float32(1e4),
        receptors__K_D=(np.int64(1000), 1),
        grid__rho=np.array([100, 1, 10]),
        grid__R=range(1, 3),
    )
    assert load(fancy) == load(small_spec())


def test_a_path_with_a_tilde_spaces_and_accents(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_spec(small_spec(), "mon café [1].toml")
    assert load(Path("~/mon café [1].toml")) == load(small_spec())


def test_defaults():
    spec = load({"receptors": {"K_D": [5, 1, 3]}, "grid": {"c_star": 1, "sigma_mu": 0}})
    assert spec.as_data()["model"] == {"sensing": "snapshot", "N": 5e4, "g": 0.05, "k_off_T": 2, "index": "laguerre"}
    assert (spec.model.menu, spec.R, spec.units, spec.axes["rho"][0]) == ((1, 3, 5), (3,), "nM", 1)


def test_each_rate_stays_with_its_K_D():
    spec = load(small_spec(grid__rho=None, receptors__K_D=[1000, 1, 30], receptors__relative_k_off=[30, 1, 70]))
    assert (spec.model.menu, spec.model.relative_k_off, spec.axes["rho"][0]) == ((1, 30, 1000), (1, 70, 30), 30)


@pytest.mark.parametrize(
    "axis", [Range(0.1, 1e4, 51, "log"), Range(0, 3, 31, "linear"), Range(1e-40, 1e40, 997, "log")]
)
def test_generated_values_are_as_if_typed(axis):
    values = axis.values()
    assert [float(f"{value:.12g}") for value in values] == values.tolist()
    assert (values[0], values[-1]) == (axis.start, axis.stop)
    exact = (np.geomspace if axis.scale == "log" else np.linspace)(axis.start, axis.stop, axis.num)
    np.testing.assert_allclose(values, exact, rtol=6e-12)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("sigma_mu", "sigmamu", "grid.sigmamu: is unknown. Did you mean sigma_mu"),
        ("c_star", "cstar", "Did you mean c_star"),
        ("K_D", "kd", "Did you mean K_D"),
        ("[grid]", "[gird]", "Did you mean [grid]"),
        ("g = 0.05", "rho = 3", "model.rho: is in the wrong place. Move it under [grid]"),
        ("0.05", ".5", "line 4: model.g: .5 lacks a digit before the point: write 0.5"),
        ("0.05", "0,05", "model.g: 0,05 has a decimal comma: write 0.05"),
        ("0.05", '"0,05"', "model.g: '0,05' is not a number. Write it with a decimal point"),
        ("0.05", "12,500", "write [12, 500] for a list, or 12500 for thousands, or 12.500 for a decimal"),
        ("R = 2", "R = 1,2", "write [1, 2] for a list"),
        ("R = 2", "rho = 10^1.5", "write 31.6227766017"),
        ("0.05", "5%", "write 0.05"),
        ("100,", "10^4,", "grid.c_star: 10^4 is a formula: write 1e4"),
        ("1000]", "1,000]", "write 1000"),
        ('"ert"', "“ert”", 'has curly quotes: write "ert"'),
        ('"ert"', "ert", 'needs quotes: write "ert"'),
        ('"ert"', '"etr"', 'Did you mean "ert"'),
        ("0.05", "nan", "model.g: nan is not a finite number"),
        ("0.05", "inf", "inf is not a finite number"),
        ("0.05", "true", "model.g: true is not a number"),
        ("0.05", "[0.05, 0.1]", "move it under [grid]"),
        (
            "[0, 1]",
            "-0.5",
            "grid.sigma_mu: -0.5 is negative. It is the standard deviation of ln(concentration): use 0 or more.",
        ),
        ("[0, 1]", "[]", "grid.sigma_mu: [] is empty"),
        ("[0, 1]", "[1, 1.0]", "1 is repeated"),
        ("[0, 1]", "2e4", "20000 is beyond the limit"),
        ("start = 1", "start = 0", "0 cannot be on a log axis"),
        ("num = 3", "num = 10000001", "beyond the limit"),
        ("stop = 100", "stop = 1.000000000001", "would repeat a value"),
        ("stop = 100", "stop = 1e45", "too far from K_D"),
        ("R = 2", "R = 1.5", "grid.R: 1.5 is not a whole number"),
        ("R = 2", "R = 17", "use 1 to 16"),
        ("R = 2", "R = { start = 1, stop = 4, num = 3 }", "2.5 is not a whole number"),
        ("R = 2", "g = 0.1", "is also set to 0.05 under [model]"),
        ("R = 2", "R = 2\nR = 3", "'R = 3' is not valid TOML"),
        ("R = 2", "R = " + "[" * 5000, "nested more than"),
        ("R = 2", "a" + ".a" * 5000 + " = 1", "nested more than"),
        ("[1, 1000]", str(list(range(1, 14))), "limit of 12"),
        ("[1, 1000]", '"any"', "no optimum unless a biochemical constraint"),
        ("[1, 1000]", "{ min = 5, max = 1 }", "Swap them"),
        ('"µM"', '"days since 2000"', "read as a time"),
        ("g = 0.05", "hill_n = 2", 'no meaning without index = "hill"'),
        ("g = 0.05", 'penalty = "linear"', "no meaning without N_penalty"),
        ("[grid]", "relative_k_off = [1, 3]\n[grid]\nrho = 3", "both set the off rates"),
        ("[grid]", "relative_k_off = [1, 3, 9]\n[grid]", "3 rates for 2 K_D"),
        ("R = 2", "R = [1, 2]\n[store]\nchunks = { R = 1 }", "would split R"),
        (TEXT, "# nothing\n", "is empty"),
        (TEXT, "#" * 10_000_001, "limit of 10 MB"),
    ],
    ids=lambda text: re.sub(r"\W+", "_", text[:20]),
)
def test_one_fault_gives_one_line_with_the_file_and_the_remedy(old, new, said):
    message = refusal(TEXT.replace(old, new, 1))
    assert message.startswith("spec.toml: ") and said in message
    assert "\n" not in message


def test_all_faults_are_reported_together():
    text = (
        TEXT.replace("0.05", ".5")
        .replace("[1, 1000]", '"any"')
        .replace("R = 2", "rhoo = 1")
        .replace("[0, 1]", "[-1, nan]")
    )
    lines = refusal(text).splitlines()
    for said in (".5 lacks", "biochemical", "grid.R: is missing", "rhoo", "-1 is negative", "nan is not"):
        assert sum(said in line for line in lines) == 1
    assert len(lines) == 6


def test_a_huge_grid_is_refused_before_it_is_made():
    axis = log_axis(0.01, 100, 10**7)
    assert "limit of 1e10" in refusal(small_spec(grid__c_star=axis, grid__sigma_mu=axis))
    assert "limit of 10,000,000" in refusal(small_spec(grid__c_star=range(1, 10**30)))


def test_a_label_in_an_unknown_code_page_is_not_guessed():
    with pytest.raises(InputError, match=r"line 7.*UTF-8"):
        from_bytes(TEXT.encode("cp437"))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"model__sensing": "snapshot"}, "grid.rho: its 3 values all get the same answer"),
        ({"model__sensing": "snapshot", "grid__rho": 1, "model__k_off_T": 2}, "k_off_T: has no effect"),
        ({"model__g": 5}, "For 5%, write 0.05"),
        ({"grid__R": 3}, "more than the 2 types"),
        ({"grid__c_star": log_axis(1, 4, 9)}, "write 1e1 and 1e4"),
        ({"grid__c_star": {"start": 1, "stop": 1e4, "num": 9}}, "no scale is given"),
        ({"receptors__K_D": [2, 450], "grid__rho": [5, 225]}, "picks K_D = 450 at c = 0.1 nM .* K_D = 2 has 1.4"),
        ({"model__k_off_T": 1.8}, "T >> tau.*1.56 times too low. Set finite_T"),
        (
            {
                "model__sensing": "naive",
                "model__k_off_T": 1,
                "receptors__K_D": [25, 5000],
                "grid__c_star": 1,
                "grid__rho": 9,
            },
            r"2\.6\d times",
        ),
        ({"model__sensing": "snapshot", "grid__rho": 1, "model__finite_T": True}, "finite_T: has no effect"),
        ({"grid__rho": None}, "the tightest always wins"),
        ({"receptors__K_D": [25e-9, 5e-6], "grid__c_star": [10, 100]}, "If one is in another unit"),
        ({"receptors__K_D": [25, 5000], "grid__c_star": [1e-8, 1e-4]}, "If one is in another unit"),
    ],
)
def test_what_is_probably_not_meant_gets_a_warning(changes, said):
    with pytest.warns(SweepWarning, match=said) as caught:
        load(small_spec(**changes))
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_finite_T_is_not_warned_of_a_short_T_or_of_equal_rates():
    assert load(small_spec(model__finite_T=True, model__k_off_T=0.1, grid__rho=None)).model.finite_T


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        ({"model__signal": "c * K"}, "Move it under [formulas]"),
        ({"receptors__k_off": [1, 0.4]}, "Did you mean relative_k_off"),
        ({"receptors__K_D": {"cAR1": 25, "cAR2": 5000}}, 'K_D = [25, 5000] and names = ["cAR1", "cAR2"]'),
        ({"grid__sigma_mu": "linspace(0,4,9)"}, '{ start = 0, stop = 4, num = 9, scale = "linear" }'),
        ({"grid__c_star": "np.logspace(-1, 3, num=5)"}, '{ start = 0.1, stop = 1000, num = 5, scale = "log" }'),
        ({"grid__R": "range(1, 4)"}, "{ start = 1, stop = 3, num = 3"),
        ({"grid__sigma_mu": "linspace(a, b)"}, "{ start = FIRST"),
        ({"grid__sigma_mu": "arange(0, 2, 0.5)"}, "{ start = 0, stop = 1.5, num = 4"),
    ],
)
def test_a_habit_from_elsewhere_gets_the_right_hint(changes, hint):
    assert hint in refusal(small_spec(**changes))


def test_so_does_a_call_without_quotes():
    with pytest.raises(
        InputError, match=r"^[^\n]*linspace\(0,4,9\) is not evaluated: write { start = 0, stop = 4[^\n]*$"
    ):
        from_bytes(b"[receptors]\nK_D = [1, 9]\n[grid]\nc_star = 1\nsigma_mu = linspace(0,4,9)\n")


@pytest.mark.parametrize("path", sorted((ROOT / "sweep/examples").glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_load_without_a_warning(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert load(path).size > 100


WORDS = ["any", "ert", "naive", "hill", "log", "linear", "min", "max", "start", "stop", "num", "scale", "c_star", "R"]
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.integers(0, 9)
    | st.text(max_size=5)
    | st.sampled_from(WORDS)
    | st.binary(max_size=2)
    | st.complex_numbers(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS) | st.integers(), inner, max_size=4)
    ),
    max_leaves=6,
)
PLAUSIBLE = (
    st.integers(1, 9)
    | st.lists(st.integers(1, 9), min_size=1, max_size=3)
    | st.builds(log_axis, st.floats(1e-3, 9), st.floats(1e-3, 9), st.integers(1, 10**5))
)
KEYS = [f"{name}__{key}" for name, table in TABLES.items() for key in [*table, "x"]]


def loads_or_is_refused(source):
    try:
        plan = make_plan(quiet_load(source))
    except InputError as error:
        assert all(": " in line for line in str(error).split("\n"))
    else:
        assert make_plan(quiet_load(json.loads(json.dumps(plan.spec.as_data())))) == plan


@settings(max_examples=600)
@given(st.dictionaries(st.sampled_from(KEYS), PLAUSIBLE | ANYTHING, max_size=2))
def test_any_dict_is_refused_clearly_or_survives_being_saved(changes):
    spec = small_spec()
    for name, value in changes.items():
        table, key = name.split("__")
        spec.setdefault(table, {})[key] = value
    loads_or_is_refused(spec)


@settings(max_examples=600)
@given(
    st.integers(0, len(TEXT)),
    st.integers(0, 6),
    st.binary(max_size=3) | st.text("0.,^e-=[]{}\"'\n#“%x", max_size=4).map(str.encode),
)
def test_any_file_is_refused_clearly_or_survives_being_saved(start, length, insert):
    data = TEXT.encode()
    Path("spec.toml").write_bytes(data[:start] + insert + data[start + length :])
    loads_or_is_refused("spec.toml")


STATED = [(table, name) for table, keys in TABLES.items() for name, key in keys.items() if key.default.startswith("`")]


@pytest.mark.parametrize(("table", "name"), STATED)
def test_the_default_that_the_reference_states_is_the_real_one(table, name):
    spec = {"receptors": {"K_D": [1, 10]}, "grid": {"c_star": 1, "sigma_mu": 1}, "model": {"N_penalty": 1e4}}
    stated = spec.get(table, {}) | tomllib.loads(f"{name} = {TABLES[table][name].default.strip('`')}")
    assert quiet_load(spec | {table: stated}).as_data() == quiet_load(spec).as_data()
