"""The one module that gathers the public names."""

import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT, command

import analysis
import hedge_model as hm
import hedgesweep as hs
import sweep


def test_help_shows_short_signatures():
    for name in hs.__all__:
        if inspect.isfunction(function := getattr(hs, name)):
            assert "numpy." not in str(inspect.signature(function)), name


def test_one_module_has_every_public_name():
    packages = (sweep, analysis, hm)
    assert hs.__all__ == sorted(name for package in packages for name in package.__all__)
    assert all(getattr(hs, name) is getattr(package, name) for package in packages for name in package.__all__)


def test_python_the_command_and_the_citation_give_the_projects_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert hs.__version__ == version and command("--version").stdout == f"hedgesweep {version}\n"
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()


def test_it_imports_nothing_heavy_and_says_when_it_is_hidden():
    Path("analysis.py").write_text("")
    Path("mine.py").write_text("import sys, hedgesweep as hs\nprint('numpy' in sys.modules, hs.Model)\nhs.score")
    done = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True)
    assert done.stdout.startswith("False <class") and "mine.py:1: UserWarning" in done.stderr
    assert re.search(r"ImportError: \S+analysis.py hides hedgesweep's package `analysis`", done.stderr)


@pytest.mark.parametrize("name", sorted(set(analysis.__all__) - {"MIXED"}))
def test_whatever_takes_a_dataset_says_how_to_get_one_in_place_of_a_solution_or_a_path(name):
    function = getattr(hs, name)
    required = [each for each in inspect.signature(function).parameters.values() if each.default is each.empty]
    others = ["a.csv" for each in required[1:] if each.kind is each.POSITIONAL_OR_KEYWORD]
    for given, remedy in ((hs.solve(hs.Model(menu=(25, 5000)), 350, 1, 2), "`run`"), ("s.zarr", "open_dataset")):
        with pytest.raises(ValueError, match=remedy):
            function(given, *others)
