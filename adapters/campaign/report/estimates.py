"""Stored estimates: what `estimate --json` prints, and its rows in sinter's CSV, which have no shots."""

import json
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import sinter

from ..tasks import shot_ranges
from .rates import Rate

ID_PREFIX = f"{shot_ranges.ID_PREFIX}estimate-"
ESTIMATE_KEY = "factorbp_estimate"
JOB_KEY = "factorbp_job"


class StoredEstimate(NamedTuple):
    decoder: str
    metadata: dict[str, Any]
    curve: dict[float, Rate]
    """By the factor on the noise, which is 1 for the estimate itself."""


def estimates_in_rows(rows: Iterable[sinter.TaskStats]) -> list[StoredEstimate]:
    found = []
    for row in rows:
        metadata = row.json_metadata
        if row.strong_id.startswith(ID_PREFIX) and isinstance(metadata, dict) and ESTIMATE_KEY in metadata:
            rest = {key: value for key, value in metadata.items() if key != ESTIMATE_KEY}
            curve = _curve(metadata[ESTIMATE_KEY], f"the row {row.strong_id}")
            found.append(StoredEstimate(row.decoder, rest, curve))
    return found


def estimates_in_json(text: str, source: str) -> list[StoredEstimate]:
    """One object, or several in a row, as appending to a file leaves them."""
    found, decoder = [], json.JSONDecoder()
    while text := text.lstrip():
        try:
            stored, end = decoder.raw_decode(text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{source} is not the JSON of factorbp estimate: {error}") from None
        match stored:
            case {"decoder": str(name), "metadata": dict(metadata)}:
                found.append(StoredEstimate(name, metadata, _curve(stored, source)))
            case _:
                raise ValueError(
                    f"{source} is not the JSON of factorbp estimate: it lacks decoder or metadata"
                )
        text = text[end:]
    return found


def _curve(stored: Any, source: str) -> dict[float, Rate]:
    try:
        curve = {
            float(scale): Rate(*map(float, (low, rate, high))) for scale, rate, low, high in stored["curve"]
        }
    except (TypeError, ValueError, KeyError, OverflowError):
        curve = {}
    if 1 not in curve or not all(
        0 < scale < math.inf and 0 <= low <= rate <= high <= 1 and high
        for scale, (low, rate, high) in curve.items()
    ):
        raise ValueError(
            f"{source} has no valid curve: expected rows of scale, rate, low and high, one of them of scale 1"
        )
    return dict(sorted(curve.items()))
