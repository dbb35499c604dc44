"""New candidates by elimination: the missing half of a solution, and solutions of other logical classes."""

from typing import Any

import numpy as np

from ...kernels.compile import subroutine
from ...kernels.elimination import add_image, clear, fire, list_pivots, span_syndrome, take, take_likeliest
from ...kernels.records import part
from ...kernels.scans import list_nonzero
from .solution_moves import candidate, class_key, cost_of, list_current, toggle

# The search for rivals takes this many columns for each of the solution's, and at least the second number.
_REACH, _LEAST_REACH = 16, 96
_MAX_CHECKS = 2048


@subroutine
def has_room(work: Any, spare: int) -> bool:
    """Whether a candidate of any size can be stored, with so many more after it."""
    count = work.num_candidates + spare + 1
    needed = work.candidate_starts[work.num_candidates] + (spare + 1) * len(work.different)
    return count < len(work.candidate_starts) and needed <= len(work.store)


@subroutine
def store_current(work: Any) -> int:
    """Returns its number among the candidates."""
    index = work.num_candidates
    start = work.candidate_starts[index]
    work.candidate_starts[index + 1] = start + list_current(work, part(work.store, start, len(work.store)))
    work.candidate_keys[index], work.num_candidates = class_key(work, candidate(work, index)), index + 1
    return index


@subroutine
def complete(work: Any, syndrome: Any, beliefs: Any, prefer: Any) -> bool:
    """Add to the current solution whatever explains the rest of the syndrome. `prefer` has the first say."""
    system, fits = work.system, True
    clear(system)
    count = list_nonzero(syndrome, system.found)
    for index in range(count):
        fits &= work.graph.is_decisive[system.found[index]] != 0 or fire(system, system.found[index])
    for index in range(len(prefer)):
        fits &= prefer[index] < work.graph.decisive_columns or take(system, prefer[index])
    if not (fits and span_syndrome(system, beliefs, work.priors[work.weights_row])):
        return False
    toggle(work, part(work.move, 0, list_pivots(system, system.target, work.move, 0)), False)
    return True


@subroutine
def _cycle_of(work: Any, spare: int) -> Any:
    work.move[0] = work.system.spares[spare]
    add_image(work.system, work.move[0], 0)
    return part(work.move, 0, list_pivots(work.system, work.system.reduced, work.move, 1))


@subroutine
def search_rivals(work: Any, beliefs: Any, spare_room: int) -> None:
    """Store the cheapest solutions that one cycle of the likeliest columns makes of the current one.

    Elimination takes the solution's columns and then others in the order of the beliefs. Each column that
    those before it span closes a cycle. One that flips an observable leads to a rival class.
    """
    system, graph, signed, count = work.system, work.graph, work.signed_costs, 0
    clear(system)
    for index in range(list_current(work, work.different)):
        if work.different[index] < graph.decisive_columns and take(system, work.different[index]):
            count += 1
    possible, scores = work.priors[work.weights_row], part(beliefs, 0, graph.decisive_columns)
    take_likeliest(system, scores, possible, max(_REACH * count, _LEAST_REACH), _MAX_CHECKS)
    for index in range(system.num_taken):
        column = np.int64(system.taken[index])
        variable = graph.column_variables[column]
        is_set = work.states[variable] == column - graph.offsets[variable] + 1
        signed[column] = -cost_of(work, column) if is_set else cost_of(work, column)

    # Each class has a place, where the cheapest of the classes that fall there is kept.
    places = len(work.rival_costs)
    for place in range(places):
        work.rival_costs[place] = np.inf if place else -1e-6
    for spare in range(system.num_spares):
        cycle, key, change = _cycle_of(work, spare), 0, 0.0
        for index in range(len(cycle)):
            key, change = key ^ graph.logical_keys[cycle[index]], change + signed[cycle[index]]
        place = 1 + (key & 0xFFFFFF) % (places - 1) if key else 0
        if change < work.rival_costs[place]:
            work.rival_costs[place], work.rival_spares[place] = change, spare
    cheapest = np.inf
    for place in range(1, places):
        cheapest = min(cheapest, work.rival_costs[place])
    for place in range(places):
        worthwhile = work.rival_costs[place] < (cheapest + 8 if place else -1e-6)
        if worthwhile and has_room(work, spare_room):
            cycle = _cycle_of(work, work.rival_spares[place])
            toggle(work, cycle, False)
            store_current(work)
            toggle(work, cycle, False)
