"""Checks on the numbers that priors, tables and soft evidence are made of."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..limits import refuse_above

MAX_CELLS = 1 << 28


# Sums of millions of log-potentials stay far from the cost that stands for a hard zero.
MAX_LOG = 1e9

# Up to this size, Python's own min and sum are quicker than numpy's.
_FEW = 32


def checked_weights(values: ArrayLike, what: object, *, log: bool = False) -> NDArray[np.float64]:
    """A float64 copy of an array of finite numbers that are not negative, or of their logarithms."""
    try:
        given = np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} must be an array of numbers, with rows of equal length") from None
    if given.size > _FEW:
        refuse_above(given.size, MAX_CELLS, f"cells in {what}")
    if given.dtype.kind not in "biufO":
        raise ValueError(f"{what} must hold real numbers; got {given.dtype} values")
    try:
        weights = np.array(given, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} must hold real numbers; got {values!r:.80}") from None
    if log:
        for wrong in weights[~((np.abs(weights) <= MAX_LOG) | (weights == -np.inf))][:1]:
            raise ValueError(f"{what} must hold logarithms within ±{MAX_LOG:.0e}, or -inf; got {wrong}")
        return weights
    if 0 < weights.size <= _FEW and min(few := weights.ravel().tolist()) >= 0 and sum(few) < np.inf:
        return weights
    if weights.size and not (weights.min() >= 0 and weights.max() < np.inf):
        wrong = weights[~((weights >= 0) & (weights < np.inf))][0]
        raise ValueError(f"{what} must be finite and not negative; got {wrong}")
    return weights


def costs_of(weights: NDArray[Any]) -> NDArray[np.float64]:
    """The negative logarithm, which is infinite for a weight of zero."""
    with np.errstate(divide="ignore"):
        return -np.log(weights)
