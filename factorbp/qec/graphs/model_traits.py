"""A few numbers about a model that say how much a sign of doubt means on it, and how seldom it fails."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

from .decoding_graph import DecodingGraph
from .light_logicals import Logical, usable_costs

_DETECTORS_SAMPLED = 256
_UNUSUAL_DEVIATIONS = 4

# Read off the failure rates of surface, colour and bivariate bicycle circuits. benchmarks/fit_confidence.py
# prints the resulting `rarity` beside the rates that it measures.
_THRESHOLD, _THRESHOLD_PER_OVERLAP = -2.85, 0.38
_AT_THRESHOLD, _GAIN_PER_FAULT, _RANGE = 2.4, 0.72, (6.0, 20.0)


class Traits(NamedTuple):
    """What `traits_of` finds.

    Attributes:
        logical_weight: that of the lightest logical error, and at least 1.
        branching: the log of the number of faults that share a detector with a typical fault.
        overlap: the log of the number of detectors that share a fault with a typical detector.
        density: the log of the number of faults expected at a detector.
        rarity: roughly, minus the log of the logical error rate. It grows with the faults in the lightest
            logical error, and with how far the density is below a threshold.
        unusual_weight: from here on, an answer is both far heavier than usual and heavy enough for a rival
            to win. Such shots are too rare to matter for speed, and at low noise they are the ones that fail.
    """

    logical_weight: float
    branching: float
    overlap: float
    density: float
    rarity: float
    unusual_weight: float


def traits_of(graph: DecodingGraph, logical: Logical) -> Traits:
    usable, costs = usable_costs(graph)
    checks, chances = sp.csr_array(graph.detectors[:, usable], dtype=float), expit(-costs)
    checks = checks[np.flatnonzero(np.diff(checks.indptr))]
    degrees, count = np.diff(checks.indptr).astype(float), max(checks.shape[0], 1)
    sample = checks[np.random.default_rng(0).permutation(checks.shape[0])[:_DETECTORS_SAMPLED]]
    overlap = np.log(max((sample @ checks.T).nnz / max(sample.shape[0], 1), 1))
    density = np.log(np.clip((checks @ chances).sum() / count, 1e-3, 1))
    below_threshold = _THRESHOLD + _THRESHOLD_PER_OVERLAP * overlap - density
    usual, spread = chances @ costs, np.sqrt((chances * (1 - chances)) @ costs**2)
    return Traits(
        logical_weight=max(logical.weight, 1.0),
        branching=float(np.log(2 + degrees @ (degrees - 1) / max(len(usable), 1))),
        overlap=float(overlap),
        density=float(density),
        rarity=float(np.clip(_AT_THRESHOLD + _GAIN_PER_FAULT * logical.faults * below_threshold, *_RANGE)),
        unusual_weight=float(max(0.499 * logical.weight, usual + _UNUSUAL_DEVIATIONS * spread)),
    )
