"""What a result works out only when it is asked: joints, samples, totals and bounds."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from ..graph.cost_tables import Indices
from ..limits import refuse_above
from .best_assignment import dual_bound, starting_point
from .blocks import gibbs_samples
from .evidence import Impossible
from .exact import Planner, TooLarge
from .marginals import marginals
from .methods import solve
from .problem import Answer, Problem, Scopes

MAX_JOINT_CELLS = 1 << 22
MAX_SAMPLED_STATES = 1 << 27

# Without a junction tree, a joint takes a run for each state of all its variables but the last.
MAX_JOINT_RUNS = 1 << 12

# The budget of the search for a heavy assignment that a Markov chain can start from.
_START_CELLS = 1 << 29

_NOTHING_FITS = "the evidence has probability zero: no assignment fits it"


def marginals_again(problem: Problem, scopes: Scopes) -> Answer:
    """Marginals, or max-marginals under the tasks "map" and "satisfy", and the joints of `scopes`."""
    options = problem.options
    task = "marginals" if options.task in ("marginals", "mmap") else "map"
    method = options.method if options.task == "marginals" else "auto"
    try:
        return marginals(problem.asking(problem.wanted, task=task, method=method, hooks=()), scopes)
    except Impossible:
        raise ValueError(_NOTHING_FITS) from None
    except TooLarge as cost:
        raise ValueError(str(cost)) from None


def joint(
    problem: Problem, scope: Sequence[int], *, like_marginals: bool = False
) -> tuple[NDArray[np.float64], bool]:
    """Probabilities, or with `like_marginals` what `marginals_again` gives, and whether they are exact."""
    graph, options = problem.graph, problem.options
    shape = [graph.variables.sizes[variable] for variable in scope]
    refuse_above(math.prod(shape), MAX_JOINT_CELLS, "cells in the joint distribution")
    if not options.plain and graph.has_tables:
        summed = not like_marginals or options.task in ("marginals", "mmap")
        question = problem.asking(scope, task="marginals") if summed else problem
        found = marginals_again(question, [scope])
        if found.joints:
            return found.joints[0], found.exact
    refuse_above(
        math.prod(shape[:-1]), MAX_JOINT_RUNS, "runs of belief propagation for the joint distribution"
    )
    if not scope:
        return np.ones(()), True
    plain = replace(options, task="marginals", method="auto" if graph.is_forest else "bp", hooks=())
    logs = np.full(shape, -np.inf)
    for states in itertools.product(*map(range, shape[:-1])):
        (answer,) = solve(graph, plain, problem.given(scope[:-1], states).observed[None])
        if answer is not None:
            assert answer.probabilities is not None and answer.log_partition is not None
            with np.errstate(divide="ignore"):
                logs[states] = answer.log_partition + np.log(answer.probabilities[graph.segments[scope[-1]]])
    if logs.max() == -np.inf:
        raise ValueError(_NOTHING_FITS)
    return softmax(logs), graph.is_forest


def log_total(problem: Problem) -> float:
    """The log of the total weight that fits the evidence, which is -inf if nothing does."""
    options = replace(problem.options, task="marginals")
    (answer,) = solve(problem.graph, options, problem.observed[None], ())
    return -np.inf if answer is None or answer.log_partition is None else answer.log_partition


def log_weight_bound(problem: Problem) -> float:
    try:
        return dual_bound(problem) if problem.graph.has_tables else np.inf
    except Impossible:
        return -np.inf


def samples(problem: Problem, count: int, seed: int) -> Indices:
    """`(count, variables)`. Those that are not wanted may hold anything."""
    refuse_above(count * len(problem.graph.variables), MAX_SAMPLED_STATES, "states in the samples")
    problem, rng = problem.asking(problem.wanted, task="marginals", hooks=()), np.random.default_rng(seed)
    try:
        planner = Planner(problem.reduced())
        try:
            return planner.elimination(problem.options).samples(problem.observed, count, rng)
        except TooLarge as cost:
            if problem.options.method == "exact":
                raise ValueError(str(cost)) from None
        start = starting_point(problem.asking(None, task="map", method="auto", max_cells=_START_CELLS))
    except Impossible:
        raise ValueError(_NOTHING_FITS) from None
    if start is None:
        raise ValueError("no assignment of positive weight was found for the sampler to start from")
    warnings.warn(
        "exact sampling is past the budget, so these samples come from a Markov chain: "
        "they are correlated, and may miss some modes",
        stacklevel=3,
    )
    reduced = planner.reduced
    priors = reduced.priors(problem.observed[None])[0][0]
    return reduced.original(gibbs_samples(planner.tables, planner.search, priors, start, count, rng))
