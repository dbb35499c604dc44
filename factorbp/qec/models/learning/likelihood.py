"""How well a model predicts shots: the log-probability of each detector given earlier ones.

The chain rule would condition a detector on all earlier ones. Keeping only the closest (Vecchia's
approximation) still gives a normalised distribution, so that two models compare fairly.
"""

import numpy as np
from scipy import sparse

from ....kernels.compile import kernel
from .adjacency import adjacency
from .patterns import distribution, patterns_seen


def log_likelihoods(
    checks: sparse.csc_array, weights: np.ndarray, chain: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """(detectors,) in nats, summed over the shots whose patterns in the `chain` blocks are in `counts`."""
    return _conditionals(*adjacency(checks.tocsr()), weights, chain, counts)


@kernel
def _conditionals(
    detector_starts: np.ndarray,
    detector_faults: np.ndarray,
    weights: np.ndarray,
    chain: np.ndarray,
    counts: np.ndarray,
) -> np.ndarray:
    size = counts.shape[1]
    marks, buffer = np.zeros(len(weights), np.uint16), np.empty(size, np.uint16)
    chances, spare, totals = np.empty(size), np.empty(size), np.zeros(len(chain))
    for detector in range(len(chain)):
        distribution(chain[detector], detector_starts, detector_faults, weights, marks, chances, spare)
        for pattern in patterns_seen(counts[detector], buffer):
            given_the_rest = chances[pattern] / (chances[pattern] + chances[pattern ^ 1])
            totals[detector] += counts[detector, pattern] * np.log(given_the_rest)
    return totals
