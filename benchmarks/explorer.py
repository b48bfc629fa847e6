"""The demo's interactive page, in a headless browser with no GPU: python -m benchmarks.explorer"""

import contextlib
import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sweep.cli.sweeps import EXAMPLES

from .commands import command
from .kernels import fastest
from .table import Row, show

# From the change of a slider's value to the frame after the map has been drawn again, in milliseconds.
_SLIDE = """
const [value, done] = arguments, start = performance.now(), part = (name) => Bokeh.documents[0].get_model_by_name(name);
const map = Bokeh.index.find_one(part('map')), frame = () => new Promise(requestAnimationFrame);
const next = (signal) => new Promise((resolve) => {
  const once = () => { signal.disconnect(once); resolve(); };
  signal.connect(once);
});
const changed = next(part('cells').properties.data.change);
changed.then(() => next(map.repainted)).then(frame).then(() => done(performance.now() - start));
const slider = Object.assign(document.getElementById('slider-rho'), {value});
slider.dispatchEvent(new Event('input', {bubbles: true}));
"""


def rows() -> Iterator[Row]:
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        yield "the explorer", "not measured: it needs chromium and chromedriver"
        return
    from tests.browser import chromium

    command("run", EXAMPLES / "demo.toml", "--out", "demo.zarr")
    seconds = command("explore", "demo.zarr").seconds
    yield "`explore` of the demo", f"{seconds:.1f} s, {Path('demo.html').stat().st_size / 1e6:.1f} MB"
    with chromium() as browser:
        yield "opening its page", f"{fastest(lambda: browser.open('demo.html'), 3):.1f} s"
        times = [browser.driver.execute_async_script(_SLIDE, value) for value in (0, 3) * 10]
        yield "following a slider: median and worst of 20", f"{statistics.median(times):.0f}, {max(times):.0f} ms"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows())
