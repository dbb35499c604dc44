"""A randomised search for light sets of faults that flip an observable and no detector."""

import numpy as np
from scipy import sparse

from factorbp.hooks.osd.hook import OSD
from factorbp.qec.decoders.decoder import Decoder
from factorbp.qec.graphs.stage import Stage
from factorbp.qec.models.error_model import ErrorModel

_SEARCH = Stage(rule="min-sum", schedule="shuffled", scale=0.9, max_iterations=12, hooks=[OSD(order=12)])
_BATCH = 16
_MAX_OBSERVABLES = 12
_ENTRIES_AT_FULL_EFFORT = 10_000
_TRIALS_PER_FAULT = 8
_LOG_ODDS = 4.0


def light_logical_errors(
    detectors: sparse.sparray, observables: sparse.sparray, trials: int, rng: np.random.Generator
) -> sparse.csr_array:
    """Distinct rows of (errors, faults), lightest first.

    Each trial makes one observable a detector, and decodes the syndrome in which it alone fires,
    under random priors. Very large and very small problems get fewer trials than asked.
    """
    observables, faults = sparse.csr_array(observables), detectors.shape[1]
    affordable = trials * min(_ENTRIES_AT_FULL_EFFORT / max(detectors.nnz, 1), 1) ** 1.5
    batches = max(int(min(affordable, _TRIALS_PER_FAULT * faults)) // _BATCH, 2)
    chosen = rng.permutation(np.flatnonzero(np.diff(observables.indptr)))[: min(batches, _MAX_OBSERVABLES)]
    found: dict[bytes, np.ndarray] = {}
    for row in chosen:
        checks = sparse.vstack([detectors, observables[[row]]], format="csr")
        syndromes = np.zeros((_BATCH * (batches // len(chosen)), checks.shape[0]), bool)
        syndromes[:, -1] = True
        # A narrow spread only breaks ties; a wide one escapes from where message passing tends to settle.
        spread = np.linspace(0.05, 0.9, len(syndromes))[:, None]
        priors = 1 / (1 + np.exp(_LOG_ODDS * (1 + spread * rng.uniform(-1, 1, (len(syndromes), faults)))))
        decoder = Decoder(ErrorModel(checks, 0.01), _SEARCH, threads=1)
        result = decoder.decode_batch(syndromes, priors=priors, corrections=True)
        assert result.corrections is not None
        for support in map(np.flatnonzero, result.corrections[result.converged]):
            found[support.tobytes()] = support
    errors = sorted(found.values(), key=len)
    starts = np.cumsum([0, *map(len, errors)])
    return sparse.csr_array(
        (np.ones(starts[-1], np.uint8), np.concatenate(errors), starts), (len(errors), faults)
    )
