"""Syndrome-parity factors on Pauli variables."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .parity import Parity

# For the labels X, Y and Z: the rows, counted from a variable's first, of the two anticommuting states.
_ANTICOMMUTING = np.array([[1, 2], [0, 2], [0, 1]], np.uint32)


class PauliParity(Parity):
    """Requires an even number of `variables` to anticommute with their `labels`, or an odd number if `odd`.

    A variable has the four states I, X, Y and Z, and `labels` is a string such as "XZZ". In
    `from_matrix`, the entries 1, 2 and 3 are the labels X, Y and Z.
    """

    _states = 4
    _moves: ClassVar = [
        [[0, 0, 1, 1], [1, 1, 0, 0]],
        [[0, 1, 0, 1], [1, 0, 1, 0]],
        [[0, 1, 1, 0], [1, 0, 0, 1]],
    ]

    def __init__(self, variables: Iterable[Hashable], labels: str, *, odd: bool = False) -> None:
        super().__init__(variables, odd=odd)
        if len(labels) != len(self._names) or set(labels) - set("XYZ"):
            raise ValueError(f"expected X, Y or Z for each of {len(self._names)} variables; got {labels!r}")
        self._take_entries(np.array(["IXYZ".index(label) for label in labels]))

    def _take_entries(self, entries: NDArray[Any]) -> None:
        self._labels = entries.astype(np.uint32)

    def _absorb(self, parts: Sequence[Self]) -> None:
        super()._absorb(parts)
        self._labels = np.concatenate([part._labels for part in parts])

    def _rules(self) -> NDArray[np.uint32]:
        return self._labels - 1

    def _message_rows(self, messages: NDArray[np.float64]) -> NDArray[np.float64]:
        anticommutes = self._labels[:, None] != np.arange(1, 4)
        return (messages[:, :, None] * anticommutes).reshape(len(messages), -1)

    def _edge_rows(self, first_rows: NDArray[np.uint32]) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        lower, upper = (first_rows[:, None] + _ANTICOMMUTING[self._labels - 1]).T
        return np.ascontiguousarray(lower), np.stack([upper, first_rows + self._labels - 1], axis=1).ravel()
