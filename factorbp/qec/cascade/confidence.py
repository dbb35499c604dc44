"""How sure a decoder is of a shot's logical class, as rough log-odds that it is right.

The lead of the best class over the next is the true measure, but most shots are never offered a second
class. Two signs stand in for it: message passing that settles quickly, and independent attempts that
agree. Both say more on a code of greater distance. The coefficients are fitted to memory circuits of
distances 6 to 12.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_NATS_A_DISTANCE = 1.25
_NATS_A_LOG_ITERATION = 2.15
_ALL_EVIDENCE_BONUS = 0.7
_VOTE_NATS_A_DISTANCE = 0.3


@dataclass(frozen=True)
class Confidence:
    distance: int

    def of_convergence(self, iterations: NDArray[np.float64], *, partial: bool) -> NDArray[np.float64]:
        """For solutions reached after `iterations`, or 0 if that is infinite. `partial` ignores a basis."""
        ceiling = _NATS_A_DISTANCE * self.distance + (0 if partial else _ALL_EVIDENCE_BONUS)
        return np.maximum(ceiling - _NATS_A_LOG_ITERATION * np.log(np.maximum(iterations, 1)), 0)

    def of_pool(self, lead: float, convergence: NDArray[np.float64], agreeing: NDArray[np.bool_]) -> float:
        """For the winning class of several solutions, given each one's own confidence."""
        votes = np.count_nonzero(agreeing)
        by_votes = _VOTE_NATS_A_DISTANCE * self.distance * np.log(votes)
        support = max(convergence[agreeing].max() + np.log(votes), by_votes)
        return float(min(lead, support * votes / len(agreeing)))

    def after_effort(
        self, confidence: NDArray[np.float64], iterations: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        """A shot that earlier stages failed on is less sure than its last stage makes it look."""
        by_effort = self.of_convergence(iterations.astype(np.float64), partial=False)
        return np.minimum(confidence, (confidence + by_effort) / 2)
