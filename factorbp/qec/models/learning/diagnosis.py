"""Shots that cannot have come from the experiment that a model describes, or that say too little."""

import warnings

import numpy as np
from scipy import sparse

from .blocks import coupling
from .excess import excess_score

LEAST_SHOTS = 100
_FEW_SHOTS = 1000
_CLEARLY = 6.0  # standard errors
_NAMED = 8


def check_rates(fired: np.ndarray, shots: int, expected: np.ndarray) -> None:
    """Refuse, or warn of, detectors that fired in `fired` shots where the model has the rates `expected`."""
    if shots < LEAST_SHOTS:
        raise ValueError(
            f"too few shots to learn from: got {shots}, and the least is {LEAST_SHOTS}; "
            "a good fit takes 10,000 or more"
        )
    if (stuck := fired == shots).any():
        raise ValueError(
            f"{_named(stuck)} fired in all {shots:,} shots, which noise cannot explain; check for an "
            "inverted measurement, or sweep bits left out when measurements became detection events"
        )
    if not fired.any() and shots * expected.sum() > _CLEARLY**2:
        raise ValueError(
            f"no detector fired in any of the {shots:,} shots, where the model expects "
            f"{shots * expected.sum():,.0f} detection events; check that these are the experiment's shots"
        )
    if (inverted := (2 * fired - shots) > _CLEARLY * np.sqrt(shots)).any():
        _warn(
            f"{_named(inverted)} fired in most shots (up to {fired.max() / shots:.1%}), and no fault is "
            "given a probability above 0.5; check for an inverted measurement"
        )
    if (silent := (fired == 0) & (shots * expected > _CLEARLY**2)).any():
        _warn(f"{_named(silent)} never fired, though the model expects it often; check for a dead readout")
    if shots < _FEW_SHOTS:
        _warn(f"{shots} shots say little about single faults; a good fit takes 10,000 or more")


def check_alignment(
    checks: sparse.csc_array, weights: np.ndarray, pairs: np.ndarray, counts: np.ndarray
) -> None:
    """Warn of shots in which the model's closest pairs of detectors are as good as independent.

    A binary file of the wrong width, or in another format, can be read without error and gives just that.
    `pairs` has each detector and its closest earlier one or -1, and `counts` their patterns.
    """
    paired = np.flatnonzero(pairs[:, 1] >= 0)
    if not paired.size:
        return
    joint = counts[paired].astype(np.float64)
    shots = joint[0].sum()
    first, second = (joint[:, 1] + joint[:, 3]) / shots, (joint[:, 2] + joint[:, 3]) / shots
    by_chance = shots * (first * second).sum()
    # The model's share of common faults is used, and not its rates, which may be far off.
    totals = checks @ weights
    common = coupling(checks, weights)[paired, pairs[paired, 1]]
    share = common / np.sqrt(totals[paired] * totals[pairs[paired, 1]])
    biases = np.maximum(1 - 2 * first, 0) * np.maximum(1 - 2 * second, 0)
    excess = shots * (share * np.sqrt(first * second) * np.maximum(biases, 0.25)).sum()
    limit = by_chance + 0.25 * excess
    if excess_score(joint[:, 3].sum(), limit) < -_CLEARLY / 2:
        _warn(
            f"the shots do not look like this model's: detectors that share faults fire together hardly more "
            f"often than by chance; check that each shot has {checks.shape[0]} detection events in the "
            "model's order, and that the format is right"
        )


def _named(which: np.ndarray) -> str:
    numbers = np.flatnonzero(which)
    more = f" and {numbers.size - _NAMED} more" if numbers.size > _NAMED else ""
    return f"detector{'s' * (numbers.size > 1)} {', '.join(f'D{d}' for d in numbers[:_NAMED])}{more}"


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)
