"""Join-graph propagation (Mateescu, Kask, Gogate and Dechter, 2010), between mini-buckets."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..engine.settings import Settings
from ..graph.arithmetic import DOUBLE
from ..graph.buckets import Buckets
from ..graph.factors.bucket_tree import BucketTree
from ..graph.segments import Costs
from ..graph.weights import costs_of
from ..kernels.constants import FORBIDDEN
from .evidence import Impossible
from .exact import Planner, joints_of
from .options import InferenceOptions
from .problem import Answer, Messages, Problem
from .propagation import engine_on, run_engine

# The cells of the smallest mini-buckets, and how much larger each next size is.
_FIRST_LIMIT, _GROWTH = 1 << 7, 16

# A join graph is tried if the budget pays for this many sweeps of it.
_SWEEPS = 256

# The approximation is far coarser than this, in log-odds, so settling further would be wasted.
_TOLERANCE = 2e-3
_DAMPING = 0.4


def join_graphs(planner: Planner, options: InferenceOptions) -> Iterator[Buckets]:
    """Ever larger ones, as long as they fit the budget."""
    order, limit = planner.search.order, _FIRST_LIMIT
    while True:
        buckets = planner.buckets(order, limit)
        if buckets.cells * _SWEEPS > options.budget or 8 * buckets.pool_cells > options.max_memory:
            return
        yield buckets
        if not buckets.is_split:
            return
        limit *= _GROWTH


def propagate(
    problem: Problem, planner: Planner, buckets: Buckets, against: NDArray[np.float64] | None = None
) -> Answer:
    """Raises Impossible. Starting `against` some probabilities tests whether they are the only mode."""
    options, reduced, tree = problem.options, planner.reduced, BucketTree(buckets)
    segments, edges = buckets.tables.segments, buckets.edges
    priors, left_over = reduced.priors(problem.observed[None])
    rows, start = segments.to_rows(np.minimum(priors, DOUBLE.hard)), None
    if against is not None:
        padded = np.append(against, np.zeros(reduced.full.segments.size - len(against)))
        copied = np.bincount(buckets.variables, minlength=len(reduced.free))[buckets.variables] > 1
        sent = edges.to_rows(4 * padded[reduced.kept][buckets.states] * edges.spread(copied))
        beliefs = rows[0] + np.bincount(tree._rows, sent, rows.shape[1])
        start = [Messages(beliefs, rows[0], [sent])]
    settings = Settings(
        schedule="layered",
        max_iterations=int(min(options.max_iterations, options.budget // (2 * buckets.cells + 1) + 1)),
        damping=(options.damping or _DAMPING) * buckets.is_split,
    )
    found = run_engine(engine_on(tree, settings, max(options.tolerance, _TOLERANCE)), rows, start)
    assert found.beliefs is not None and found.messages is not None

    incoming = tree.incoming(found.beliefs, found.messages[0][0])
    given = np.zeros((1, len(reduced.free)), np.intp)
    swept = buckets.sweep(incoming, given, least=False, down=bool(planner.scopes))
    if swept.totals[0] > FORBIDDEN:
        raise Impossible
    beliefs = segments.from_rows(found.beliefs[0])
    bethe = swept.totals[0] + _variable_terms(
        buckets, priors[0], incoming[0], edges.from_rows(found.messages[0][0][0])
    )
    return Answer(
        method="join-graph" if buckets.is_split else "exact",
        exact=not buckets.is_split,
        converged=bool(found.converged[0]) or not buckets.is_split,
        iterations=int(found.iterations[0]),
        assignment=reduced.original(segments.likeliest(beliefs)),
        probabilities=reduced.all_states(segments.normalised(beliefs)[0]),
        joints=joints_of(reduced, planner.scopes, costs_of(swept.blanks[0])),
        log_partition=0.0 - float(bethe + left_over[0]),
    )


def _variable_terms(buckets: Buckets, priors: Costs, incoming: Costs, sent: Costs) -> float:
    """In Bethe's estimate, each variable's total weight multiplies, and each edge's divides."""
    segments = buckets.tables.segments
    beliefs = priors + np.bincount(buckets.states, sent, segments.size)
    of_variables = segments.normalised(beliefs)[1][buckets.order].sum()
    return float(of_variables - buckets.edges.normalised(incoming + sent)[1].sum())
