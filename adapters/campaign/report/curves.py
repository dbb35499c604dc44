"""Sorts the totals of a CSV into the points and curves of a plot."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sinter

from .rates import Rate, rate_of

_NAME_KEYS = ("circuit", "code", "path")
_NOISE_IN_NAME = re.compile(r"(^|[_,\- /])p[=_]?\d[\d.]*(e-?\d+)?(?=$|[_,\- /.])")


@dataclass(frozen=True)
class Point:
    family: str
    """The circuit or code, whatever its noise strength."""
    noise: float | None
    decoder: str
    seconds_per_shot: float
    rate: Rate


def points_of(totals: Iterable[sinter.TaskStats], *, per_round: bool, rounds: float | None) -> list[Point]:
    """A point for each task with a kept shot. Tasks that a legend would confuse get their ids added."""
    points: dict[tuple[str, float | None, str], Point] = {}
    for total in totals:
        if total.shots == total.discards:
            continue
        metadata = total.json_metadata
        if not isinstance(metadata, dict):
            metadata = {} if metadata is None else {"circuit": str(metadata)}
        rate = rate_of(total.errors, total.shots - total.discards)
        if per_round:
            rate = rate.per_round(rounds or _rounds(metadata))
        family, noise, decoder = (
            _family(metadata),
            _number(metadata.get("p")),
            total.decoder.removeprefix("'"),
        )
        if (family, noise, decoder) in points:
            decoder = f"{decoder} [{total.strong_id[-6:]}]"
        points[family, noise, decoder] = Point(family, noise, decoder, total.seconds / total.shots, rate)
    if not points:
        raise ValueError("nothing to plot: no row has a shot that was kept")
    return list(points.values())


def _number(value: Any) -> float | None:
    return value if type(value) in (int, float) and math.isfinite(value) else None


def _rounds(metadata: dict[str, Any]) -> float:
    rounds = _number(metadata.get("rounds", metadata.get("r")))
    if rounds is None or rounds <= 0:
        raise ValueError(f"the metadata {metadata} has no positive 'rounds' or 'r'; give --rounds")
    return rounds


def _family(metadata: dict[str, Any]) -> str:
    name = next((str(metadata[key]) for key in _NAME_KEYS if key in metadata), None)
    if name is None:
        return ",".join(f"{key}={value}" for key, value in metadata.items() if key != "p")
    if "p" in metadata:
        name = _NOISE_IN_NAME.sub("", name.removesuffix(".stim")).strip("_,- /")
    noise = metadata.get("noise", "depolarizing") if "code" in metadata else "depolarizing"
    return name if noise == "depolarizing" else f"{name}, {noise}"
