"""Which detectors, and which faults, are the same thing in different rounds."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ....kernels.sparse_columns import column_of_entry, distinct_columns, extents

_PERIODS_TRIED = 4
# Nine faults in ten end within this many rounds of their start. A reading that denies it is spatial.
_LONGEST_FAULT = 2
_LEAST_SHARE_REPEATED = 0.2
_REPEATS_BY_CHANCE = 4

_Reading = tuple[np.ndarray, np.ndarray]  # each detector's site and round


class Rounds:
    """Each detector as a site and a round. If the model does not repeat, each detector is its own site.

    The rounds are read from the coordinates or, failing that, from a period in the numbering.

    Attributes:
        site, round: (detectors,), numbered from 0.
        count: the number of rounds.
    """

    site: np.ndarray
    round: np.ndarray

    def __init__(self, checks: sparse.csc_array, coordinates: Sequence[Sequence[float]] = ()) -> None:
        detectors = checks.shape[0]
        self.site, self.round = (
            self._most_repeating(checks, _from_coordinates(coordinates))
            or self._most_repeating(checks, _from_periods(checks))
            or (np.arange(detectors), np.zeros(detectors, np.int64))
        )
        self.count = int(self.round.max()) + 1
        self._places, self._detector_at = np.unique(self.site * self.count + self.round, return_index=True)

    def _most_repeating(self, checks: sparse.csc_array, readings: Iterator[_Reading]) -> _Reading | None:
        best, most = None, max(_LEAST_SHARE_REPEATED * checks.shape[1], _REPEATS_BY_CHANCE)
        distinct = distinct_columns(checks)[0].size
        for reading in readings:
            self.site, self.round = reading
            if not self.site.any():  # one detector per round is only the numbering over again
                continue
            first, last = self.spans(checks)
            repeats = distinct - self.classes(checks).max() - 1
            # A later reading is a less likely one, and must do clearly better.
            if repeats > most and np.quantile(last - first, 0.9) <= _LONGEST_FAULT:
                best, most = reading, 1.1 * repeats
        return best

    def spans(self, checks: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last round of each fault; 0 for a fault without detectors."""
        first, last = extents(
            sparse.csc_array((checks.data, self.round[checks.indices], checks.indptr), shape=checks.shape)
        )
        return np.where(last < 0, 0, first), np.maximum(last, 0)

    def classes(self, checks: sparse.csc_array) -> np.ndarray:
        """(faults,): equal numbers for faults that differ by a shift of whole rounds."""
        sites = int(self.site.max()) + 1
        delay = self.round[checks.indices] - self.spans(checks)[0][column_of_entry(checks)]
        places, rows = np.unique(delay * sites + self.site[checks.indices], return_inverse=True)
        shapes = sparse.csc_array((checks.data, rows, checks.indptr), shape=(places.size, checks.shape[1]))
        return distinct_columns(shapes.sorted_indices())[1]

    def shifted(self, detectors: np.ndarray, shifts: np.ndarray | int) -> np.ndarray:
        """The detectors at the same sites `shifts` rounds later, or -1 where there is none. -1 stays -1."""
        rounds = self.round[detectors] + shifts
        wanted = self.site[detectors] * self.count + rounds
        found = np.minimum(np.searchsorted(self._places, wanted), self._places.size - 1)
        exists = (detectors >= 0) & (rounds >= 0) & (rounds < self.count) & (self._places[found] == wanted)
        return np.where(exists, self._detector_at[found], -1)

    def in_every_round(self, checks: sparse.csc_array) -> sparse.csc_array:
        """Every shift of these faults that has all its detectors, each once."""
        if not checks.shape[1]:
            return checks
        checks = checks[:, np.unique(self.classes(checks), return_index=True)[1]]
        column = column_of_entry(checks)
        first = self.spans(checks)[0][column]
        copies = []
        for start in range(self.count):
            found = self.shifted(checks.indices, start - first)
            whole = np.bincount(column, found < 0, checks.shape[1]) == 0
            copy = sparse.csc_array((checks.data, np.maximum(found, 0), checks.indptr), shape=checks.shape)
            copies.append(copy[:, whole])
        return sparse.hstack(copies, format="csc").sorted_indices()


def _from_coordinates(coordinates: Sequence[Sequence[float]]) -> Iterator[_Reading]:
    """Time is an axis that grows with the detectors' numbers, and the other axes name the site."""
    if not (axes := min(map(len, coordinates), default=0)):
        return
    table = np.array([place[:axes] for place in coordinates])
    for axis in reversed(range(axes)):
        rounds = np.unique(table[:, axis], return_inverse=True)[1]
        in_order = np.abs(rounds - np.sort(rounds)).mean() <= 0.05 * rounds.max()
        if rounds.max() == 0 or not (in_order or axis == min(axes - 1, 2)):
            continue
        rest = np.delete(table, axis, axis=1)
        places = np.unique(np.column_stack([rounds, rest]), axis=0, return_inverse=True)[1].ravel()
        # Detectors with equal coordinates are told apart by their order.
        order = np.argsort(places, kind="stable")
        twin = np.empty_like(order)
        twin[order] = np.arange(order.size) - np.searchsorted(places[order], places[order])
        yield np.unique(np.column_stack([rest, twin]), axis=0, return_inverse=True)[1].ravel(), rounds


def _from_periods(checks: sparse.csc_array) -> Iterator[_Reading]:
    """A period is a common distance between faults whose detectors are spaced alike."""
    first, last = extents(checks)
    spacing = checks.indices - first[column_of_entry(checks)]
    shape = distinct_columns(sparse.csc_array((checks.data, spacing, checks.indptr), shape=checks.shape))[1]
    detectors = checks.shape[0]
    places = np.unique((shape * 2 * detectors + first)[last >= 0])
    votes = np.zeros(detectors + 1, np.int64)
    for lag in range(1, min(places.size, 200)):
        votes += np.bincount(np.minimum(places[lag:] - places[:-lag], detectors), minlength=detectors + 1)
    votes[: int(np.quantile((last - first)[last >= 0], 0.9) / _LONGEST_FAULT)] = 0
    votes[[0, detectors]] = 0
    numbers = np.arange(detectors)
    for period in np.argsort(-votes, kind="stable")[:_PERIODS_TRIED]:
        if votes[period]:
            yield numbers % period, numbers // period
