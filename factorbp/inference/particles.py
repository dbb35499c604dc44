"""Marginals by a particle filter, which unlike propagation sees every mode and measures its own error."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from ..graph.buckets import largest_buckets
from ..graph.weights import costs_of
from ..kernels.constants import FORBIDDEN
from .beam_search import Beam, filter_particles, shared_among_copies
from .evidence import Impossible
from .exact import Planner
from .problem import Answer, Problem

# Independent runs, whose spread gives the error.
_RUNS = 8

# Each attempt starts afresh with this share of the budget. An offer takes as long as several cells.
_SHARES = (2**-8, 2**-5, 2**-3, 2**-1)
_CELLS_AN_OFFER = 40
_NARROWEST = 64

# The largest standard error of any marginal at which to stop.
_WANTED_ERROR = 0.004

# In nats. Runs whose totals scatter more than this have each found a different sliver of the weight.
_SCATTERED, _HOPELESS = 1.0, 3.0


def particle_marginals(problem: Problem, planner: Planner) -> Answer | None:
    """None if the model is too large for the runs to agree. Raises Impossible."""
    options, reduced, segments = problem.options, planner.reduced, planner.tables.segments
    (priors,), (left_over,) = reduced.priors(problem.observed[None])
    order, rng = planner.search.depth_first_order(), np.random.default_rng(options.seed)
    answer, given = None, np.zeros((1, len(reduced.free)), np.intp)
    for share in _SHARES:
        effort = share * options.budget
        buckets = largest_buckets(planner.tables, order, min(effort / 8, options.max_memory / 32))
        width = int(
            effort / (_RUNS * _CELLS_AN_OFFER * (1 + buckets.edges.size + len(buckets.tables.variables) / 8))
        )
        if width < _NARROWEST:
            continue
        # Copies that agree on their min-marginals guide better than beliefs, which settle on one mode.
        incoming = shared_among_copies(buckets, priors)[None]
        buckets.sweep(incoming, given, least=True, match=True)
        swept = buckets.sweep(incoming, given, least=False)
        if swept.totals[0] > FORBIDDEN:
            raise Impossible
        beams = (Beam(buckets, swept.pool, swept.totals[0], incoming[0], width) for _ in range(_RUNS))
        costs, estimates = map(
            np.array, zip(*(filter_particles(buckets, beam, rng) for beam in beams), strict=True)
        )
        if np.isinf(costs).any():
            continue
        weights = softmax(-costs)
        mean = weights @ estimates
        error = float(np.sqrt(weights**2 @ (estimates - mean) ** 2).max())
        if costs.std() > _HOPELESS:
            break
        if costs.std() > _SCATTERED:
            continue
        beliefs = np.where(segments.spread(reduced.free), costs_of(mean), priors)
        answer = Answer(
            method="sampling",
            exact=False,
            converged=False,
            iterations=_RUNS,
            assignment=reduced.original(segments.likeliest(beliefs)),
            probabilities=reduced.all_states(segments.normalised(beliefs)[0]),
            log_partition=float(logsumexp(-costs) - np.log(_RUNS) - left_over),
        )
        if (error if problem.wanted != () else costs.std() / _RUNS) <= _WANTED_ERROR:
            return replace(answer, converged=True)
    return answer
