"""Marginals and partition functions of one problem, by the best method that fits the budget."""

from dataclasses import replace

import numpy as np

from ..graph.cost_tables import CostTables
from .evidence import Impossible
from .exact import Elimination, Planner, TooLarge
from .join_graph import join_graphs, propagate
from .particles import particle_marginals
from .problem import Answer, Messages, Problem, Scopes
from .propagation import Propagation

# Elimination of up to this many cells takes under a second, so nothing cheaper is tried first.
_QUICK_CELLS = 1 << 27

# A short search may bring a first order of this many cells down to that.
_WITHIN_REACH = 1 << 37

# Two approximations whose marginals agree this well are taken instead of elimination, or of a larger one.
_INSTEAD_OF_EXACT, _INSTEAD_OF_LARGER = 1e-3, 5e-3

# A join graph is cheap if it has up to this many cells, or this share of an elimination that it may save.
_CHEAP_CELLS, _CHEAP_SHARE = 1 << 22, 2**-8


def marginals(problem: Problem, scopes: Scopes = (), warm: Messages | None = None) -> Answer:
    """With the joint of each of `scopes`, unless plain belief propagation is all that fits.

    Under the task "map" they are max-marginals. Raises Impossible, and under method="exact" TooLarge.
    """
    options, planner = problem.options, Planner(problem.reduced(), scopes)
    if options.method == "exact":
        return _eliminate(problem, planner.elimination(options))
    if options.method == "join-graph":
        planner.search.improve(options.budget)
        return _climb(problem, planner, 0.0) or _propagate_plainly(problem, warm)

    if planner.search.best.cells < _WITHIN_REACH:
        planner.search.improve(options.budget, _QUICK_CELLS / 8)
    plain = None
    if planner.search.best.cells > min(_QUICK_CELLS, options.budget) and options.task != "map":
        plain = _propagate_plainly(problem, warm)
        if plain.converged and (confirmed := _confirm(problem, planner, plain)):
            return replace(confirmed, messages=plain.messages)
    try:
        return _eliminate(problem, planner.elimination(options))
    except TooLarge:
        plain = plain or _propagate_plainly(problem, warm)
    if options.task == "map":
        return plain
    found = (None if scopes else particle_marginals(problem, planner)) or _climb(
        problem, planner, _INSTEAD_OF_LARGER
    )
    return replace(found or plain, messages=plain.messages)


def _confirm(problem: Problem, planner: Planner, plain: Answer) -> Answer | None:
    """The answer of a join graph, if all the cheap ones agree with belief propagation.

    The smallest sees only short loops. That is enough if correlations fade, but strong factors carry them
    around long loops, and then it makes the same errors as belief propagation.
    """
    latest, exact_cells = None, planner.search.best.cells
    cheap = max(_CHEAP_CELLS, _CHEAP_SHARE * exact_cells if exact_cells < _WITHIN_REACH else 0)
    for buckets in join_graphs(planner, problem.options):
        if latest and buckets.cells > cheap:
            break
        latest = propagate(problem, planner, buckets, against=plain.probabilities)
        if not _agree(problem, plain, latest, _INSTEAD_OF_EXACT):
            return None
        if _correlations_fade(planner.tables):
            break
    return latest


def _correlations_fade(tables: CostTables) -> bool:
    """Whether every variable passes on less of a disturbance than it receives, whatever the beliefs."""
    if not len(tables):
        return True
    firsts, shared = np.unique(tables.firsts[:-1], return_inverse=True)
    spans = np.maximum.reduceat(tables.costs, firsts) - np.minimum.reduceat(tables.costs, firsts)
    strengths = (np.tanh(spans[shared] / 2) * (tables.arities - 1))[tables.table_of_edge]
    return bool(np.bincount(tables.variables, strengths).max(initial=0) < 1)


def _climb(problem: Problem, planner: Planner, tolerance: float) -> Answer | None:
    """Propagate on ever larger join graphs, until two in a row agree or the budget is spent."""
    latest = None
    for buckets in join_graphs(planner, problem.options):
        earlier, latest = latest, propagate(problem, planner, buckets)
        if earlier and _agree(problem, earlier, latest, tolerance):
            break
    return latest


def _eliminate(problem: Problem, elimination: Elimination) -> Answer:
    options = problem.options
    if problem.wanted == ():
        total = elimination.log_partition(problem.observed, options.progress)
        assignment = np.zeros(len(problem.graph.variables), np.intp)
        return Answer(
            method="exact", exact=True, assignment=assignment, probabilities=np.zeros(0), log_partition=total
        )
    (answer,) = elimination.marginals(
        problem.observed[None], least=options.task == "map", progress=options.progress
    )
    if answer is None:
        raise Impossible
    return answer


def _propagate_plainly(problem: Problem, warm: Messages | None) -> Answer:
    (answer,) = Propagation(problem.graph, problem.options).solve(problem.observed[None], [warm])
    if answer is None:
        raise Impossible
    return answer


def _agree(problem: Problem, one: Answer, other: Answer, tolerance: float) -> bool:
    assert one.probabilities is not None and other.probabilities is not None
    gaps = np.abs(one.probabilities - other.probabilities)
    if problem.wanted == ():
        gaps = np.abs(np.subtract([one.log_partition], other.log_partition))  # type: ignore[arg-type]
    elif problem.wanted:
        gaps = np.concatenate([gaps[problem.graph.segments[variable]] for variable in problem.wanted])
    return one.converged and other.converged and bool(gaps.max(initial=0) <= tolerance)
