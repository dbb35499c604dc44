"""The compiled pass that turns what a stage found into each shot's answer and confidence."""

from typing import Any

import numpy as np

from ...engine.loop import RUNNER, START, STOP
from ...kernels.compile import record_kernel, subroutine
from ...kernels.records import part
from ...kernels.scans import list_likeliest
from ...kernels.steps import call
from .confidence import (
    AGREEING,
    DEFIANCE,
    DISSENTING,
    ENSEMBLE,
    GAP,
    KIND,
    LONE,
    NEARNESS,
    SEARCHED,
    SEARCHES,
    SETTLED,
    WEIGHT,
    against_unseen,
    weigh_clusters,
)
from .solution_moves import candidate, class_key, name_of

# How many classes a shot takes on to the next stage.
KEPT_CLASSES = 3


@subroutine
def _pooled(work: Any, index: int) -> Any:
    entry = work.pool[index]
    return part(work.earlier_columns if entry[0] < 0 else work.found_columns, entry[1], entry[2])


@subroutine
def _add_to_pool(work: Any, runner: int, start: int, stop: int) -> None:
    if work.pool_size < len(work.pool):
        entry = work.pool[work.pool_size]
        entry[0], entry[1], entry[2] = runner, start, stop
        work.pool_size += 1


@subroutine
def _keep(work: Any, columns: Any, place: int) -> None:
    bounds, start = work.bounds[work.shot], work.num_earlier
    for index in range(len(columns)):
        work.earlier_columns[start + index] = columns[index]
    work.num_earlier = start + len(columns)
    bounds[place], bounds[place + 1], work.num_kept[work.shot] = start, work.num_earlier, place + 1


@subroutine
def _toggle_observables(graph: Any, columns: Any, flips: Any) -> None:
    for index in range(len(columns)):
        for entry in range(
            graph.observable_starts[columns[index]], graph.observable_starts[columns[index] + 1]
        ):
            flips[graph.observables[entry]] ^= 1


@subroutine
def _assess(work: Any, answer: Any, fresh: int, searches: int, signs: Any) -> float:
    """Record the signs of an answer, and return the log-odds against an unseen class."""
    key, agreeing, dissenting, member = class_key(work, answer), 0, 0, work.pool[0][0]
    for index in range(work.pool_size):
        if class_key(work, _pooled(work, index)) != key:
            dissenting += 1
        elif index < fresh:
            member, agreeing = member if agreeing else work.pool[index][0], agreeing + 1
    signs[AGREEING], signs[DISSENTING], signs[SEARCHES] = (
        np.log(agreeing + 0.5),
        np.log1p(dissenting),
        np.log1p(searches),
    )
    lead = work.class_costs[1] - work.class_costs[0] if work.num_classes > 1 else np.inf
    signs[NEARNESS] = np.exp(-lead / 10)
    signs[KIND] = ENSEMBLE if work.members_a_shot > 1 else SEARCHED if searches else LONE
    weigh_clusters(work, answer, work.beliefs[member], signs)
    return against_unseen(work, signs)


@subroutine
def _decide(work: Any, problem: int, fresh: int) -> None:
    """Keep the answer of a shot whose pool begins with `fresh` solutions of this stage."""
    signs, answer, work.num_classes = work.signs[work.shot], _pooled(work, 0), 0
    unseen = _assess(work, answer, fresh, 0, signs)
    unusual = signs[WEIGHT] >= work.unusual_weight
    doubted = work.is_last or unusual or unseen < work.search_below
    searches = work.searches if doubted or work.members_a_shot > 1 or signs[DISSENTING] else 0
    weighs = searches or signs[DISSENTING]
    # Polishing an answer that a later stage will take up would change what that stage finds.
    if weighs or (work.polish and work.pool_size > 1 and (work.is_last or not doubted)):
        call(work.weigh_kernel, work.weigh_record, problem, searches)
        answer = candidate(work, work.class_solutions[0])
    if weighs:
        unseen = _assess(work, answer, fresh, searches, signs)
    _keep(work, answer, 0)

    hidden, found, sharpness = np.exp(-unseen), 0.0, work.rival_fit[int(signs[KIND])]
    risks = work.risks[work.shot % len(work.risks)]
    for observable in range(len(risks)):
        # A logical error flips about half of many observables.
        risks[observable] = hidden / min(len(risks), 2)
    committed = name_of(work.graph.committed_names, answer) if work.num_classes > 1 else 0
    for place in range(1, work.num_classes):
        rival = candidate(work, work.class_solutions[place])
        # A rival that differs only in what a window looks ahead to is the next window's concern.
        matters = name_of(work.graph.committed_names, rival) != committed
        odds = np.exp((work.class_costs[0] - work.class_costs[place]) * sharpness) if matters else 0.0
        found += odds
        if place < KEPT_CLASSES:
            _keep(work, rival, place)
        if len(risks):
            _toggle_observables(work.graph, answer, work.differing)
            _toggle_observables(work.graph, rival, work.differing)
        for observable in range(len(risks)):
            risks[observable] += odds * work.differing[observable]
            work.differing[observable] = 0
    for observable in range(len(risks)):
        risks[observable] /= 1 + found + hidden - risks[observable]
    signs[GAP] = -np.log(found) / sharpness if found else np.inf
    work.confidence[work.shot] = max(-np.log(found + hidden), 0.0)
    sure = unseen >= work.enough_unseen and work.confidence[work.shot] >= work.enough_lead
    # An unusual answer stands only after a search, and not if OSD forced much of it on the beliefs.
    suspect = searches == 0 or 3 * np.expm1(signs[DEFIANCE]) > signs[WEIGHT]
    signs[SETTLED] = sure and not (suspect and signs[WEIGHT] >= work.unusual_weight)


@record_kernel
def judge(work: Any, problem: int) -> int:
    """Enter the findings of a chunk from this problem on. Stops early if `earlier_columns` is full."""
    log = work.log
    while problem < len(work.shots) and work.num_earlier + KEPT_CLASSES * len(work.different) <= len(
        work.earlier_columns
    ):
        shot = work.shots[problem]
        work.shot, work.weights_row, work.pool_size = shot, shot % len(work.costs), 0
        while work.next_entry < len(log) and log[work.next_entry][RUNNER] // work.members_a_shot == problem:
            entry = log[work.next_entry]
            _add_to_pool(work, entry[RUNNER], entry[START], entry[STOP])
            work.next_entry += 1
        fresh, bounds = work.pool_size, work.bounds[shot]
        for place in range(work.num_kept[shot] if work.solved[shot] and fresh else 0):
            _add_to_pool(work, -1, bounds[place], bounds[place + 1])
        if fresh:
            work.solved[shot] = 1
            _decide(work, problem, fresh)
        elif not work.solved[shot]:
            count = list_likeliest(
                work.beliefs[problem * work.members_a_shot], work.graph.column_variables, work.move
            )
            _keep(work, part(work.move, 0, count), fresh)
        flips = work.flips[shot]
        for observable in range(len(flips)):
            flips[observable] = 0
        _toggle_observables(work.graph, part(work.earlier_columns, bounds[0], bounds[1]), flips)
        problem += 1
    return problem
