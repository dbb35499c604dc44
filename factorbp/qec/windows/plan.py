"""Where to cut a long model into overlapping windows, and the part of the model that each one sees."""

import hashlib
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...kernels.sparse_columns import extents
from ..models.error_model import ErrorModel

# A basis that is never committed is seen from this many layers before the window's own.
_LEAD_IN_LAYERS = 2

# Near a window's open end there is no telling which observables a fault flips.
_BLIND_LAYERS = 3

# An experiment's last layers differ from the others, so only the last window comes this close to the end.
CLOSING_LAYERS = 3


class Span(NamedTuple):
    """Rising places in the order of the detectors.

    Attributes:
        lead_in: where a basis that is not committed begins.
        start: where the faults that this window commits begin.
        commit: where they end, and the next window starts.
        blind: from here on faults count as flipping no observable.
        end: where the window ends.
    """

    lead_in: int
    start: int
    commit: int
    blind: int
    end: int


class Excerpt(NamedTuple):
    """The `faults` that touch some run of detectors. They flip only detectors from `offset` to `stop`."""

    faults: NDArray[np.int32]
    offset: int
    stop: int


class Layers:
    """The detectors, in their order, cut into the thinnest layers that no fault jumps over.

    The layers of a memory circuit are its rounds. `cuts` has the first detector of each, and then the end.
    """

    def __init__(self, model: ErrorModel) -> None:
        self.model, count = model, model.num_detectors
        first, self._last = extents(model.checks)
        self._by_first = np.argsort(first, kind="stable").astype(np.int32)
        self._firsts = first[self._by_first]
        reach = np.arange(count + 1)
        np.maximum.at(reach, first, self._last)
        self._reach = np.maximum.accumulate(reach)
        self.cuts = [0, 1]
        while self.cuts[-1] < count:
            self.cuts.append(max(int(self._reach[self.cuts[-1] - 1]), self.cuts[-1]) + 1)

    def __len__(self) -> int:
        return len(self.cuts) - 1

    def width(self, layers: int) -> int:
        """The detectors in a typical one of the first so many layers."""
        return int(np.median(np.diff(self.cuts[: layers + 1])))

    def spans(self, step: int, ahead: int) -> list[Span]:
        """Each window commits `step` layers and sees `ahead` more. The last commits all that is left.

        Only the last depends on how long the model is, and it has one size, so a stream need not know. It
        reaches back over faults that are committed already, and finds nothing left to explain there.
        """
        spans, count, width = list[Span](), self.cuts[-1], self.width(step + ahead)
        for start in range(0, len(self) - step - ahead, step):
            end = start + step + ahead
            if self.cuts[end] + CLOSING_LAYERS * width <= count:
                layers = max(start - _LEAD_IN_LAYERS, 0), start, start + step, end - _BLIND_LAYERS, end
                spans.append(Span(*(self.cuts[layer] for layer in layers)))
        start = max(min(count - (step + ahead + CLOSING_LAYERS) * width, spans[-1].commit if spans else 0), 0)
        return [*spans, Span(max(start - _LEAD_IN_LAYERS * width, 0), start, count, count, count)]

    def excerpt(self, low: int, high: int) -> Excerpt:
        offset = int(np.searchsorted(self._reach, low))
        faults = self._by_first[slice(*np.searchsorted(self._firsts, [offset, high]))]
        return Excerpt(faults[self._last[faults] >= low], offset, int(self._reach[high - 1]) + 1)

    def model_of(self, excerpt: Excerpt, probabilities: NDArray[np.float64]) -> ErrorModel:
        checks = self.model.checks[:, excerpt.faults]
        shifted = (checks.data, checks.indices - np.int32(excerpt.offset), checks.indptr)
        return ErrorModel(
            sp.csc_array(shifted, shape=(excerpt.stop - excerpt.offset, len(excerpt.faults))),
            probabilities[excerpt.faults],
            observables=self.model.observables[:, excerpt.faults],
        )

    def digest(self, excerpt: Excerpt, more: NDArray[np.float64] | None) -> bytes:
        """Equal for excerpts that are the same but for their place, as the rounds of an experiment are.

        `more` has a further number for each fault that must be equal too.
        """
        checks, observables = self.model.checks[:, excerpt.faults], self.model.observables[:, excerpt.faults]
        digest, probabilities = hashlib.sha256(), self.model.probabilities[excerpt.faults]
        for array in (
            checks.indices - excerpt.offset,
            checks.indptr,
            observables.indices,
            observables.indptr,
        ):
            digest.update(np.ascontiguousarray(array).data)
        digest.update(probabilities.data)
        digest.update(b"" if more is None else more[excerpt.faults].data)
        return digest.digest()
