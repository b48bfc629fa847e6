"""How Sphinx builds the manual. Neither the build nor the site uses the network."""

import html
import json
import pathlib
from importlib import metadata

from docutils import nodes
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

project = html_title = "hedgesweep"
release = metadata.version(project)
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_templates"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # or --flags would become dashes
highlight_language = "text"

default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_js_files = ["manual.js"]
html_search_scorer = str(pathlib.Path(__file__).with_name("scorer.js"))
html_show_copyright = html_copy_source = False
html_math_renderer = "svg"


_EM = 90  # units of a drawing to the text's height. Formulas are drawn at 100, as their font is small.
_STEPS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


def _as_svg(writer, node):
    """Write a formula as matplotlib draws it, so that no script or font has to be fetched."""
    tex = " ".join(node.astext().split())
    path = TextPath((0, 0), f"${tex}$", size=100, prop=FontProperties(math_fontfamily="cm"))
    steps = (
        f"{_STEPS[code]}{' '.join(f'{number:.1f}' for number in numbers)}" if code in _STEPS else "Z"
        for numbers, code in path.iter_segments(simplify=False)
    )
    left, bottom, width, height = path.get_extents().padded(3).bounds
    drawing = (
        f'<svg class="math" role="img" aria-label="{html.escape(tex)}" '
        f'viewBox="{left} {-bottom - height} {width} {height}" '
        f'style="width: {width / _EM:.3f}em; vertical-align: {bottom / _EM:.3f}em">'
        f'<path transform="scale(1 -1)" fill="currentColor" d="{"".join(steps)}"/></svg>'
    )
    writer.body.append(f'<p class="formula">{drawing}</p>' if isinstance(node, nodes.math_block) else drawing)
    raise nodes.SkipNode


def _add_reading_order(app, page, *rest):
    """Give the search the pages in the order of the contents, where the guides come before the fine print."""
    if page == "search":
        app.add_js_file(None, body=f"const READING_ORDER = {json.dumps(list(app.env.collect_relations()))};")


def setup(app):
    app.connect("html-page-context", _add_reading_order)
    app.add_html_math_renderer("svg", (_as_svg, None), (_as_svg, None))
