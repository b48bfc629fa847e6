"""The page's first view as a picture, for where its scripts cannot run."""

import io
import re
from xml.etree import ElementTree

import xarray as xr
from matplotlib.figure import Figure

from ..figures.overview import figure_of
from ..figures.selection import Arrangement
from ..figures.style import journal
from ..numbers.parameters import idle_parameters
from ..numbers.slices import types_that_matter
from ..numbers.thinning import thinned
from .contents import first_view

_MOST_POINTS = 51  # along a side of the map, in which each point is a shape of its own


def still_figure(ds: xr.Dataset) -> Figure:
    view = first_view(ds)
    axes = tuple(name for name in (view["x"], view["y"]) if name != "curves")
    lines = "R" if len(axes) == 1 and "R" not in axes and ds.sizes["R"] > 1 else None
    fixed = {name: i for name, i in view["place"].items() if name not in (*axes, lines)}
    part = ds.assign(n_types=types_that_matter(ds)).isel(fixed)
    layout = Arrangement(axes, lines, (), tuple(name for name in fixed if name not in idle_parameters(ds)))
    with journal():
        return figure_of(thinned(part, _MOST_POINTS) if len(axes) == 2 else part, layout, view["quantity"], Figure)


def as_png(figure: Figure) -> bytes:
    with journal():
        figure.savefig(file := io.BytesIO(), format="png", dpi=200)
    return file.getvalue()


def as_svg(figure: Figure) -> str:
    """With no embedded image and no style sheet or attribute, since a strict content security policy blocks those."""
    for mesh in (mesh for ax in figure.axes for mesh in ax.collections):
        mesh.set_rasterized(False)
    with journal({"svg.fonttype": "path", "svg.hashsalt": "the same page each time"}):
        figure.savefig(
            file := io.BytesIO(), format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    root = ElementTree.fromstring(file.getvalue())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        style = dict(re.findall(r"([\w-]+): ([^;]+)", element.attrib.pop("style", "")))
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()} | style
        element[:] = [child for child in element if not child.tag.endswith("style")]
        if element.get("id", "").startswith("QuadMesh"):  # or seams show between its points
            element.set("shape-rendering", "crispEdges")
    root.attrib = {"viewBox": root.attrib["viewBox"], "width": "640", "stroke-linejoin": "round"}
    return re.sub(r"\s+", " ", ElementTree.tostring(root, encoding="unicode"))
