"""The prior on how far each fault's weight is from the given model's.

The logarithm of that ratio is a sum of effects: one for all faults, one for the fault's round, one for each
site that it touches, one for its class across rounds, and so on down to one of its own. Each kind of effect
has a spread that is estimated from the shots (empirical Bayes). Where rounds agree, their faults are
pooled; where the model is right, or the data are thin, the effects vanish.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ....kernels.sparse_columns import column_of_entry
from .rounds import Rounds

_FIRST_VARIANCE = 0.1
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-5, 4.0
# Effects follow Student's t, so that one broken qubit is not held back by many sound ones.
_DEGREES_OF_FREEDOM = 5.0


class Shrinkage:
    """The effects for the faults of `checks`, of which the `added` ones are not in the given model."""

    def __init__(self, checks: sparse.csc_array, rounds: Rounds, added: np.ndarray) -> None:
        first, last = rounds.spans(checks)
        classes, sizes = rounds.classes(checks), np.diff(checks.indptr)
        # Leakage builds up quickly and then levels off, so later rounds are grouped more coarsely.
        epoch = np.log2(first + 1).astype(np.int64)
        at_an_end = (first == 0) | (last >= rounds.count - 1)
        everyone = np.ones(sizes.size, bool)
        sites = rounds.site[checks.indices]
        shared = [
            _groups(everyone, added),
            _groups(everyone, added, sizes),
            _groups(everyone, added, first),
            _touching(checks, sites),
            _touching(checks, checks.indices),
            _groups(~added, classes),
            _groups(added, classes),
            _groups(everyone, classes, epoch),
        ]
        self._design = sparse.hstack(shared, format="csr")
        self._squares = self._design.power(2).T.tocsr()
        self._transposed = self._design.T.tocsr()
        self._shared = self._design.shape[1]
        kinds = np.repeat(np.arange(len(shared)), [part.shape[1] for part in shared])
        self._kind = np.unique(np.append(kinds, len(shared) + at_an_end + 2 * added), return_inverse=True)[1]
        self._spreads = np.full(self._kind.max() + 1, _FIRST_VARIANCE)
        self._variances = self._spreads[self._kind]
        self._effects = np.zeros(self._kind.size)

    def log_ratios(self, targets: np.ndarray, precisions: np.ndarray) -> np.ndarray:
        """The most probable log-ratios, if each was measured as its target with that precision."""
        shared_variances, own_variances = np.split(self._variances, [self._shared])
        # A fault's own effect is solved for by hand, which only blurs its measurement.
        blurred = precisions / (1 + precisions * own_variances)
        diagonal = self._squares @ blurred + 1 / shared_variances
        shape = (self._shared, self._shared)
        start = self._effects[: self._shared]
        change, _ = cg(
            LinearOperator(
                shape,
                lambda x: self._transposed @ (blurred * (self._design @ x)) + x / shared_variances,
                dtype=float,
            ),
            self._transposed @ (blurred * (targets - self._design @ start)) - start / shared_variances,
            M=LinearOperator(shape, lambda x: x / diagonal, dtype=float),
            rtol=1e-3,
            maxiter=60,
        )
        common = self._design @ (start + change)
        own = (targets - common) * blurred * own_variances
        self._effects = np.append(start + change, own)
        return common + own

    def update_spreads(self, information: np.ndarray) -> None:
        """Move each variance toward its squared effects over the number that the data decide (MacKay)."""
        own_variances = self._variances[self._shared :]
        blurred = information / (1 + information * own_variances)
        evidence = np.append(self._squares @ blurred, information) * self._variances
        decided = evidence / (1 + evidence)
        scaled = self._effects**2 / self._variances
        number = np.bincount(self._kind, decided)
        # Fisher scoring divides by the sum of squares alone, but the effects lag too much for so bold a step.
        caution = np.maximum(np.bincount(self._kind, decided**2), number / 4) + 1e-3
        factors = np.clip(1 + (np.bincount(self._kind, scaled) - number) / caution, 1 / 3, 3)
        self._spreads = np.clip(self._spreads * factors, _LEAST_VARIANCE, _MOST_VARIANCE)
        self._variances = (_DEGREES_OF_FREEDOM * self._spreads[self._kind] + self._effects**2) / (
            _DEGREES_OF_FREEDOM + decided
        )


def _groups(members: np.ndarray, *labels: np.ndarray) -> sparse.csr_array:
    """(faults, groups): an effect for each combination of labels among the members."""
    rows = np.flatnonzero(members)
    keys = np.ravel_multi_index(
        [label[rows].astype(np.int64) for label in labels], [int(label.max()) + 1 for label in labels]
    )
    kept, group = np.unique(keys, return_inverse=True)
    return sparse.csr_array((np.ones(rows.size), (rows, group)), shape=(members.size, kept.size))


def _touching(checks: sparse.csc_array, labels: np.ndarray) -> sparse.csr_array:
    """(faults, labels): a fault takes the mean of the effects of its detectors' labels."""
    fault = column_of_entry(checks)
    shares = 1 / np.diff(checks.indptr)[fault]
    return sparse.coo_array((shares, (fault, labels)), shape=(checks.shape[1], int(labels.max()) + 1)).tocsr()
