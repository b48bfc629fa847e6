"""The manual as a site, built with warnings as errors and opened from the disk in a real browser."""

import re
import shutil
import subprocess
import sys

import pytest
from browser import chromium
from helpers import ROOT

pytestmark = pytest.mark.xdist_group("site")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "docs", folder / "docs", ignore=shutil.ignore_patterns("generated"))
    line = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", folder / "docs", folder / "site"]
    built = subprocess.run(line, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder / "site"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def cut_off(browser, selector):
    """The text of each such element that has to be scrolled sideways."""
    script = """return [...document.querySelectorAll(arguments[0])]
        .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.innerText)"""
    return browser.run(script, selector)


def test_every_page_fits_a_phone_has_its_figures_and_asks_no_server(site, browser):
    browser.resize(380)
    for page in [*site.glob("*.html"), site / "generated/hedgesweep.solve.html"]:
        browser.visit(page)
        assert browser.run("return document.documentElement.scrollWidth") <= 380, page.name
        for table in cut_off(browser, ".table-wrapper"):  # only one of numbers may be
            assert max(map(len, re.split(r"[\t\n]", table))) <= 40, page.name
        assert browser.run("return [...document.images].every((image) => image.naturalWidth > 0)"), page.name
        assert all(fault.startswith(site.as_uri()) for fault in browser.faults()), page.name


def test_on_a_laptop_no_code_scrolls_sideways(site, browser):
    browser.resize(1280)
    for page in site.glob("*.html"):
        browser.visit(page)
        assert cut_off(browser, "html, article pre, .table-wrapper") == [], page.name


@pytest.mark.parametrize("page", ["model.html", "proofs.html"])
def test_maths_is_drawn(site, browser, page):
    browser.visit(site / page)
    assert browser.run("return document.querySelector('svg.math path').getBoundingClientRect().width") > 0
    assert "$" not in browser.run("return document.querySelector('article').innerText")


@pytest.mark.parametrize(("word", "page"), [("non_detect_markers", "keys.html"), ("plot_map", "hedgesweep.plot_map")])
def test_search_finds_keys_and_functions(site, browser, word, page):
    browser.visit(site / "search.html", f"?q={word}")
    assert browser.wait(f"return [...document.querySelectorAll('ul.search a')].some((a) => a.href.includes('{page}'))")


@pytest.mark.parametrize(("words", "page"), [("own model", "formulas"), ("SLURM", "clusters"), ("install", "index")])
def test_search_puts_first_the_page_that_a_user_wants(site, browser, words, page):
    browser.visit(site / "search.html", f"?q={words}")
    assert f"/{page}.html" in browser.wait("return document.querySelector('ul.search a')?.href")
