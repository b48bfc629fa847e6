"""The interactive page, in a headless browser with no GPU: python -m benchmarks.explorer"""

import contextlib
import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

import hedgesweep as hs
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
const changed = next(part('tiles').properties.data.change);
changed.then(() => next(map.repainted)).then(frame).then(() => done(performance.now() - start));
const slider = Object.assign(document.getElementById('slider-rho'), {value});
slider.dispatchEvent(new Event('input', {bubbles: true}));
"""


def _unfinished_maps() -> dict[str, xr.Dataset]:
    """Return the largest map that a page shows: finished, and with its points unsolved in two ways."""
    axis = {"num": 160, "scale": "log"}
    grid = {"c_star": axis | {"start": 1, "stop": 1e5}, "sigma_mu": axis | {"start": 0.1, "stop": 10}, "R": 2}
    ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": grid})
    blocks = ds.status.copy()
    blocks[80:], blocks[80:100, :80], blocks[80:100, 80:] = hs.Status.PENDING, hs.Status.FAILED, hs.Status.NOT_CONVERGED
    scattered = ds.status.copy(data=np.random.default_rng(0).choice(list(hs.Status), ds.status.shape))
    return {
        "finished": ds,
        "half unsolved, in blocks": ds.assign(status=blocks),
        "with every status at random": ds.assign(status=scattered),
    }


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
        opening = {}
        for name, ds in _unfinished_maps().items():
            hs.explore(ds).save("map.html")
            opening[name] = fastest(lambda: browser.open("map.html"), 3)
            ratio = opening[name] / opening["finished"]
            yield f"opening a map of 160 by 160, {name}", f"{opening[name]:.1f} s, {ratio:.2f} times the finished one's"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows())
