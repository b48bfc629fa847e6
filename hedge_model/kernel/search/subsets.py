"""The search for a menu where the problem is concave. It finds the global optimum.

On a given subset of the menu the optimum is unique, and an active-set Newton method finds it. Each level
tries every subset of its size, except those that a gap has already shown cannot win.
"""

from ..compiler.jit import jit
from ..local.bounds import PROVED, menu_gap
from ..local.mixes import TIE, append, better, clear, copy, menu_y, single
from ..local.newton import climb, insert
from ..local.objective import evaluate
from ..workspace import CHILDREN, PARENTS, START, TRIAL, Mix, Pool, Workspace


@jit
def _members(mix: Mix) -> int:
    bits = 0
    for i in range(mix.count):
        bits |= 1 << mix.slot[i]
    return bits


@jit
def _steepest(w: Workspace, subset: int) -> int:
    """The member of `subset` with the largest D, or -1 if it is empty."""
    best = -1
    for slot in range(w.allowed):
        if subset >> slot & 1 and (best < 0 or w.D[slot] > w.D[best]):
            best = slot
    return best


@jit
def _hopeless(w: Workspace, mix: Mix, leader: Mix) -> int:
    """A subset within which, by the gap at `mix`, no mix can reach `leader`."""
    bits = 0
    if w.N_penalty == 0:  # the gap holds at one N only
        for slot in range(w.allowed):
            if mix.value + w.D[slot] - mix.mean_D < leader.value * (1 - PROVED):
                bits |= 1 << slot
    return bits


@jit
def _optimise(w: Workspace, pool: Pool, subset: int) -> None:
    """Take START, which was evaluated last, to the optimum over `subset`, and offer it as the leader."""
    mix = pool[START]
    for _ in range(4 * w.allowed):
        climb(w, mix, pool[TRIAL])
        menu_gap(w, mix)
        slot = _steepest(w, subset & ~_members(mix))
        if slot < 0 or w.D[slot] <= mix.mean_D * (1 + PROVED):
            break
        copy(mix, pool[TRIAL])
        insert(w, pool[TRIAL], mix, slot, menu_y(w, slot))
    else:
        # Climbs keep dropping a type that D keeps calling back: it belongs, in a share too small to matter.
        evaluate(w, mix)
        menu_gap(w, mix)
    if w.children == 0 or better(mix, pool[CHILDREN]):
        copy(mix, pool[CHILDREN])
        w.children = 1


@jit
def _try_subset(w: Workspace, pool: Pool, subset: int, size: int, nu: float) -> None:
    mix = pool[START]
    clear(mix, nu)
    for slot in range(w.allowed):
        if subset >> slot & 1:
            append(mix, slot, menu_y(w, slot), 1 / size)
    evaluate(w, mix)
    if w.children > 0 and w.allowed > 2:
        menu_gap(w, mix)
        if subset & ~_hopeless(w, mix, pool[CHILDREN]) == 0:
            return
    _optimise(w, pool, subset)


@jit
def _best_single(w: Workspace, pool: Pool) -> None:
    """Try the types from the one nearest c_star outwards: its gap often rules out all the others."""
    nearest = 0
    for slot in range(w.allowed):
        if abs(menu_y(w, slot)) < abs(menu_y(w, nearest)):
            nearest = slot
    beaten = 0
    for k in range(w.allowed):
        slot = (nearest + k) % w.allowed
        if not beaten >> slot & 1:
            single(pool[START], slot, menu_y(w, slot))
            evaluate(w, pool[START])
            _optimise(w, pool, 1 << slot)
            beaten |= _hopeless(w, pool[START], pool[CHILDREN])


@jit
def _next_subset(subset: int) -> int:
    """The next larger number with as many bits set."""
    lowest = subset & -subset
    carried = subset + lowest
    return carried | ((carried ^ subset) >> 2) // lowest


@jit
def search(w: Workspace, pool: Pool, level: int) -> bool:
    leader = pool[CHILDREN]
    w.children = 0
    if level == 1:
        _best_single(w, pool)
    else:
        parent = pool[PARENTS]
        copy(leader, parent)
        subset, known = (1 << level) - 1, 0
        while subset < 1 << w.allowed:
            open_question = True
            for k in range(known):
                if subset & ~w.beaten[k] == 0:
                    open_question = False
                    break
            if open_question:
                _try_subset(w, pool, subset, level, parent.nu)
                if leader.gap <= TIE * leader.mean_D:
                    break
                w.beaten[known] = _hopeless(w, pool[START], leader)
                known += 1
            subset = _next_subset(subset)
    return level < w.allowed and leader.gap > PROVED * leader.mean_D
