"""The formulas that the hunt draws from: mild and sharp, concave and not."""

import tomllib
from dataclasses import dataclass, field, replace

from hedge_model import Model
from sweep.cli.sweeps import EXAMPLES

Span = tuple[float, float]


@dataclass(frozen=True)
class Family:
    """Formulas, with the span within which each parameter is log-uniform."""

    formulas: dict[str, str]
    numbers: dict[str, Span] = field(default_factory=dict)
    concentrations: dict[str, Span] = field(default_factory=dict)  # as multiples of the tightest K_D
    sharp: bool = False  # NumPy needs closer nodes for it


def example(name: str) -> dict[str, str]:
    """Return the formulas of one of the examples of `hedgesweep init`."""
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))["formulas"]


SNAPSHOT = "c*K / (c + K)^2"
_THRESHOLD = {"index": "1 / (1 + (needed / snr)^n)"}
FAMILIES = {
    "snapshot": Family({"signal": SNAPSHOT}),
    "pathway_noise": Family(example("pathway_noise"), {"noise": (1e-5, 0.1)}),
    "diffusion_limit": Family(example("diffusion_limit"), concentrations={"c_D": (1e-3, 10)}),
    "background": Family(example("background"), concentrations={"b": (0.1, 1e3)}),
    "cooperative": Family(example("cooperative"), {"n": (0.2, 5)}),
    "adapting_affinity": Family(example("adapting_affinity"), {"a": (0.05, 0.9)}),
    "dead time": Family(
        {"q": "K / (c + K)", "signal": "c / (c + K) * (q + k / (1 + dead * k / q))"}, {"dead": (1e-3, 1)}
    ),
    "both formulas": Family(
        example("cooperative") | {"index": "tanh(sqrt(snr / half))"}, {"n": (0.5, 3), "half": (0.1, 9)}
    ),
    "threshold": Family(_THRESHOLD, {"n": (0.5, 10), "needed": (0.2, 3)}),
    "falling index": Family({"index": "ci(snr) / (1 + (snr / most)^2)"}, {"most": (0.3, 10)}),
    "sharp index": Family(_THRESHOLD, {"n": (10, 60), "needed": (0.2, 3)}, sharp=True),
    "sharp signal": Family({"signal": "4 / ((c/K)^n + 2 + (K/c)^n)"}, {"n": (5, 60)}, sharp=True),
    "sharp for tight types": Family(
        {"n": "1 + extra * tight / (tight + K)", "signal": "n^2 / ((c/K)^n + 2 + (K/c)^n)"},
        {"extra": (2, 30)},
        {"tight": (1, 30)},
        sharp=True,
    ),
    "sharp band": Family(
        {"index": "ci(snr) * (0.1 + 0.9 * exp(-(log(c / good) / w)^2))"},
        {"w": (0.01, 1)},
        {"good": (1, 1e3)},
        sharp=True,
    ),
    "two peaks in K": Family(
        {"signal": f"{SNAPSHOT} * (exp(-(log(K / one) / w)^2) + high * exp(-(log(K / other) / w)^2))"},
        {"w": (0.05, 2), "high": (0.5, 2)},
        {"one": (1, 5), "other": (10, 300)},
    ),
}
_SIGNALS = {"snapshot": SNAPSHOT, "ert": "k*c / (c + K)"}


def restatements(model: Model) -> list[Model]:
    """Return models of formulas that say the same as a built-in one.

    The first hides that its index is concave, and so sets the other searches against the concave ones.
    """
    twins = [replace(model, formulas={"index": index}) for index in ("sqrt(ci(snr)^2)", "ci(snr)")]
    if model.sensing in _SIGNALS:
        signal = _SIGNALS[model.sensing] + f" + {SNAPSHOT}" * (model.finite_T and model.sensing == "ert")
        twins.append(replace(model, sensing="snapshot", finite_T=False, formulas={"signal": signal}))
    return twins
