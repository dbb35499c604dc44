"""The arguments that all memory experiments share."""

from numbers import Real

from factorbp.limits import refuse_above
from factorbp.validation import require_count

from ..formats.stim_files import MAX_CIRCUIT_SIZE


def checked_experiment(rounds: int, p: float, basis: str, *, largest_p: float) -> tuple[int, float, str]:
    rounds = require_count("rounds", rounds, 1)
    refuse_above(rounds, MAX_CIRCUIT_SIZE, "rounds")
    if not isinstance(p, Real):
        raise TypeError(f"p is {p!r:.60}; expected a number")
    if not 0 <= p <= largest_p:
        raise ValueError(f"p is {p}; expected an error rate from 0 to {largest_p}")
    if basis not in ("X", "Z", "x", "z"):
        raise ValueError(f"basis is {basis!r:.60}; expected 'X' or 'Z'")
    return rounds, float(p), basis.upper()
