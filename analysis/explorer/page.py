"""Put the words, the plots and the scripts into `page.html`, which escapes all that comes from the user."""

import json
from importlib import resources
from typing import Any

import jinja2
import xarray as xr
from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.models import CustomJS
from bokeh.resources import Resources
from matplotlib.figure import Figure

from hedge_model.model.definition import sensing_of
from hedge_model.model.words import plain

from ..description.quantities import HEDGED
from ..description.words import index_name, model_phrases, response_name
from ..numbers.parameters import idle_parameters, is_of_an_averse_cell, model_of, parameters_in, spec_of
from .plots import UNSOLVED, empty_plots
from .still import as_svg

NO_SCRIPTS = (
    "This is a still picture, because scripts have not run here: to explore, open the page in a browser or trust the "
    "notebook."
)
_MOST_SPEC = 100_000  # characters


def _text(name: str) -> str:
    return (resources.files(__package__) / name).read_text(encoding="utf-8")


def _words(whole: xr.Dataset, ds: xr.Dataset) -> dict[str, Any]:
    idle, spec = idle_parameters(ds), json.dumps(spec_of(ds), indent=1, ensure_ascii=False)
    known = parameters_in(ds)
    terms = [name for name in known if (name in ds.dims or name in spec_of(ds)["model"]) and name not in idle]
    dropped = {
        name: whole.sizes[name] for name in known if name in ds.dims and whole.sizes.get(name, 1) > ds.sizes[name]
    }
    return {
        "index": index_name(ds),
        "model": plain("; ".join(model_phrases(ds, brief=False))),
        "sensing": sensing_of(model_of(ds, environment=False)),
        "averse": is_of_an_averse_cell(ds),
        "formulas": "formulas" in spec_of(ds),
        "terms": {name: known[name] for name in terms},
        "idle": {name: why for name, why in idle.items() if name in dropped},
        "thinned": [
            f"{ds.sizes[name]:,} of the {size:,} values of {name}" for name, size in dropped.items() if name not in idle
        ],
        "unsolved": [looks for code, looks in UNSOLVED.items() if (ds["status"] == int(code)).any()],
        "spec": spec[:_MOST_SPEC] + " ..." * (len(spec) > _MOST_SPEC),
        "hedged": HEDGED,
        "no_scripts": NO_SCRIPTS,
    }


def render(whole: xr.Dataset, ds: xr.Dataset, data: dict[str, Any], still: Figure, store: str | None) -> str:
    """`ds` is the part of `whole` that `data` holds."""
    parts = empty_plots(data, plain(response_name(ds)))
    script: Any = CustomJS
    update = script(
        args={"data": data | {"store": store}, "parts": parts},
        code="\n".join(map(_text, ("physics.js", "points.js", "view.js", "controls.js"))),
        module=True,
    )
    for event in ("tap", "doubletap"):  # to Bokeh, any quick second click is a doubletap
        parts["map"].js_on_event(event, update)
    document = Document()
    for name in ("map", "response", "by_R"):
        document.add_root(parts[name])
        for event in ("mousemove", "mouseleave"):
            parts[name].js_on_event(event, update)
    document.js_on_event("document_ready", update)
    return file_html(
        document,
        Resources("inline", log_level="warn"),
        template=jinja2.Environment(autoescape=True).from_string(_text("page.html")),
        template_variables=_words(whole, ds) | {"data": data, "store": store, "still": as_svg(still)},
    )
