"""A whole result as one interactive page, which needs no server and no network.

`contents` turns a Dataset into arrays, `plots` makes Bokeh's empty plots, `still` draws the picture that stands in for
them, and `page` puts all that into `page.html`. In the browser, `controls.js` has `view.js` fill the plots.
"""

from __future__ import annotations

import base64
import html
import os
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from ..exports import replacing
from ..numbers.joined import claiming, fits_its_spec
from .contents import contents, on_the_page
from .page import NO_SCRIPTS, render
from .still import as_png, still_figure

# A notebook that is not trusted strips the frame and its handler, and so shows the picture.
_SHOW_FRAME = (
    "this.nextElementSibling?.remove(); const body = this.contentDocument?.body; this.height = 1200;"
    "if (body) new ResizeObserver(() => this.height = body.offsetHeight + 30).observe(body)"
)


@dataclass(frozen=True)
class Page:
    """A notebook shows it."""

    html: str = field(repr=False)
    still: Figure = field(repr=False, compare=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        with replacing(Path(os.path.expanduser(path))) as temporary:
            temporary.write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        picture = base64.b64encode(as_png(self.still)).decode()
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" width="100%" height="0" frameborder="0" onload="{_SHOW_FRAME}">'
            f'</iframe><div><p>{NO_SCRIPTS}</p><img src="data:image/png;base64,{picture}" width="600" alt=""></div>'
        )


def explore(ds: xr.Dataset, *, store: str | os.PathLike[str] | None = None) -> Page:
    """Make one interactive page of a sweep, which needs no server and no network.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a slice of it. A large one is thinned to keep the page under 25 MB, and the page says so. Variables
        that you have added are shown too, and points that you have masked as pending.
    store : str or path, optional
        A name for the page's title, and for the line of Python that it gives for a point.

    Returns
    -------
    Page
        A notebook shows it. Its method ``save(path)`` writes it, in place of any file of that name.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": [10, 100, 1000], "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.explore(ds).save("pair.html")
    """
    shown, fits = on_the_page(ds), fits_its_spec(ds)
    still, data = still_figure(claiming(shown, fits)), contents(ds, shown) | {"fits": fits}
    return Page(render(ds, shown, data, still, None if store is None else os.fspath(store)), still)
