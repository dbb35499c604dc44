"""How log-odds are stored.

A variable with k states has k - 1 rows, each the log of p(state 0) / p(that state). A state of
probability zero gets a large finite value, `hard`, so that a message can be subtracted back out
of a belief without making a NaN.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.constants import IMPOSSIBLE


@dataclass(frozen=True)
class Arithmetic:
    """`unit` stored units make a nat. A variable's messages add up to at most `message_budget` of them."""

    dtype: type
    unit: float
    hard: float
    message_budget: float
    hard_from: float = np.inf

    def encode(self, log_odds: ArrayLike) -> NDArray[Any]:
        stored = np.clip(np.multiply(log_odds, self.unit), -self.hard, self.hard)
        if self.hard_from < self.hard:
            stored = np.where(np.abs(stored) < self.hard_from, stored, np.copysign(self.hard, stored))
        return (np.rint(stored) if self.dtype is np.int16 else stored).astype(self.dtype)

    def decode(self, stored: NDArray[Any]) -> NDArray[np.float64]:
        return stored / np.float64(self.unit)

    def with_room_for(self, nats: float) -> Self:
        """Widened so that hard priors outweigh messages of this total. What was hard stays hard."""
        messages = nats * self.unit
        if messages <= self.message_budget:
            return self
        return replace(self, hard=2 * messages, message_budget=messages, hard_from=self.hard)


# Two hard priors and a full budget of messages still fit in 16 bits, so nothing wraps or saturates.
FIXED = Arithmetic(np.int16, unit=32.0, hard=11_000.0, message_budget=10_000.0)
SINGLE = Arithmetic(np.float32, unit=1.0, hard=8192.0, message_budget=4096.0)
DOUBLE = Arithmetic(np.float64, unit=1.0, hard=2 * IMPOSSIBLE, message_budget=np.inf)


def relative_log_odds(probabilities: NDArray[np.float64], hard: float) -> NDArray[np.float64]:
    """Turn weights of shape `(..., states)` into log-odds against state 0, of shape `(..., states - 1)`."""
    with np.errstate(divide="ignore"):
        costs = np.minimum(-np.log(probabilities / probabilities.max(axis=-1, keepdims=True)), hard)
    return costs[..., 1:] - costs[..., :1]
