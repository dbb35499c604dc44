"""Rows that each differ from a common one in a few places, as the priors of shots with heralds do."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...graph.segments import ranges, starts_of


class Changes(NamedTuple):
    """Shot `s` has `values[starts[s] : starts[s + 1]]` at those `places`, which are distinct."""

    starts: NDArray[np.intp]
    places: NDArray[np.int32]
    values: NDArray[np.float64]

    @classmethod
    def none(cls, shots: int) -> Self:
        return cls(np.zeros(shots + 1, np.intp), np.zeros(0, np.int32), np.zeros(0))

    @classmethod
    def listed(cls, shots: int, owners: NDArray[Any], places: NDArray[Any], values: NDArray[Any]) -> Self:
        """`owners` has the shot of each change, in order."""
        return cls(starts_of(np.bincount(owners, minlength=shots)), places.astype(np.int32), values)

    @classmethod
    def between(cls, common: NDArray[np.float64], rows: NDArray[np.float64]) -> Self:
        owners, places = (rows != common).nonzero()
        return cls.listed(len(rows), owners, places, rows[owners, places])

    @property
    def shots(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(self.shots), np.diff(self.starts))

    def of(self, shots: NDArray[np.intp]) -> Self:
        lengths = np.diff(self.starts)[shots]
        chosen = ranges(self.starts[shots], lengths)
        return type(self)(starts_of(lengths), self.places[chosen], self.values[chosen])

    def among(self, places: NDArray[np.integer]) -> Self:
        """Those at these places, which they are then numbered by."""
        low, high = places.min(initial=np.iinfo(np.int32).max), places.max(initial=-1)
        numbers = np.full(max(high - low + 1, 0), -1, np.int32)
        numbers[places - low] = np.arange(len(places))
        near = np.flatnonzero((self.places >= low) & (self.places <= high))
        inside = near[numbers[self.places[near] - low] >= 0]
        starts = np.searchsorted(inside, self.starts)
        return type(self)(starts, numbers[self.places[inside] - low], self.values[inside])

    def renumbered(self, numbers: NDArray[np.int32]) -> Self:
        """`among`, for a caller that keeps each place's new number, or -1 to leave it out."""
        places = numbers.take(self.places)
        kept = np.flatnonzero(places >= 0)
        return type(self)(np.searchsorted(kept, self.starts), places[kept], self.values[kept])

    def applied_to(self, common: NDArray[np.float64]) -> NDArray[np.float64]:
        rows = np.repeat(common[None], self.shots, axis=0)
        rows[self.owners, self.places] = self.values
        return rows
