"""Which method answers which problem."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..graph.factors.parity import Parity
from ..graph.segments import Costs
from ..graph.wired_graph import WiredGraph
from ..kernels.constants import FORBIDDEN
from .best_assignment import best_assignment
from .elimination_order import OrderSearch
from .evidence import Impossible
from .exact import Planner, TooLarge, shared_elimination
from .marginal_map import marginal_map
from .marginals import marginals
from .options import InferenceOptions
from .problem import Answer, Messages, Problem
from .propagation import Propagation
from .reduction import Domains

# Past this many variables, "auto" orders a graph with loops only for a query on a few of them.
MAX_ORDERED = 20_000

# The share of the budget that backtracking may use, since its cells are slower than elimination's.
_BACKTRACKING_SHARE = 1 / 8

# To find any assignment, elimination is used at once up to this many cells.
_QUICK_CELLS = 1 << 24

_wide_codes: WeakKeyDictionary[WiredGraph, bool] = WeakKeyDictionary()


def solve(
    graph: WiredGraph,
    options: InferenceOptions,
    observed: Costs,
    wanted: tuple[int, ...] | None = None,
    warm: Sequence[Messages | None] | None = None,
) -> list[Answer | None]:
    """An answer for each row of `observed`, or None where it is found to be impossible."""
    if propagates_only(graph, options, wanted):
        return Propagation(graph, options).solve(observed, warm)
    if options.task != "mmap" and options.method != "join-graph":
        shared = shared_elimination(graph, options)
        if shared and options.task == "marginals":
            return shared.marginals(observed, least=False, progress=options.progress)
        if shared:
            return shared.best(observed, progress=options.progress)
    answers: list[Answer | None] = []
    for row, costs in enumerate(observed):
        try:
            answers.append(_solve_alone(Problem(graph, options, costs, wanted), warm[row] if warm else None))
        except Impossible:
            answers.append(None)
        except TooLarge as cost:
            raise ValueError(f'{cost}. Raise it, or use method="auto" for an approximate answer') from None
    return answers


def propagates_only(graph: WiredGraph, options: InferenceOptions, wanted: tuple[int, ...] | None) -> bool:
    """Whether belief propagation on the graph itself is all that is asked for, needed or possible."""
    if options.task == "mmap":
        return False
    if options.plain or graph.is_forest:
        return True
    if options.method != "auto":
        return False
    if not wanted and _is_wide_code(graph):
        return True
    return (
        len(graph.variables) > MAX_ORDERED and not wanted and options.task != "satisfy"
    ) or not graph.has_tables


def _is_wide_code(graph: WiredGraph) -> bool:
    """On parity checks that cannot be eliminated, neither clusters nor search add much to propagation."""
    if graph not in _wide_codes:
        edges, variables = sum(len(group._variables) for group in graph.groups), len(graph.variables)
        tangled = min(len(graph.places), variables / 4) > 64 and edges > max(
            2 * variables, 16 * len(graph.places)
        )
        _wide_codes[graph] = all(isinstance(group, Parity) for group in graph.groups) and not (
            variables <= MAX_ORDERED
            and not tangled
            and graph.has_tables
            and OrderSearch(graph.cost_tables, graph.cost_tables.sizes > 1).fits_at_once(8 * _QUICK_CELLS)
        )
    return _wide_codes[graph]


def _solve_alone(problem: Problem, warm: Messages | None) -> Answer:
    task = problem.options.task
    if task == "marginals":
        answer = marginals(problem, warm=warm)
        return replace(answer, log_partition=None) if problem.drops_other_parts else answer
    if task == "satisfy":
        return _satisfy(problem, warm)
    return best_assignment(problem) if task == "map" else marginal_map(problem)


def _satisfy(problem: Problem, warm: Messages | None) -> Answer:
    """Elimination if it is quick; else belief propagation, and where that fails backtracking search."""
    options, planner = problem.options, Planner(problem.reduced())
    if len(problem.graph.variables) <= MAX_ORDERED and planner.search.fits_at_once(
        min(_QUICK_CELLS, options.budget)
    ):
        (answer,) = planner.elimination(options).best(problem.observed[None])
    else:
        (answer,) = Propagation(problem.graph, options).solve(problem.observed[None], [warm])
    if answer is None:
        raise Impossible
    if not answer.converged:
        priors = planner.reduced.priors(problem.observed[None])[0][0]
        domains, rng = Domains(planner.tables, priors < FORBIDDEN), np.random.default_rng(options.seed)
        found = domains.search(priors, options.budget * _BACKTRACKING_SHARE, rng)
        if found is not None:
            assignment = planner.reduced.original(found)
            answer = replace(answer, method="search", converged=True, assignment=assignment, log_weight=None)
        elif options.method == "exact":
            (answer,) = planner.elimination(options).best(problem.observed[None], progress=options.progress)
            if answer is None:
                raise Impossible
    return replace(answer, exact=answer.converged)
