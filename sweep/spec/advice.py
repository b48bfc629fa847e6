"""What is legal in a spec, but probably not meant."""

from collections.abc import Iterator, Mapping
from typing import Any

from .axis import Range
from .resolved import Spec


def doubts(spec: Spec, given: Mapping[str, Any]) -> Iterator[str]:
    model = spec.model

    def key(name: str) -> str:
        return f"{'grid' if name in spec.axes else 'model'}.{name}"

    reason = "snapshot sensing does not depend on it" if model.sensing == "snapshot" else "there is one K_D"
    remedy = ' For time averaging, set sensing = "ert".' if model.sensing == "snapshot" else ""
    if "rho" in spec.idle and len(spec.axes["rho"]) > 1:
        yield f"grid.rho: its {len(spec.axes['rho'])} values all get the same answer, since {reason}.{remedy}"
    if "k_off_T" in spec.idle and ("k_off_T" in spec.axes or "k_off_T" in given.get("model", {})):
        yield f"{key('k_off_T')}: has no effect, since {reason}.{remedy}"
    if model.relative_k_off and model.sensing == "snapshot":
        yield f"receptors.relative_k_off: has no effect, since {reason}.{remedy}"
    elif model.relative_k_off and model.relative_k_off[0] != 1:
        yield (
            f"receptors.relative_k_off: the tightest type has {model.relative_k_off[0]:g}, not 1. "
            "All rates are divided by that, since k_off_T sets the rate of the tightest type."
        )
    if (g := spec.along("g")[-1]) > 0.5:
        yield f"{key('g')}: {g:g} is steep, and the model is for shallow gradients. For {g:g}%, write {g / 100:g}."
    if model.menu and spec.R[-1] > len(model.menu):
        yield f"grid.R: {spec.R[-1]} is more than the {len(model.menu)} types on the menu, and adds nothing."

    for name, axis in spec.axes.items():
        if not isinstance(axis, Range):
            continue
        ends = f"grid.{name}: {axis.start:g} to {axis.stop:g}"
        if axis.scale == "log" and axis.start.is_integer() and axis.stop.is_integer() and axis.stop < 10:
            yield f"{ends} looks like exponents. If you mean those, write 1e{axis.start:g} and 1e{axis.stop:g}."
        if "scale" not in given["grid"][name] and axis.stop >= 100 * axis.start > 0:
            yield f'{ends} is in equal steps, since no scale is given. Say scale = "log" or "linear".'

    if model.sensing != "snapshot" and (tau := _longest_tau(spec)) > 1:
        yield (
            f"{key('k_off_T')}: at c_star = {spec.axes['c_star'][0]:g} the correlation time tau reaches {tau:.3g} "
            "times the averaging time T. The formulas for time averaging need T >> tau: raise k_off_T."
        )


def _longest_tau(spec: Spec) -> float:
    """Over the grid and the allowed types, in units of T."""
    import numpy as np

    from hedge_model.formulas import correlation_time, off_rate

    model, k_off_T = spec.model, spec.along("k_off_T")[0]
    lo, hi = model.allowed[0], model.allowed[-1]
    K_D = model.menu or np.geomspace(lo, hi, 50)
    rates = off_rate(K_D, lo, hi, rho=spec.axes["rho"][0], k_off_T=k_off_T)
    if model.relative_k_off:
        rates = k_off_T * np.divide(model.relative_k_off, model.relative_k_off[0])
    return float(correlation_time(spec.axes["c_star"][0], K_D, rates).max())
