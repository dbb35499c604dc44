"""Which shots a task discards, and what it counts besides failures. The names are sinter's."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

DetectorPredicate = Callable[[int, Any, tuple[float, ...]], object]
ObservablePredicate = Callable[[int, Any], object]

_BANDS_PER_NAT = 4
_MAX_CONFIDENCE = 40


@dataclass(frozen=True, kw_only=True)
class Counting:
    """One task's choices. Those in force are part of its id, so every count covers all of its shots."""

    postselected_detectors: tuple[int, ...] = ()
    postselected_observables: tuple[int, ...] = ()
    count_observable_error_combos: bool = False
    count_detection_events: bool = False
    count_confidence: bool = False

    def in_force(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}


@dataclass(frozen=True, kw_only=True)
class CountingOptions:
    """A campaign's choices, as `simulate` documents them."""

    postselect_detectors_with_non_zero_4th_coord: bool = False
    postselected_detectors_predicate: DetectorPredicate | None = None
    postselected_observables_predicate: ObservablePredicate | None = None
    count_observable_error_combos: bool = False
    count_detection_events: bool = False
    count_confidence: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is None and not (value is None or callable(value)):
                raise TypeError(f"{field.name} must be a function or None; got {value!r:.60}")
            if field.default is False and not isinstance(value, bool | np.bool_):
                raise TypeError(f"{field.name} must be True or False; got {value!r:.60}")

    def for_circuit(self, circuit: stim.Circuit, metadata: dict[str, Any]) -> Counting:
        detector_test = self.postselected_detectors_predicate
        observable_test = self.postselected_observables_predicate
        by_coordinate = self.postselect_detectors_with_non_zero_4th_coord
        coordinates = circuit.get_detector_coordinates() if by_coordinate or detector_test else {}
        metadata = dict(metadata)  # a predicate cannot change what results are filed under
        return Counting(
            postselected_detectors=tuple(
                index
                for index, coords in sorted(coordinates.items())
                if (by_coordinate and any(coords[3:4]))
                or (detector_test and detector_test(index, metadata, tuple(coords)))
            ),
            postselected_observables=tuple(
                index
                for index in range(circuit.num_observables)
                if observable_test and observable_test(index, metadata)
            ),
            count_observable_error_combos=bool(self.count_observable_error_combos),
            count_detection_events=bool(self.count_detection_events),
            count_confidence=bool(self.count_confidence),
        )

    def for_code(self) -> Counting:
        for name, value in vars(self).items():
            if value and name != "count_confidence":
                raise ValueError(f"{name} applies to circuits only; leave it out when simulating a code")
        return Counting(count_confidence=bool(self.count_confidence))


def confidence_counts(confidence: NDArray[np.float64], key: str) -> dict[str, int]:
    """How many values lie in each band, under `key=K` with K the band's lower edge."""
    capped = np.clip(confidence, -_MAX_CONFIDENCE, _MAX_CONFIDENCE)
    bands, counts = np.unique(np.floor(_BANDS_PER_NAT * capped).astype(int), return_counts=True)
    return {f"{key}={band / _BANDS_PER_NAT:g}": int(count) for band, count in zip(bands, counts, strict=True)}


def mistake_counts(mistakes: NDArray[np.bool_]) -> dict[str, int]:
    """How many rows of (shots, observables) have each pattern, under keys like `obs_mistake_mask=E_E`."""
    patterns, counts = np.unique(mistakes, axis=0, return_counts=True)
    return {
        "obs_mistake_mask=" + "".join(np.where(pattern, "E", "_")): int(count)
        for pattern, count in zip(patterns, counts, strict=True)
    }
