"""New solutions by elimination on a cluster: whole ones, and patches for frustrated checks."""

import numpy as np
import scipy.sparse as sp

from ...kernels.compile import record_kernel, subroutine
from ...kernels.elimination import (
    add_image,
    clear,
    fire,
    list_pivots,
    new_elimination,
    span_syndrome,
    take_likeliest,
)
from ...kernels.records import Doubles, Int32s, Record, Singles, part
from .cycles import GAIN, Combiner, combine, offer
from .solution import (
    change_from,
    clear_residual,
    clear_solution,
    list_difference,
    list_frustrated,
    list_set,
    toggle,
)

# What `eliminate` does.
MEND, SOLVE_AFRESH = range(2)

# A fresh solution is improved with this many more columns, by at most so many cycles within its class.
_REACH, _OFFERS = 200, 8
MAX_CHECKS = 2048


class Eliminator(Record):
    """`scores` rank the columns, likeliest first. The fields after it are scratch."""

    combiner: Combiner
    system: Record
    scores: Singles
    move: Int32s
    earlier: Int32s
    signed_costs: Doubles
    changes: Doubles


def new_eliminator(combiner: Combiner, detectors: sp.csc_array) -> Eliminator:
    checks, columns = detectors.shape
    return Eliminator(
        combiner=combiner,
        system=new_elimination(detectors),
        scores=np.zeros(columns, np.float32),
        move=np.empty(max(checks, columns) + 2, np.int32),
        earlier=np.empty(columns, np.int32),
        signed_costs=np.empty(columns),
        changes=np.empty(2 * columns),
    )


@subroutine
def _cycle_of(eliminator: Eliminator, spare: int) -> Int32s:
    system, move = eliminator.system, eliminator.move
    move[0] = system.spares[spare]
    add_image(system, move[0], 0)
    return part(move, 0, list_pivots(system, system.reduced, move, 1))


@subroutine
def _offer_cheapest(eliminator: Eliminator, changes: Doubles, limit: float, most: int) -> None:
    for _ in range(most):
        best, lowest = -1, limit
        for spare in range(len(changes)):
            if changes[spare] < lowest:
                best, lowest = spare, changes[spare]
        if best < 0:
            break
        changes[best] = np.inf
        offer(eliminator.combiner, _cycle_of(eliminator, best))


@subroutine
def _offer_cycles(eliminator: Eliminator) -> None:
    """Take more columns in the order of the scores. Each that those before it span closes a cycle."""
    system, solution, signed = eliminator.system, eliminator.combiner.solution, eliminator.signed_costs
    columns = solution.columns
    take_likeliest(
        system, part(eliminator.scores, 0, columns.decisive), solution.priors.log_odds, _REACH, MAX_CHECKS
    )
    for index in range(system.num_taken):
        signed[system.taken[index]] = change_from(solution, system.taken[index])
    spares = system.num_spares
    within, across = part(eliminator.changes, 0, spares), part(eliminator.changes, spares, 2 * spares)
    for spare in range(spares):
        found, key, change = _cycle_of(eliminator, spare), 0, 0.0
        for index in range(len(found)):
            key, change = key ^ columns.keys[found[index]], change + signed[found[index]]
        within[spare], across[spare] = (np.inf, change) if key else (change, np.inf)
    _offer_cheapest(eliminator, across, np.inf, 1)
    _offer_cheapest(eliminator, within, -GAIN, _OFFERS)


@subroutine
def _toggle_explanation(eliminator: Eliminator, checks: Int32s, afresh: bool) -> bool:
    """Add the likeliest columns that flip these checks to the solution, or `afresh` put them in its place."""
    system, solution, fits = eliminator.system, eliminator.combiner.solution, True
    for index in range(len(checks)):
        fits &= fire(system, checks[index])
    if not (fits and span_syndrome(system, eliminator.scores, solution.priors.log_odds)):
        return False
    if afresh:
        clear_solution(solution)
    toggle(solution, part(eliminator.move, 0, list_pivots(system, system.target, eliminator.move, 0)), False)
    clear_residual(eliminator.combiner.residual)
    return True


@record_kernel
def eliminate(eliminator: Eliminator, task: int, _: int) -> int:
    """A step with two tasks, which returns 0 if the shot has no explanation.

    MEND satisfies the frustrated checks. SOLVE_AFRESH solves from the scores alone, improves on that, and
    combines the earlier one with it.
    """
    system, combiner, move = eliminator.system, eliminator.combiner, eliminator.move
    solution, residual = combiner.solution, combiner.residual
    clear(system)
    earlier = part(eliminator.earlier, 0, list_set(solution, eliminator.earlier))
    if task == MEND:
        return _toggle_explanation(eliminator, part(move, 0, list_frustrated(residual, move)), False)
    if not _toggle_explanation(eliminator, part(residual.fired, 0, residual.num_fired), True):
        return 0
    _offer_cycles(eliminator)
    combine(combiner, part(move, 0, list_difference(solution, earlier, move)))
    return 1
