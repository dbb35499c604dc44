"""A search for the undetected logical errors that cause the most failures. It never asks the decoder."""

import math

import numpy as np
from scipy.special import expit

from factorbp.hooks.osd.hook import OSD
from factorbp.kernels.gf2 import parities
from factorbp.qec.decoders.decoder import Decoder
from factorbp.qec.models.error_model import ErrorModel

from .faults import Faults

_ROUND = 64
_FAULT_VISITS = 10**7  # the attempts times the model's faults, which the work follows
_MOST_ATTEMPTS = 4096
_MOST_KEPT = 4096
_NEGLIGIBLE_GAIN = 0.002


def find_logicals(faults: Faults, rng: np.random.Generator) -> list[list[int]]:
    """Logical errors, the most harmful first by Bhattacharyya's bound.

    Each logical error has a fault that flips an observable. An attempt takes one such fault, and decodes
    its detectors with that fault forbidden, under randomly varied costs.
    """
    chances = np.minimum(faults.probabilities(0), 0.5)
    costs = -np.log(2 * np.sqrt(chances * (1 - chances)))
    flippers = rng.permutation(np.flatnonzero(np.diff(faults.observables.indptr)))
    unseen = faults.tables.degree[flippers] == 0
    found: dict[tuple[int, ...], float] = {(fault,): costs[fault] for fault in flippers[unseen].tolist()}
    flippers = flippers[~unseen]
    if len(flippers):
        solver = Decoder(
            ErrorModel(faults.checks, chances),
            "factorbp-plain",
            rule="min-sum",
            schedule="shuffled",
            scale=0.9,
            max_iterations=20,
            hooks=[OSD(order=8)],
            threads=1,
        )
        attempts = min(max(_FAULT_VISITS // len(faults), _ROUND), _MOST_ATTEMPTS)
        for first in range(0, attempts, _ROUND):
            laps, places = np.divmod(np.arange(first, first + _ROUND), len(flippers))
            finds = _attempt(faults, solver, costs, flippers[places], laps, rng)
            latest = {logical: costs[list(logical)].sum() for logical in finds}
            new = [-cost for logical, cost in latest.items() if logical not in found]
            found |= latest
            known = np.logaddexp.reduce([-cost for cost in found.values()])
            if laps[0] >= 2 and np.logaddexp.reduce(new) <= known + math.log(_NEGLIGIBLE_GAIN):
                break
    return [list(logical) for logical in sorted(found, key=found.__getitem__)[:_MOST_KEPT]]


def _attempt(
    faults: Faults,
    solver: Decoder,
    costs: np.ndarray,
    forced: np.ndarray,
    laps: np.ndarray,
    rng: np.random.Generator,
) -> list[tuple[int, ...]]:
    priors = expit(-(2 * costs + 0.1) * rng.uniform(0.7, 1.3, (len(forced), len(faults))))
    by_observable = faults.observables.tocsr()
    for row, fault, lap in zip(priors, forced, laps, strict=True):
        row[faults.site == faults.site[fault]] = 0
        # Forbidding all that flip one of its observables rules out the trivial answers, but also the
        # logical errors that flip it three times. So every other lap leaves them in.
        if lap % 2 == 0:
            row[by_observable[[rng.choice(faults.observables[:, [fault]].indices)]].indices] = 0
    syndromes = faults.checks[:, forced].T.toarray()
    errors = solver.decode_batch(syndromes, priors=priors, corrections=True).corrections
    assert errors is not None
    errors[np.arange(len(forced)), forced] ^= 1
    is_logical = parities(faults.observables, errors).any(axis=1) & ~parities(faults.checks, errors).any(
        axis=1
    )
    logicals = (np.flatnonzero(error) for error in errors[is_logical])
    return [tuple(logical.tolist()) for logical in logicals if np.diff(faults.site[logical]).all()]
