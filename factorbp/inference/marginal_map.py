"""Marginal MAP: the likeliest states of some variables, when all the others are summed over."""

from dataclasses import replace

import numpy as np

from ..graph.buckets import largest_buckets
from ..kernels.constants import FORBIDDEN
from .best_assignment import best_assignment
from .elimination_order import OrderSearch
from .evidence import Impossible
from .exact import Planner, TooLarge
from .marginals import marginals
from .problem import Answer, Problem

# The search solves this many blocks of the wanted variables without a gain before it stops.
_PATIENCE = 24

# The share of the budget for one block, and for the mini-buckets of the bound.
_BLOCK_SHARE, _BOUND_SHARE = 2**-10, 2**-8

# A block may also take this many times the cells of summing alone, up to this larger share.
_ROOM_OVER_SUMMING, _LARGEST_BLOCK_SHARE = 8, 2**-4


def marginal_map(problem: Problem) -> Answer:
    """Raises Impossible, and under method="exact" TooLarge."""
    planner = planner_for(problem)
    try:
        return _eliminate(problem, planner)
    except TooLarge:
        if problem.options.method == "exact":
            raise
    best, blocks = _improve(problem, planner, _first_guess(problem))
    return replace(
        best, method="search", exact=False, iterations=blocks, log_weight_bound=_bound(problem, planner)
    )


def planner_for(problem: Problem) -> Planner:
    reduced = problem.reduced()
    late = np.zeros(len(reduced.free), bool)
    late[list(problem.wanted or ())] = True
    return Planner(reduced, late=late)


def _eliminate(problem: Problem, planner: Planner) -> Answer:
    elimination = planner.elimination(problem.options)
    (answer,) = elimination.best(problem.observed[None], planner.late, problem.options.progress)
    if answer is None:
        raise Impossible
    return answer


def _first_guess(problem: Problem) -> Answer:
    """The better of the heaviest full assignment, and each variable's likeliest state on its own."""
    wanted, guesses = list(problem.wanted or ()), []
    cheaply = {"max_cells": problem.options.budget // 16 + 1, "progress": None}
    heaviest = best_assignment(problem.asking(None, task="map", **cheaply))
    for guess in (heaviest, marginals(problem.asking(wanted, task="marginals", **cheaply))):
        pinned = problem.given(wanted, guess.assignment[wanted].tolist()).asking(
            (), task="marginals", **cheaply
        )
        try:
            total = marginals(pinned)
        except Impossible:
            continue
        guesses.append(
            Answer(
                method="search",
                exact=False,
                converged=total.exact,
                assignment=guess.assignment,
                log_weight=total.log_partition,
            )
        )
    nothing = Answer(
        method="search", exact=False, converged=False, assignment=heaviest.assignment, log_weight=-np.inf
    )
    return max(guesses, key=lambda guess: guess.log_weight or 0.0, default=nothing)


def _improve(problem: Problem, planner: Planner, best: Answer) -> tuple[Answer, int]:
    """Solve for random blocks of the wanted variables, as large as fit, while the rest keep their states."""
    wanted, rng = np.array(problem.wanted, np.intp), np.random.default_rng(problem.options.seed)
    small = problem.asking(
        problem.wanted, max_cells=_block_budget(planner, problem.options.budget), progress=None
    )
    size, stale, blocks = min(len(wanted), 8), 0, 0
    while stale < _PATIENCE and size:
        held, stale = rng.permutation(wanted)[size:], stale + 1
        block = small.given(held.tolist(), best.assignment[held].tolist())
        try:
            found = _eliminate(block, planner_for(block))
        except TooLarge:
            size = size * 2 // 3
            continue
        except Impossible:
            continue
        assert found.log_weight is not None and best.log_weight is not None
        if found.log_weight > best.log_weight + 1e-9 or not best.converged:
            best, stale = found, 0
        size, blocks = min(size + size // 4 + 1, len(wanted)), blocks + 1
    return best, blocks


def _block_budget(planner: Planner, budget: int) -> int:
    """However small the block, the unwanted variables must be summed, so it leaves room for that."""
    assert planner.late is not None
    summing = OrderSearch(planner.tables, planner.reduced.free & ~planner.late).best.cells
    room = _ROOM_OVER_SUMMING * summing if summing <= budget * _LARGEST_BLOCK_SHARE else 0
    return int(min(max(budget * _BLOCK_SHARE, room), budget * _LARGEST_BLOCK_SHARE)) + 1


def _bound(problem: Problem, planner: Planner) -> float:
    """By mini-buckets: the first copy of an unwanted variable is summed, and every other copy maximised."""
    assert planner.late is not None
    room = min(problem.options.budget * _BOUND_SHARE, problem.options.max_memory / 16)
    buckets = largest_buckets(planner.tables, planner.search.order, room)
    first = np.diff(buckets.variables, prepend=-1) != 0
    priors, left_over = planner.reduced.priors(problem.observed[None])
    incoming = priors.take(buckets.states, axis=1) * buckets.edges.spread(first)
    given = np.zeros((1, len(planner.late)), np.intp)
    total = buckets.sweep(incoming, given, least=planner.late[buckets.variables] | ~first).totals[0]
    if total > FORBIDDEN:
        raise Impossible
    return -float(total + left_over[0])
