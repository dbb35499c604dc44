"""Comparing two decoders on the same shots."""

import numpy as np


def paired_ratio(ours: np.ndarray, theirs: np.ndarray) -> str:
    """The ratio of failures with its 95% interval, from two (shots,) masks of failure.

    Shots on which both fail add no uncertainty, so this is narrower than an interval from the counts.
    """
    if not ours.any() or not theirs.any():
        return "too few failures"
    ratio = ours.sum() / theirs.sum()
    factor = np.exp(1.96 * np.sqrt((ours != theirs).sum() / (ours.sum() * theirs.sum())))
    return f"{ratio:.3f} ({ratio / factor:.3f} to {ratio * factor:.3f})"
