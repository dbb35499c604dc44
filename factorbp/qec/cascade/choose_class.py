"""The choice among candidates: the best solution of each logical class, then the likeliest class."""

from typing import Any

import numpy as np

from ...kernels.compile import record_kernel, subroutine
from ...kernels.records import part
from .rivals import complete, has_room, search_rivals, store_current
from .solution_moves import (
    COUNT,
    IMPROVE,
    candidate,
    difference,
    forget,
    list_current,
    load,
    log_multiplicity,
    name_of,
    offer_components,
    offer_short_cycles,
    toggle,
    widen_focus,
)

MAX_CLASSES = 6

# Refining a class stores at most two more candidates.
RESERVED = 2 * MAX_CLASSES + 1

# In nats: how much nearer refining may bring a class, and how far behind it is never worth trying.
_REFINABLE, _HOPELESS = 9.0, 20.0
_MAX_DESCENTS = 6


@subroutine
def _admit(work: Any, columns: Any, syndrome: Any, beliefs: Any) -> None:
    """Store a solution as a candidate, unless it is one already. A basis that it leaves out is filled in."""
    forget(work)
    partial = work.joint and work.graph.decisive_columns < len(work.different)
    for index in range(len(columns)):
        if columns[index] < work.graph.decisive_columns:
            toggle(work, part(columns, index, index + 1), False)
    if partial:
        # Where nothing explains that basis, no candidate has it, and they are compared without.
        complete(work, syndrome, beliefs, columns)
    index = store_current(work)
    name = name_of(work.graph.column_names, candidate(work, index))
    work.candidate_names[index] = name
    for earlier in range(index):
        if work.candidate_names[earlier] == name:
            work.num_candidates = index


@subroutine
def _absorb(work: Any, first: int, last: int) -> None:
    """Take each component of these candidates that keeps the class and lowers the cost."""
    for index in range(first, last):
        for across_causes in range(1 + work.joint):
            offer_components(work, candidate(work, index), across_causes > 0, IMPROVE)


@subroutine
def _store_refined(work: Any, place: int) -> None:
    index = store_current(work)
    work.class_solutions[place], work.class_costs[place] = index, load(work, candidate(work, index))


@subroutine
def _cheapest(work: Any, last: int) -> int:
    best = 0
    for index in range(last):
        best = index if work.candidate_costs[index] < work.candidate_costs[best] else best
    return best


@subroutine
def _gather_classes(work: Any) -> None:
    """The cheapest candidate of each class, improved by the others."""
    count, work.num_classes = work.num_candidates, 0
    for place in range(MAX_CLASSES):
        best = _cheapest(work, count)
        if work.candidate_costs[best] == np.inf:
            break
        for index in range(count):
            if work.candidate_keys[index] == work.candidate_keys[best]:
                work.candidate_costs[index] = np.inf
        load(work, candidate(work, best))
        if place:
            _absorb(work, work.class_solutions[0], work.class_solutions[0] + 1)
        _absorb(work, 0, count)
        _store_refined(work, place)
        work.num_classes += 1


@subroutine
def _weigh_classes(work: Any) -> None:
    """Descend by short cycles where the near classes differ, then add what each one's alternatives weigh."""
    classes, costs, lowest, near = work.num_classes, work.class_costs, np.inf, 0
    for place in range(classes):
        lowest = min(lowest, costs[place])
    hopeless = lowest + min(work.enough_lead + _REFINABLE, _HOPELESS)
    work.focus += 1
    load(work, candidate(work, work.class_solutions[0]))
    for place in range(classes):
        if costs[place] < hopeless:
            near += 1
            widen_focus(work, difference(work, candidate(work, work.class_solutions[place])))
    if near < 2:
        return
    for purpose in range(2):
        for place in range(classes):
            if costs[place] >= hopeless:
                continue
            load(work, candidate(work, work.class_solutions[place]))
            if purpose == COUNT:
                for other in range(classes):
                    _absorb(work, work.class_solutions[other], work.class_solutions[other] + 1)
                for index in range(work.num_candidates):
                    offer_components(work, candidate(work, index), False, purpose)
            for _ in range(_MAX_DESCENTS):
                if not offer_short_cycles(work, purpose):
                    break
            if purpose == IMPROVE:
                _store_refined(work, place)
            else:
                size = list_current(work, work.different)
                costs[place] = load(work, part(work.different, 0, size)) - log_multiplicity(work)


@record_kernel
def weigh_pool(work: Any, problem: int, searches: int) -> int:
    """A step that fills `class_solutions` and `class_costs` from the pool, likeliest class first.

    `searches` is the number of members whose beliefs guide a search for rivals.
    """
    syndrome, first_member = work.syndromes[work.shot], problem * work.members_a_shot
    work.num_candidates = 0
    for index in range(work.pool_size):
        entry = work.pool[index]
        columns = part(work.earlier_columns if entry[0] < 0 else work.found_columns, entry[1], entry[2])
        if has_room(work, RESERVED + 1):
            _admit(work, columns, syndrome, work.beliefs[entry[0] if entry[0] >= 0 else first_member])
    given = work.num_candidates
    for index in range(given):
        work.candidate_costs[index] = load(work, candidate(work, index))
    start = _cheapest(work, given)
    for _ in range(_MAX_DESCENTS if searches else 0):
        known = work.num_candidates
        load(work, candidate(work, start))
        _absorb(work, 0, given if given > 1 else 0)
        for member in range(first_member, first_member + min(searches, work.members_a_shot)):
            search_rivals(work, work.beliefs[member], RESERVED)
        for index in range(known, work.num_candidates):
            work.candidate_costs[index] = load(work, candidate(work, index))
        # A solution that beats all the earlier ones has cycles of its own to try.
        start = _cheapest(work, work.num_candidates)
        if start < known:
            break
    _gather_classes(work)
    _weigh_classes(work)

    solutions, costs = work.class_solutions, work.class_costs
    for place in range(work.num_classes):
        while place and costs[place] < costs[place - 1]:
            costs[place], costs[place - 1] = costs[place - 1], costs[place]
            solutions[place], solutions[place - 1] = solutions[place - 1], solutions[place]
            place -= 1
    return 0
