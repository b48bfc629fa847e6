"""`make` says which Pythons work, before it installs anything."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

POSING = """#!{python}
import platform, runpy, sys
if sys.argv[1] == "-m":
    sys.exit("making the environment")
sys.version_info = (3, {minor}, 0)
platform.system, platform.machine = lambda: "{system}", lambda: "{machine}"
runpy.run_path(sys.argv[1])
"""


@pytest.mark.parametrize(
    ("minor", "system", "machine", "said"),
    [
        (10, "Linux", "x86_64", "needs 3.11 to 3.14"),
        (11, "Linux", "x86_64", "making the environment"),
        (14, "Linux", "x86_64", "making the environment"),
        (15, "Linux", "x86_64", "needs 3.11 to 3.14"),
        (14, "Darwin", "arm64", "making the environment"),
        (13, "Darwin", "x86_64", "making the environment"),
        (14, "Darwin", "x86_64", "needs 3.11 to 3.13"),
    ],
)
def test_make_goes_on_only_with_a_python_that_has_every_wheel(minor, system, machine, said):
    python = Path("python").absolute()
    python.write_text(POSING.format(python=sys.executable, minor=minor, system=system, machine=machine))
    python.chmod(0o755)
    line = ["make", "-C", ROOT, "demo", f"PYTHON={python}", f"VENV={Path('venv').absolute()}"]
    error = subprocess.run(line, capture_output=True, text=True).stderr
    assert re.findall(r"needs \S+ to 3\.\d+|making the environment", error) == [said]
