"""A whole result as one interactive page, which needs no server and no network.

`contents` turns a Dataset into arrays, `page` lays out Bokeh's models, and `view.js` fills them in the browser.
"""

from __future__ import annotations

import html
import os
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr

from ..exports import replacing


@dataclass(frozen=True)
class Page:
    """A notebook shows it."""

    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        with replacing(Path(os.path.expanduser(path))) as temporary:
            temporary.write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{html.escape(self.html)}" style="width: 100%; height: 860px; border: 0"></iframe>'


def explore(ds: xr.Dataset, *, store: str | os.PathLike[str] | None = None) -> Page:
    """An interactive page of maps, with each cell's mix. A notebook shows it, and `.save("page.html")` writes it.

    A large Dataset is thinned, to keep the page under 25 MB. `store` is named in the page's title and line of Python.
    """
    from .contents import contents
    from .page import render

    return Page(render(contents(ds), None if store is None else os.fspath(store)))
