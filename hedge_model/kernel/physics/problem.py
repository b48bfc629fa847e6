"""All that the searches read, and none of them changes: the model, the grid point and its nodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from hedge_model.model.concavity import has_bounds
from hedge_model.model.definition import MAX_TYPES, Model
from hedge_model.support import stopping

from ..compiler.calling import in_python
from ..compiler.jit import inlined, jit
from ..compiler.records import Unfrozen, is_lean
from . import environment, formulas, index, sensing
from .environment import Distribution, NodeRow, Nodes
from .formulas import Programs, Receptor, has_signal, signal_at_nodes
from .index import Index
from .point import Point
from .sensing import Response, Sensing, response_at_nodes

# Both are in nodes, and are chosen so that a kernel looks whether to stop every 10 to 300 ms.
_MOST_WORK, _OVERHEAD = 20_000_000, 64
_check = in_python(stopping.check)


@dataclass(frozen=True)
class AllowedTypes:
    free: bool  # not a menu
    allowed: int  # how many entries K has: the menu's size, 2 for a range, 0 for any
    K: Annotated[Sequence[float], MAX_TYPES]
    ln_K: Annotated[Sequence[float], MAX_TYPES]
    measured: bool
    relative_k_off: Annotated[Sequence[float], MAX_TYPES]


@dataclass(frozen=True)
class Problem:
    sensing: Sensing
    index: Index
    formulas: Programs
    environment: Distribution
    receptors: AllowedTypes
    concave: bool  # in the fractions
    provable: bool  # the bounds hold for it
    N_penalty: float  # 0 where N is fixed
    linear_penalty: bool
    rough: bool  # the nodes are few, and serve only to find where the optima are
    work: int  # that has been done since `count_work` last looked whether to stop
    # `prepare` fills the rest at each grid point.
    point: Point
    nodes: Nodes
    menu: Annotated[Sequence[Response], MAX_TYPES]  # a mix that is only scored can be longer than a menu
    spare: Response  # for a formula's results, until they are summed
    share: NodeRow  # of each node in the last power mean


@inlined
def is_centred(problem: Problem) -> bool:
    """Say whether the best single type has K_D = c_star, and the best mixes spread out from there."""
    return problem.receptors.allowed == 0 and problem.environment.one_peak > 0


@inlined
def is_averse(problem: Problem) -> bool:
    """Say whether a mix's value is a power mean of its index, and not the plain mean."""
    return not is_lean(problem) and problem.point.aversion > 0


@jit
def _look_whether_to_stop(problem: Unfrozen) -> None:
    problem.work = 0
    _check()


@inlined
def count_work(problem: Unfrozen) -> None:
    """Count a pass over the nodes, and now and then let Ctrl-C end the kernel. Every long loop must come by here."""
    instructions = problem.formulas.signal.count + problem.formulas.index.count
    problem.work += (problem.nodes.count + _OVERHEAD) * (1 + instructions // 4)
    if problem.work > _MOST_WORK:
        _look_whether_to_stop(problem)


@jit
def respond(problem: Problem, over_K: float, kT: float, slot: int, derivatives: bool, into: Response) -> None:
    """Fill `into` for a type with K_D = c_star / over_K. The `slot` of a free type is 0."""
    count_work(problem)
    point, nodes = problem.point, problem.nodes
    if has_signal(problem.formulas):
        receptor = Receptor(point.c_star / over_K, kT, slot)
        signal_at_nodes(problem.formulas, problem.index, point, nodes, receptor, derivatives, into.a)
    else:
        response_at_nodes(problem.sensing, point, nodes, over_K, kT, derivatives, into)


def describe(model: Model, concave: bool | None = None) -> dict[str, Any]:
    """Return the fields of a Problem that are the same at every point. `concave` is by default the whole model's."""
    concave = model.concave if concave is None else concave
    rates = model.relative_k_off or ()
    receptors = {
        "free": model.menu is None,
        "allowed": len(model.allowed),
        "K": model.allowed,
        "ln_K": [math.log(K) for K in model.allowed],
        "measured": bool(rates),
        "relative_k_off": [rate / rates[0] for rate in rates],
    }
    senses, scores = sensing.describe(model), index.describe(model)
    return {
        "sensing": senses,
        "index": scores,
        "formulas": formulas.describe(model),
        "environment": environment.describe(model, scores["strip"] / senses["turning"]),
        "receptors": receptors,
        "concave": concave,
        "provable": has_bounds(model, concave),
        "N_penalty": model.N_penalty or 0.0,
        "linear_penalty": model.penalty == "linear",
    }
