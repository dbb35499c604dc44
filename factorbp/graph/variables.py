"""The names, states and priors of a graph's variables."""

import copy
import re
from array import array
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..limits import refuse_above
from ..validation import require_count
from .weights import checked_weights

MAX_STATES = 1 << 28

_NUMERAL = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")

States = int | Iterable[Hashable] | None
Labels = tuple[Hashable, ...] | None


def listed_names(variables: Iterable[Hashable]) -> list[Hashable]:
    if type(variables) in (list, tuple):
        return list(variables)
    if isinstance(variables, str | bytes | set | frozenset) or not isinstance(variables, Iterable):
        raise TypeError(f"expected an ordered list of variables, such as ['a', 'b']; got {variables!r:.80}")
    return variables.tolist() if isinstance(variables, np.ndarray) else list(variables)


class Variables:
    """Numbered in the order they were added. `weights` holds their priors end to end."""

    def __init__(self) -> None:
        self.names: list[Hashable] = []
        self.numbers: dict[Hashable, int] = {}
        self.labels: list[Labels] = []
        self.sizes, self.starts, self.weights = array("q"), array("q", [0]), array("d")
        self._named_by_number = True

    def __len__(self) -> int:
        return len(self.names)

    def snapshot(self) -> Self:
        frozen = copy.copy(self)
        vars(frozen).update({field: copy.copy(value) for field, value in vars(self).items()})
        return frozen

    def add(self, names: Sequence[Hashable], states: States, priors: ArrayLike | None, what: str) -> None:
        """`priors` is one row for all, or one for each. Nothing is added unless all is well."""
        weights = None if priors is None else checked_weights(priors, what)
        size, labels = _parse_states(states, 2 if weights is None or not weights.ndim else weights.shape[-1])
        refuse_above(len(self.weights) + len(names) * size, MAX_STATES, "states in the graph")
        if weights is None:
            weights = np.array([1.0]).repeat(size)
        elif weights.shape not in ((size,), (len(names), size)):
            raise ValueError(
                f"{what} must have {size} weights for a variable, one for each state; "
                f"got shape {weights.shape}"
            )
        if names and np.count_nonzero(weights) < weights.size and not (some := weights.any(axis=-1)).all():
            raise ValueError(f"the prior of {names[int(some.argmin())]!r} is zero for every state")
        if len(names) == 1 and names[0] not in self.numbers:
            self._append(names[0], size, labels)
        else:
            self._extend(names, size, labels)
        self.weights.frombytes(weights.tobytes() * (len(names) if weights.ndim == 1 else 1))

    def _append(self, name: Hashable, size: int, labels: Labels) -> None:
        """`_extend` for one new name, without the containers that would take most of the time."""
        self._named_by_number &= isinstance(name, int) and name == len(self.names)
        self.numbers[name] = len(self.names)
        self.names.append(name)
        self.labels.append(labels)
        self.sizes.append(size)
        self.starts.append(self.starts[-1] + size)

    def _extend(self, names: Sequence[Hashable], size: int, labels: Labels) -> None:
        numbers = dict(zip(names, range(len(self), len(self) + len(names)), strict=True))
        if len(numbers) < len(names) or any(map(self.numbers.__contains__, numbers)):
            twice = next(name for name, count in Counter(names).items() if count > 1 or name in self.numbers)
            raise ValueError(f"the variable {twice!r} is added twice; give each variable its own name")
        self._named_by_number &= all(
            isinstance(name, int) and name == place for name, place in numbers.items()
        )
        self.names += names
        self.numbers |= numbers
        self.labels += [labels] * len(names)
        self.sizes += array("q", [size]) * len(names)
        self.starts.extend(range(self.starts[-1] + size, self.starts[-1] + size * len(names) + 1, size))

    def number(self, name: Hashable) -> int:
        try:
            return self.numbers[name]
        except KeyError:
            raise ValueError(f"the graph has no variable {name!r}; add it with add_variable") from None

    def number_all(self, names: Sequence[Hashable] | NDArray[np.integer]) -> NDArray[np.uint32]:
        if isinstance(names, np.ndarray):
            if self._named_by_number and 0 <= names.min(initial=0) <= names.max(initial=0) < len(self):
                return names.astype(np.uint32)
            names = names.tolist()
        try:
            return np.array([self.numbers[name] for name in names], np.uint32)
        except KeyError:
            return np.array([self.number(name) for name in names], np.uint32)

    def sizes_of(self, numbers: Any) -> NDArray[np.intp]:
        return np.frombuffer(self.sizes, np.int64).take(numbers)

    def states(self, number: int) -> Sequence[Hashable]:
        return self.labels[number] or range(self.sizes[number])

    def state_index(self, number: int, state: Any) -> int:
        """A state is given by its label, by the number that its label spells, or else by its index.

        Indices are refused where labels are whole numbers, or spell the index of another state.
        """
        if not self.labels[number] and type(state) is int and 0 <= state < self.sizes[number]:
            return state
        labels = self.labels[number] or ()
        if isinstance(state, Hashable) and state in labels:
            return labels.index(state)
        values: list[Any] = [_value_of(label) for label in labels]
        if isinstance(state, Real | np.bool_) and values.count(state) == 1:
            return values.index(state)
        misleading = any(
            isinstance(label, Integral) or (value != index and value in range(len(labels)))
            for index, (label, value) in enumerate(zip(labels, values, strict=True))
            if value is not None
        )
        by_index = isinstance(state, Integral | np.bool_) and not misleading
        if by_index and 0 <= int(state) < self.sizes[number]:
            return int(state)
        known = f"{list(labels)!r:.200}" if labels else f"the whole numbers 0 to {self.sizes[number] - 1}"
        raise ValueError(f"{self.names[number]!r} has no state {state!r}; its states are {known}")


def _value_of(label: Hashable) -> Real | float | None:
    """The number that a label is, or that it spells as the states in a file do."""
    if isinstance(label, str):
        return float(label) if _NUMERAL.fullmatch(label) else None
    return label if isinstance(label, Integral) else None


def _parse_states(states: States, default: int) -> tuple[int, Labels]:
    if states is None and default:
        return default, None
    if isinstance(states, Iterable) and not isinstance(states, str | bytes):
        labels = tuple(listed_names(states))
        if not labels or len(set(labels)) < len(labels):
            raise ValueError(f"states must be one or more labels that all differ; got {list(labels)!r:.200}")
        return len(labels), labels
    return require_count(
        "states, unless it is a list of labels,", default if states is None else states
    ), None
