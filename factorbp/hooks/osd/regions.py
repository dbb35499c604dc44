"""The parts of a long system that lie around its unsatisfied checks.

Elimination costs the cube of the number of checks. In a memory experiment of many rounds, message
passing explains all but a few stretches of time, and only those need solving.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...graph.structure import Structure
from ...kernels.sparse_columns import extents

# Linking every two checks of a variable takes memory in the square of its degree.
_MAX_LINKED_DEGREE = 256


class Band:
    """The checks in a line, such that no variable's checks lie more than `width` places apart."""

    def __init__(self, structure: Structure) -> None:
        incidence = structure.incidence
        self.checks = _line_up(incidence)
        first, last = extents(incidence[self.checks].tocsc())
        self.variables = np.flatnonzero(first <= last)
        self.first, self.last = first[self.variables], last[self.variables]
        self.width = int((self.last - self.first).max(initial=1))

    def around(
        self, frustrated: NDArray[np.bool_], margin: int
    ) -> Iterator[tuple[NDArray[np.integer], NDArray[np.intp]]]:
        """Disjoint runs of checks, each with the variables that have no check outside it."""
        places = np.flatnonzero(frustrated[self.checks])
        for run in np.split(places, np.flatnonzero(np.diff(places) > 2 * margin) + 1) if len(places) else []:
            low, high = max(run[0] - margin, 0), run[-1] + margin
            yield self.checks[low : high + 1], self.variables[(self.first >= low) & (self.last <= high)]


def _line_up(incidence: sp.csr_array) -> NDArray[np.integer]:
    if np.bincount(incidence.indices).max(initial=0) <= _MAX_LINKED_DEGREE:
        return reverse_cuthill_mckee(incidence @ incidence.T, symmetric_mode=True)
    tanner = sp.block_array([[None, incidence], [incidence.T, None]], format="csr")
    nodes = reverse_cuthill_mckee(tanner, symmetric_mode=True)
    return nodes[nodes < incidence.shape[0]]


_BANDS: WeakKeyDictionary[Structure, Band] = WeakKeyDictionary()


def band_of(structure: Structure) -> Band:
    if structure not in _BANDS:
        _BANDS[structure] = Band(structure)
    return _BANDS[structure]
