"""The manual's examples are run as they stand."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT, command, fill

from cluster import cluster_file
from hedge_model.parameters import LIMITS
from sweep.cli.sweeps import EXAMPLES
from sweep.spec import load
from sweep.spec.keys import TABLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_the_code_and_commands_of_a_page_run(page):
    if "demo.zarr" in page.read_text(encoding="utf-8"):
        fill(ROOT / "sweep/examples/demo.toml", "demo.zarr")
    Path("page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    result = subprocess.run([sys.executable, "page.py"], capture_output=True, text=True)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    for line in "".join(blocks(page, "console")).splitlines():
        if (words := shlex.split(line.removeprefix("$ hedgesweep"), comments=True)) == ["paper"]:
            continue  # `make wheel` runs it, and it is the slowest by far
        result = command(*words)
        assert result.exit_code == 0 and result.stdout, result.stderr


def test_the_toml_examples_load():
    (spec, own), (cluster,) = (blocks(ROOT / f"docs/{name}.md", "toml") for name in ("spec", "clusters"))
    assert load(tomllib.loads(spec)).cells == 720 and load(tomllib.loads(own)).cells == 1
    (formulas,) = blocks(ROOT / "docs/formulas.md", "toml")
    assert not set(load(tomllib.loads(formulas)).differences(load(EXAMPLES / "background.toml"))) - {"receptors.names"}
    assert cluster_file.parse(tomllib.loads(cluster), "slurm.toml").most == 20


def test_every_key_and_limit_is_in_the_manual():
    text = (ROOT / "docs/spec.md").read_text(encoding="utf-8")
    assert all(f"`{key}`" in text for table in TABLES.values() for key in table)
    for key in set(LIMITS) - {"c_star / K_D", "relative_k_off", "K_ratio"}:
        row = next(line for line in text.splitlines() if line.startswith(f"| `{key}` |"))
        assert tuple(map(float, re.search(r"(\S+) to ([\d.e]+)[^|]*\|$", row).groups())) == LIMITS[key]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
