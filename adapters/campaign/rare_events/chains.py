"""Metropolis chains that wander among the errors on which the decoder fails."""

import numpy as np

from . import kernels
from .faults import as_lists, as_rows, random_streams, weights
from .problem import Judge

# So far below any noise that a chain gains no fault, and sheds every fault that it can.
_COLD = 1e-30


def walk(
    judge: Judge, errors: np.ndarray, scales: np.ndarray, streams: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move each failing error, in place, by one step for each of `scales`, the factors on the odds.

    Every chain that has steps left adds one proposal to each batch of decodes.

    Returns:
        For each chain, the sum of its weights before each step, and the decodes that it took.
    """
    steps_done, weight_sums, decodes = np.zeros((3, len(errors)), np.int64)
    proposals, proposers = np.empty_like(errors), np.empty(len(errors), np.int64)
    tables, scratch = judge.faults.tables, np.zeros(judge.faults.num_detectors)
    while count := kernels.propose(
        tables, scales, errors, steps_done, weight_sums, streams, scratch, proposals, proposers
    ):
        accepted = np.flatnonzero(judge.fails(proposals[:count]))
        errors[proposers[accepted]] = proposals[accepted]
        decodes[proposers[:count]] += 1
    return weight_sums, decodes


def lighten(
    judge: Judge, failures: list[list[int]], budget: int, rng: np.random.Generator
) -> tuple[list[list[int]], int]:
    """Strip failures of the faults that they do not need. Returns those and the decodes spent."""
    errors, spent = as_rows(failures), 0
    # Dropping faults at random is far quicker than the chains while most of an error is bystanders.
    for share in np.geomspace(0.5, 0.02, 24):
        heavy = np.flatnonzero(weights(errors) * share >= 1)
        if 2 * (spent + len(heavy)) > budget:
            break
        thinned = np.where(rng.random(errors[heavy].shape) < share, -1, errors[heavy])
        thinned = np.ascontiguousarray(-np.sort(-thinned, axis=1))
        still = judge.fails(thinned)
        errors[heavy[still]] = thinned[still]
        spent += len(heavy)
    if len(errors):
        steps = min((budget - spent) // len(errors), 40 * int(weights(errors).max()))
        scales = np.full(steps, _COLD / judge.faults.tables.running_odds[-1])
        spent += int(walk(judge, errors, scales, random_streams(len(errors), rng))[1].sum())
    return as_lists(errors), spent
