"""Checks on the scalar arguments of every public function."""

import math
from collections.abc import Sequence
from numbers import Integral, Real


class NotAWholeNumber(TypeError, ValueError):
    """Callers may catch either: 2.5 is the wrong type for a count, and also a wrong value."""


def require_count(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """The value as an int, if it is a whole number within the bounds."""
    bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    complaint = f"{name} must be a whole number {bounds}; got {value!r:.60}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise NotAWholeNumber(complaint)
    if not least <= int(value) <= most:
        raise ValueError(complaint)
    return int(value)


def require_number(name: str, value: object, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low} to {high}; got {value!r}")


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")
