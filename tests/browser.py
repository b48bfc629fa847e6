"""A real browser on a page of the explorer. It opens local files only, and can reach no host."""

import contextlib
import json
import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --no-proxy-server
    --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,950"""
_HELPERS = """
const part = (name) => Bokeh.documents[0].get_model_by_name(name);
const view = (name) => Bokeh.index.find_one(part(name));
"""


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def run(self, script, *arguments):
        return self.driver.execute_script(_HELPERS + script, *arguments)

    def wait(self, script):
        return WebDriverWait(self.driver, 60, 0.02).until(lambda _: self.run(script))

    def visit(self, path, address=""):
        self.driver.get("about:blank")  # or a new address of the same page would not load it again
        self.driver.get(Path(path).absolute().as_uri() + address)

    def resize(self, width):
        metrics = {"width": width, "height": 950, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def open(self, path, address=""):
        self.faults()
        self.visit(path, address)
        self.wait("return window.Bokeh?.documents[0]?.is_idle && !document.getElementById('still')")
        self.settle()

    def settle(self):
        """Until the callbacks have run, and what they changed is drawn.

        When one paint overtakes another's timer, Bokeh draws but never resolves `ready` again. So the wait has a limit.
        """
        self.driver.execute_async_script(
            """const frame = () => new Promise(requestAnimationFrame);
            const ready = () => Promise.all([...Bokeh.index].map((root) => root.ready));
            const limit = () => new Promise((resolve) => setTimeout(resolve, 2000)).then(frame);
            frame().then(frame).then(() => Promise.race([ready(), limit()])).then(arguments[0])"""
        )

    def element(self, name):
        return self.driver.find_element(By.ID, name)

    def text(self, name):
        return self.element(name).get_attribute("textContent")

    def data(self, name):
        script = "return JSON.stringify(part(arguments[0]).data)"
        return json.loads(self.run(script, name))

    def choose(self, name, value):
        Select(self.element(name)).select_by_value(value)
        self.settle()

    def press(self, axis, keys):
        self.element(f"slider-{axis}").send_keys(keys)
        self.settle()

    def point_at(self, x, y, click=False, plot="map"):
        """At a place on the plot's own scales."""
        script = """const {frame, el} = view(arguments[2]), box = el.getBoundingClientRect();
            el.scrollIntoView({block: 'nearest'});
            const [x, y] = [frame.x_scale.compute(arguments[0]), frame.y_scale.compute(arguments[1])];
            return [el, x - box.width / 2, y - box.height / 2]"""
        element, right, down = self.run(script, x, y, plot)
        actions = ActionChains(self.driver, duration=0).move_to_element_with_offset(element, round(right), round(down))
        before = self.run("return document.getElementById('python').value")
        (actions.click() if click else actions).perform()
        if click:
            WebDriverWait(self.driver, 60, 0.02).until(
                lambda _: self.run("return document.getElementById('python').value") != before
            )
        self.settle()

    def tooltip(self):
        return WebDriverWait(self.driver, 60, 0.02).until(lambda _: self.element("tooltip").text).splitlines()

    def faults(self):
        """Since the last call: warnings and errors in the console, and requests for other than the page itself."""
        found = [
            entry["message"] for entry in self.driver.get_log("browser") if entry["level"] in ("WARNING", "SEVERE")
        ]
        events = (json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance"))
        urls = (event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent")
        page = self.driver.current_url.partition("#")[0]
        return found + [
            url for url in urls if url.partition("#")[0] != page and not url.startswith(("blob:", "data:", "about:"))
        ]


@contextlib.contextmanager
def chromium():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("HEDGESWEEP_REQUIRE_BROWSER") else pytest.skip)(
            "needs chromium and chromedriver"
        )
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []  # it will not start otherwise
    for flag in (*_FLAGS.split(), *as_root, "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, Service(driver)) as session:  # chromedriver listens on the loopback address only
        yield Browser(session)
