"""The mean index of a mix, and D(K): the rate at which it grows as receptors of affinity K are added."""

import math
from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.definition import MAX_TYPES

from ..compiler.functions import absolute
from ..compiler.jit import inlined, jit
from ..compiler.records import copy
from ..compiler.simd import LANES, Vector, fma, load, splat, store, total
from ..physics.environment import NodeRow, at_own_steepness
from ..physics.formulas import has_index, index_at_nodes
from ..physics.index import ci, from_reduced, reduced
from ..physics.point import exposure
from ..physics.problem import Problem, count_work, is_averse, respond
from ..physics.sensing import Response, snr
from .aversion import at_least, power_mean
from .mixes import Mix


@dataclass
class Marginal:
    """D(K) is the sum over the nodes of of_a x a, less that of of_b x b where the SNR is a ratio."""

    of_a: NodeRow
    of_b: NodeRow


@dataclass
class Evaluation:
    """A mix, and what follows from it at each node. Only `evaluate` fills one, so the two always agree."""

    mix: Mix
    types: Annotated[list[Response], MAX_TYPES]  # of free types; a menu's are in the Problem
    over_a: NodeRow  # 1 / sum f_i a_i
    over_b: NodeRow
    first: NodeRow  # weight x SNR CI'(SNR)
    second: NodeRow  # weight x SNR^2 CI''(SNR)
    marginal: Marginal


@inlined
def response_of(problem: Problem, at: Evaluation, i: int) -> Response:
    return at.types[i] if problem.receptors.free else problem.menu[at.mix.slot[i]]


@jit
def respond_at(problem: Problem, y: float, into: Response) -> None:
    respond(problem, math.exp(-y), exposure(problem.point, y), 0, True, into)


@inlined
def growth(nu: float) -> float:
    """Return N_opt / N."""
    return math.exp(nu) if nu > 0 else 1.0


@jit
def _penalised(problem: Problem, value: float, nu: float) -> float:
    if nu <= 0:
        return value
    penalty = problem.point.cost * math.expm1(nu)
    return value - penalty if problem.linear_penalty else value * math.exp(-penalty)


@inlined
def _mixed(problem: Problem, at: Evaluation, j: int) -> tuple[Vector, Vector]:
    """Return sum f_i a_i and sum f_i b_i."""
    a = b = splat(0.0)
    for i in range(at.mix.count):
        a = fma(at.mix.f[i], load(response_of(problem, at, i).a.level, j), a)
        if problem.sensing.ratio:
            b = fma(at.mix.f[i], load(response_of(problem, at, i).b.level, j), b)
    return a, b


@inlined
def _index_at_nodes(problem: Problem, snr: NodeRow, derivatives: bool) -> None:
    """Fill `problem.spare.b` with the index, named or by formula, and if asked with SNR I' and SNR^2 I''."""
    rows = problem.spare.b
    if has_index(problem.formulas):
        index_at_nodes(problem.formulas, problem.index, problem.point, problem.nodes, snr, derivatives, rows)
        return
    for j in range(0, problem.nodes.count, LANES):
        index, first, second = ci(problem.index, load(snr, j))
        store(rows.level, j, index)
        if derivatives:
            store(rows.slope, j, first)
            store(rows.curvature, j, second)


@inlined
def is_in_rows(problem: Problem) -> bool:
    """Say whether the index must be known at every node before it is summed. A built-in mean is summed as it goes."""
    return has_index(problem.formulas) or is_averse(problem)


@inlined
def _sum_over_nodes(problem: Problem, into: Evaluation, in_rows: bool) -> None:
    more, value, mean_D, scale = growth(into.mix.nu), splat(0.0), splat(0.0), splat(0.0)
    # The divisions have a loop of their own, so that the long series of the second never wait for one.
    for j in range(0, problem.nodes.count, LANES):
        a, b = _mixed(problem, into, j)
        signal = at_own_steepness(problem.nodes, j, more * snr(problem.sensing, a, b))
        z, rest = (signal, signal) if in_rows else reduced(problem.index, signal)
        store(into.first, j, z)  # until the second loop
        store(into.second, j, rest)
        store(into.over_a, j, 1.0 / a)
        if problem.sensing.ratio:
            store(into.over_b, j, 1.0 / b)
    rows, averse, mean = problem.spare.b, in_rows and is_averse(problem), 0.0
    if in_rows:
        _index_at_nodes(problem, into.first, True)
    if averse:
        mean = power_mean(problem, rows.level, problem.share)
    for j in range(0, problem.nodes.count, LANES):
        if in_rows:
            index, first, second = load(rows.level, j), load(rows.slope, j), load(rows.curvature, j)
        else:
            index, first, second = from_reduced(problem.index, load(into.first, j), load(into.second, j))
        weight, over_a = load(problem.nodes.weight, j), load(into.over_a, j)
        if averse:
            over_index = 1.0 / at_least(index)
            weight, first = mean * load(problem.share, j), first * over_index
            second = second * over_index - problem.point.aversion * first * first
        first = weight * first
        store(into.first, j, first)
        store(into.second, j, weight * second)
        if problem.sensing.ratio:
            over_a = 2.0 * over_a
            store(into.marginal.of_b, j, first * load(into.over_b, j))
        store(into.marginal.of_a, j, first * over_a)
        value = fma(weight, index, value)
        mean_D, scale = mean_D + first, scale + absolute(first)
    into.mix.value, into.mix.mean_D = mean if averse else total(value), total(mean_D)
    into.mix.scale = total(scale) if in_rows else into.mix.mean_D


@jit
def evaluate(problem: Problem, mix: Mix, into: Evaluation) -> None:
    """Make `into.mix` a copy of `mix` with its value, objective, mean_D and scale, and fill in the rest of `into`."""
    count_work(problem)
    copy(mix, into.mix)
    if problem.receptors.free:
        for i in range(mix.count):
            respond_at(problem, mix.y[i], into.types[i])
    if is_in_rows(problem):  # each call is compiled for its own case, so neither slows the other
        _sum_over_nodes(problem, into, True)
    else:
        _sum_over_nodes(problem, into, False)
    into.mix.objective = _penalised(problem, into.mix.value, mix.nu)


@inlined
def _snr_with(problem: Problem, at: Evaluation, added: Response, share: float, more: float, j: int) -> Vector:
    a, b = _mixed(problem, at, j)
    a, b = fma(share, load(added.a.level, j), (1 - share) * a), fma(share, load(added.b.level, j), (1 - share) * b)
    return at_own_steepness(problem.nodes, j, more * snr(problem.sensing, a, b))


@inlined
def plain_mean(problem: Problem) -> float:
    """Return the mean of the index that is in `problem.spare.b`."""
    return _dot(problem.nodes.count, problem.nodes.weight, problem.spare.b.level)


@inlined
def value_at(problem: Problem, snr: NodeRow) -> float:
    """Return the mean index, or an averse cell's power mean, given the SNR at each node.

    The index at each node is left in `problem.spare.b`, and an averse cell's shares in `problem.share`.
    """
    _index_at_nodes(problem, snr, False)
    return power_mean(problem, problem.spare.b.level, problem.share) if is_averse(problem) else plain_mean(problem)


@jit
def score_with(problem: Problem, at: Evaluation, added: Response, share: float) -> float:
    """Return the objective of the mix `at`, with `share` of its receptors given to a further type."""
    count_work(problem)
    nodes, more, value = problem.nodes, growth(at.mix.nu), splat(0.0)
    if is_in_rows(problem):
        for j in range(0, nodes.count, LANES):
            store(problem.spare.a.level, j, _snr_with(problem, at, added, share, more, j))
        return _penalised(problem, value_at(problem, problem.spare.a.level), at.mix.nu)
    for j in range(0, nodes.count, LANES):
        value = fma(load(nodes.weight, j), ci(problem.index, _snr_with(problem, at, added, share, more, j))[0], value)
    return _penalised(problem, total(value), at.mix.nu)


@jit
def mean_of(problem: Problem, mix: Mix, scratch: Evaluation) -> float:
    """Return the value of a mix, and spare the derivatives that `evaluate` works out.

    That spoils `scratch`, whose `first` is left with the SNR. If it `is_in_rows`, see `value_at` too.
    """
    nodes, more, value, row = problem.nodes, growth(mix.nu), splat(0.0), scratch.first
    count_work(problem)
    copy(mix, scratch.mix)
    if problem.receptors.free:
        for i in range(mix.count):
            respond(problem, math.exp(-mix.y[i]), exposure(problem.point, mix.y[i]), 0, False, scratch.types[i])
    for j in range(0, nodes.count, LANES):
        a, b = _mixed(problem, scratch, j)
        store(row, j, at_own_steepness(nodes, j, more * snr(problem.sensing, a, b)))
    if is_in_rows(problem):
        return value_at(problem, row)
    for j in range(0, nodes.count, LANES):
        value = fma(load(nodes.weight, j), ci(problem.index, load(row, j))[0], value)
    return total(value)


@inlined
def _dot(count: int, one: NodeRow, other: NodeRow) -> float:
    result = splat(0.0)
    for j in range(0, count, LANES):
        result = fma(load(one, j), load(other, j), result)
    return total(result)


@jit
def rate_of_gain(problem: Problem, marginal: Marginal, a: NodeRow, b: NodeRow) -> float:
    """Return D of a type with the responses a and b; or, given a derivative of those, that of D."""
    D = _dot(problem.nodes.count, marginal.of_a, a)
    return D - _dot(problem.nodes.count, marginal.of_b, b) if problem.sensing.ratio else D
