"""The manual's examples are run as they stand."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT, command, fill

import hedgesweep
from cluster import cluster_file
from sweep.cli.sweeps import EXAMPLES
from sweep.spec import load
from tools import reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def examples(page):
    """Each block of Python, with the output that is shown right after it, if any."""
    pattern = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_the_code_of_a_page_prints_what_the_page_shows_and_its_commands_run(page):
    if "demo.zarr" in page.read_text(encoding="utf-8"):
        fill(ROOT / "sweep/examples/demo.toml", "demo.zarr")
    code, shown = zip(*examples(page), strict=True)
    Path("page.py").write_text("print(end='\\f')\n".join(code), encoding="utf-8")
    result = subprocess.run([sys.executable, "page.py"], capture_output=True, text=True)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    assert result.stdout.split("\f") == list(shown)
    for line in "".join(blocks(page, "console")).splitlines():
        result = command(*shlex.split(line.removeprefix("$ hedgesweep"), comments=True))
        assert result.exit_code == 0 and result.stdout, result.stderr


def test_the_toml_examples_load():
    (spec, own), (cluster,) = (blocks(ROOT / f"docs/{name}.md", "toml") for name in ("spec", "clusters"))
    assert load(tomllib.loads(spec)).size == 720 and load(tomllib.loads(own)).size == 1
    formulas, placed = blocks(ROOT / "docs/formulas.md", "toml")
    Path("field.csv").write_text("cAMP (nM),background (uM)\n30,0.1\n900,0\n")
    assert load(tomllib.loads(placed)).model.environment.parameters["b"].tolist() == [100, 0]
    assert not set(load(tomllib.loads(formulas)).differences(load(EXAMPLES / "background.toml"))) - {"receptors.names"}
    assert cluster_file.parse(tomllib.loads(cluster), "slurm.toml").most == 20


def test_the_pages_of_keys_and_commands_are_up_to_date():
    for path, text in reference.pages().items():
        assert path.read_text(encoding="utf-8") == text, "Run `make docs`."


def test_the_reference_has_every_public_name():
    listed = re.findall(r"(?m)^   (\w+)$", (ROOT / "docs/python.md").read_text(encoding="utf-8"))
    assert sorted([*listed, "MIXED"]) == hedgesweep.__all__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
