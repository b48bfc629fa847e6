"""Shapes of the distribution of ln c, other than the paper's normal one.

A shape is standardised to z, with mean 0 and standard deviation 1. A grid point uses ln c = ln c_star + sigma_mu z.
This module can be imported without NumPy.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from hedge_model.support.concentrations import refuse_units
from hedge_model.support.frozen import ByName

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

MAX_MODES = 64
MAX_SAMPLES = 1_000_000
MAX_PAIRS = 30_000  # of samples that have more than a c. Each is a node, and the kernels have room for 32,768.
CONCENTRATIONS = (1e-50, 1e50)
STEEPNESSES = (1e-6, 10.0)
USUAL_G = 0.05
MOST_WEIGHT = 1e100  # that a spec may give to a mode or a sample
MOST_SIGMA = 1e4
MOST_SIGMA_OF_SAMPLES = 200.0  # above the spread of any set of allowed concentrations


@dataclass(frozen=True)
class LogUniform:
    """An environment in which ln c is uniform on ln c_star ± √3 sigma_mu.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> round(hs.mean_ci(350, 2.3, [25, 5000], [0.5, 0.5], environment=hs.LogUniform()), 4)
    0.5873
    """

    @property
    def most_sigma_mu(self) -> float:
        return MOST_SIGMA


@dataclass(frozen=True, init=False)
class Modes:
    """An environment in which ln c is a mixture of normal distributions.

    Parameters
    ----------
    c : sequence of float
        The typical concentration of each of up to 64 modes, in the unit of K_D. They are kept in ascending order.
    sigma : sequence of float
        Each mode's standard deviation of ln c.
    weight : sequence of float, optional
        How often each mode is met, in any proportion; by default equally.

    Attributes
    ----------
    c_star, sigma_mu : float
        Its own geometric mean of c, and standard deviation of ln c.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> modes = hs.Modes(c=[10, 1000], sigma=[0.5, 0.5])
    >>> print(f"{modes.c_star:.0f} {modes.sigma_mu:.2f}")
    100 2.36
    """

    c: tuple[float, ...]
    sigma: tuple[float, ...]
    weight: tuple[float, ...]

    def __init__(self, c: Sequence[float], sigma: Sequence[float], weight: Sequence[float] | None = None) -> None:
        refuse_units(c=c)
        weight = [1.0] * len(c) if weight is None else weight
        if not 1 <= len(c) == len(sigma) == len(weight) <= MAX_MODES:
            raise ValueError(f"Give 1 to {MAX_MODES} modes, with one c, one sigma and one weight for each.")
        modes = sorted(tuple(map(float, mode)) for mode in zip(c, sigma, weight, strict=True))
        for mode in modes:
            if not (CONCENTRATIONS[0] <= mode[0] <= CONCENTRATIONS[1] and 0 <= mode[1] <= MOST_SIGMA):
                raise ValueError(
                    f"A mode needs c in {CONCENTRATIONS} and sigma in (0, {MOST_SIGMA:g}), not {mode[:2]}."
                )
            if not 0 < mode[2] < 1e300:
                raise ValueError(f"A mode's weight must be positive and finite, not {mode[2]}.")
        for name, values in zip(("c", "sigma", "weight"), zip(*modes, strict=True), strict=True):
            object.__setattr__(self, name, values)

    def _centred(self) -> tuple[float, list[float], list[float]]:
        """Return the mean of ln c, each mode's distance from it, and each mode's share."""
        shares = [weight / math.fsum(self.weight) for weight in self.weight]
        offsets = [math.log(c / self.c[0]) for c in self.c]
        mean = math.fsum(share * offset for share, offset in zip(shares, offsets, strict=True))
        return mean, [offset - mean for offset in offsets], shares

    @property
    def c_star(self) -> float:
        return self.c[0] * math.exp(self._centred()[0])

    @property
    def sigma_mu(self) -> float:
        _, centres, shares = self._centred()
        return math.hypot(
            *(math.sqrt(w) * math.hypot(x, s) for x, s, w in zip(centres, self.sigma, shares, strict=True))
        )

    @property
    def most_sigma_mu(self) -> float:
        """A single concentration cannot be stretched."""
        return MOST_SIGMA if self.sigma_mu > 0 else 0.0

    def standardised(self) -> list[tuple[float, float, float]]:
        """Return for each mode its mean and its standard deviation in z, and its share."""
        (_, centres, shares), unit = self._centred(), self.sigma_mu or 1.0
        return [(x / unit, s / unit, w) for x, s, w in zip(centres, self.sigma, shares, strict=True)]


class Summary(NamedTuple):
    """Of the values that a parameter has among the samples."""

    typical: float  # at which a curve against c is drawn
    least: float
    most: float


class Samples:
    """An environment in which c takes exactly the measured values. Neither their order nor repetition tells two apart.

    Parameters
    ----------
    values : array_like
        The concentrations, in the unit of K_D. Each different one is kept once, ascending, with its weights summed.
    weights : array_like, optional
        How often each is met, in any proportion; by default equally.
    g : array_like, optional
        Each sample's own steepness. The attribute `g` is then their weighted geometric mean, and a point with another g
        scales them all alike.
    parameters : mapping of str to array_like, optional
        For some parameters of the model's formulas, a value for each sample. With these or `g`, up to 30,000 samples
        may differ.

    Attributes
    ----------
    c_star, sigma_mu : float
        Its own geometric mean of c, and standard deviation of ln c.
    steepness : numpy.ndarray or None
        The g of each of the `values`, if given.
    parameters : mapping of str to numpy.ndarray
        Each parameter at each of the `values`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> samples = hs.Samples([1000, 10, 10])
    >>> print(samples.values, samples.weights, round(samples.c_star, 1))
    [  10. 1000.] [2. 1.] 46.4
    """

    def __init__(
        self,
        values: ArrayLike,
        weights: ArrayLike | None = None,
        g: ArrayLike | None = None,
        *,
        parameters: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        import numpy as np

        refuse_units(values=values)
        c = np.asarray(values, float)
        w = np.ones(c.shape) if weights is None else np.asarray(weights, float)
        if c.ndim != 1 or c.shape != w.shape or not 1 <= c.size <= MAX_SAMPLES:
            raise ValueError(f"Give a list of 1 to {MAX_SAMPLES:,} samples, and one weight for each or none.")
        if not (inside := (c >= CONCENTRATIONS[0]) & (c <= CONCENTRATIONS[1])).all():
            raise ValueError(f"A sample is a concentration in {CONCENTRATIONS}, not {c[~inside][0]}.")
        if not (((w >= 0) & (w < 1e300)).all() and w.any()):
            raise ValueError("Weights must be finite and not negative, and one at least must be positive.")
        further = {} if g is None else {"g": _steepnesses(g, c.size)}
        further |= _parameters({} if parameters is None else parameters, c.size)
        keys = [c, *further.values()]
        order = np.lexsort((w, *keys[::-1]))
        order = order[w[order] > 0]
        is_new = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
        starts = np.flatnonzero(np.concatenate([[True], is_new]))
        if further and len(starts) > MAX_PAIRS:
            what = (
                "pairs of a concentration and a steepness"
                if list(further) == ["g"]
                else f"rows of c, {', '.join(further)}"
            )
            raise ValueError(
                f"There are {len(starts):,} different {what}, and the limit is {MAX_PAIRS:,}. Round them to fewer "
                "digits, since equal ones count once, or take a random subset."
            )
        self.values, self.weights = c[order[starts]], np.add.reduceat(w[order], starts)
        columns = {name: column[order[starts]] for name, column in further.items()}
        for array in (arrays := [self.values, self.weights, *columns.values()]):
            array.flags.writeable = False
        # The names tell three arrays from two longer ones.
        self.digest = hashlib.sha256(
            np.concatenate(arrays).astype("<f8").tobytes() + ",".join(columns).encode()
        ).hexdigest()
        self.steepness: NDArray | None = columns.pop("g", None)
        self.parameters: Mapping[str, NDArray] = ByName(columns)

        offsets, shares = np.log(self.values / self.values[0]), self.weights / self.weights.sum()
        self._mean = float((shares * offsets).sum())
        self.c_star = float(self.values[0]) * math.exp(self._mean)
        self.sigma_mu = math.sqrt((shares * (offsets - self._mean) ** 2).sum())
        self.g = None if self.steepness is None else _typical(self.steepness, shares)
        self._summaries = ByName(
            {name: Summary(_typical(own, shares), float(own.min()), float(own.max())) for name, own in columns.items()}
        )

    @property
    def most_sigma_mu(self) -> float:
        """A single concentration cannot be stretched."""
        return MOST_SIGMA_OF_SAMPLES if self.sigma_mu > 0 else 0.0

    def standardised(self) -> tuple[NDArray, NDArray]:
        """Return the z of each value, and its share."""
        import numpy as np

        offsets = np.log(self.values / self.values[0])
        return (offsets - self._mean) / (self.sigma_mu or 1.0), self.weights / self.weights.sum()

    def relative_steepness(self) -> NDArray:
        """Return each sample's g over their mean. All are 1 where they have none of their own."""
        import numpy as np

        return np.ones(self.values.size) if self.steepness is None else self.steepness / self.g

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Samples) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        own = f"c_star={self.c_star:.6g}, sigma_mu={self.sigma_mu:.6g}" + (f", g={self.g:.6g}" if self.g else "")
        own += f", each with its {', '.join(self.parameters)}" if self.parameters else ""
        return f"Samples({self.values.size:,} values, {own})"


def _steepnesses(given: ArrayLike, count: int) -> NDArray:
    import numpy as np

    if (g := np.asarray(given, float)).shape != (count,):
        raise ValueError(f"g has the shape {g.shape}, for {count:,} samples. Give one steepness for each, or none.")
    if not (inside := (g >= STEEPNESSES[0]) & (g <= STEEPNESSES[1])).all():
        raise ValueError(f"A sample's steepness g lies in {STEEPNESSES}, and {g[~inside][0]} does not.")
    return g


def _parameters(given: Mapping[str, ArrayLike], count: int) -> dict[str, NDArray]:
    """Return the samples' values of each parameter, in the order of the names."""
    import numpy as np

    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name.isidentifier() for name in given):
        raise ValueError('parameters must be a dict by name, such as {"b": [0, 10, 3]}.')
    if "g" in given:
        raise ValueError("parameters: g is no parameter of the formulas. Give the steepnesses as `g`.")
    columns = {}
    for name in sorted(given):
        refuse_units(**{name: given[name]})
        column = columns[name] = np.asarray(given[name], float) + 0.0  # no negative zero
        if column.shape != (count,):
            raise ValueError(f"{name} has the shape {column.shape}, for {count:,} samples. Give one value for each.")
        if not np.isfinite(column).all():
            raise ValueError(f"{name} is {column[~np.isfinite(column)][0]} for a sample. Give each a finite number.")
    return columns


def _typical(values: NDArray, shares: NDArray) -> float:
    """Return their weighted geometric mean; or their plain mean, if some are 0 or negative."""
    import numpy as np

    if values.min() > 0:
        return float(values[0]) * math.exp((shares * np.log(values / values[0])).sum())
    return float(values[0] + (shares * (values - values[0])).sum())


@dataclass(frozen=True)
class Fingerprint:
    """Stands for `Samples` that are too many to be written in a spec. The solver refuses it."""

    digest: str
    count: int
    c_star: float
    sigma_mu: float
    most_sigma_mu: float
    g: float | None = None
    parameters: Mapping[str, Summary] = field(default_factory=lambda: ByName({}))


def summaries_of(environment: object) -> Mapping[str, Summary]:
    """Return a summary of each parameter of which the samples have values. Any other environment has none."""
    if isinstance(environment, Samples):
        return environment._summaries
    return environment.parameters if isinstance(environment, Fingerprint) else {}


def column_names(environment: object) -> list[str]:
    """Return what each sample has a value of, beside its c and its weight: g, and parameters of the formulas."""
    return [*(["g"] if getattr(environment, "g", None) else []), *summaries_of(environment)]


def columns_of(samples: Samples) -> dict[str, NDArray]:
    """Return those values, by the same names."""
    return ({} if samples.steepness is None else {"g": samples.steepness}) | dict(samples.parameters)


def with_columns(values: ArrayLike, weights: ArrayLike | None, columns: Mapping[str, ArrayLike]) -> Samples:
    """Return the samples of which those are the `columns_of`."""
    parameters = {name: column for name, column in columns.items() if name != "g"}
    return Samples(values, weights, columns.get("g"), parameters=parameters)


Environment = LogUniform | Modes | Samples


def default_g(environment: object) -> float:
    """Return the g to use where none is given: that which leaves each sample its own, or else the paper's."""
    return getattr(environment, "g", None) or USUAL_G
