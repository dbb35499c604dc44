"""Variables and the factors between them."""

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..limits import refuse_above
from ..validation import require_count
from .factor import Factor
from .variables import MAX_STATES, States, Variables, listed_names
from .wired_graph import Added, WiredGraph

# The states of every factor's variables, added up. Kernels index messages with 32 bits.
MAX_EDGE_STATES = 1 << 31


class FactorGraph:
    """A distribution in proportion to the product of every variable's prior and every factor.

    Variables have any hashable names. Factors are numbered from 0 in the order they are added.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variable("sky", states=["clear", "rain"], prior=[0.8, 0.2])
        >>> graph.add_variable("grass", states=["dry", "wet"])
        >>> graph.add_factor(Table(["sky", "grass"], [[0.9, 0.1], [0.2, 0.8]]))
        range(0, 1)
        >>> infer(graph).marginals["grass"].round(2).tolist()
        [0.76, 0.24]
    """

    def __init__(self) -> None:
        self._variables = Variables()
        self._added: list[Added] = []
        self._first_factors = [0]
        self._edge_states = 0
        self._wired: WiredGraph | None = None

    def __repr__(self) -> str:
        return f"<FactorGraph of {len(self._variables)} variables and {self.num_factors} factors>"

    def __contains__(self, name: Hashable) -> bool:
        return name in self._variables.numbers

    def add_variable(self, name: Hashable, *, states: States = None, prior: ArrayLike | None = None) -> None:
        """Add one variable.

        Args:
            name: anything hashable that no other variable has.
            states: a count or a list of labels; by default the length of `prior`, or 2.
            prior: (states,) weights, by default all 1. They are not normalised, so their scale counts
                in the partition function.

        Example:
            >>> graph = FactorGraph()
            >>> graph.add_variable("size", states=["small", "large"], prior=[3, 1])
            >>> graph.states("size"), graph.prior("size").tolist()
            (('small', 'large'), [3.0, 1.0])
        """
        self._variables.add([name], states, prior, f"the prior of {name!r}")
        self._wired = None

    def add_variables(
        self, names: int | Iterable[Hashable], *, states: States = None, priors: ArrayLike | None = None
    ) -> None:
        """Add many variables with the same states.

        Args:
            names: a list of names, or a count, which names each variable by its position in the graph.
            states: as in `add_variable`.
            priors: (states,) weights for all, or (variables, states).

        Example:
            >>> graph = FactorGraph()
            >>> graph.add_variables(["a", "b"])
            >>> graph.add_variables(2, states=3)
            >>> graph.variables
            ('a', 'b', 2, 3)
        """
        if isinstance(names, Integral):
            count = require_count("a count of variables", names, least=0)
            names = range(len(self._variables), len(self._variables) + count)
        if isinstance(names, range):
            refuse_above((names.stop - names.start) // names.step, MAX_STATES, "variables")
        listed = names if isinstance(names, range) else listed_names(names)  # type: ignore[arg-type]
        self._variables.add(listed, states, priors, "the priors")
        self._wired = None

    def add_factor(self, factor: Factor) -> range:
        """Add one factor, or the many that one object holds.

        Args:
            factor: such as a `Table`, a `Pairwise` or a `Parity`, on variables that are already added.

        Returns:
            The factors' numbers, which `scope`, `table` and a result's `factor_belief` take.

        Example:
            >>> graph = FactorGraph()
            >>> graph.add_variables(["a", "b", "c"])
            >>> graph.add_factor(Pairwise([("a", "b"), ("b", "c")], [[2, 1], [1, 2]]))
            range(0, 2)
            >>> graph.scope(1)
            ('b', 'c')
        """
        if not isinstance(factor, Factor):
            raise TypeError(
                f"expected a factor, such as factorbp.Table(variables, values); got {factor!r:.80}"
            )
        numbers, count = self._variables.number_all(factor._names), len(factor)
        if count != 1 or len(set(numbers.tolist())) < len(numbers):
            self._refuse_repeats(factor, numbers)
        states = self._variables.sizes_of(numbers)
        factor._check_states(states)
        factor._check_labels(self._variables, numbers)
        edge_states = self._edge_states + (sum(states.tolist()) if count == 1 else int(states.sum()))
        refuse_above(edge_states, MAX_EDGE_STATES, "states on the edges of the graph")
        first = self._first_factors[-1]
        if count:
            self._added.append((factor, numbers))
            self._first_factors.append(first + count)
            self._edge_states, self._wired = edge_states, None
        return range(first, first + count)

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The names, in the order they were added."""
        return tuple(self._variables.names)

    @property
    def num_factors(self) -> int:
        """How many factors have been added."""
        return self._first_factors[-1]

    def states(self, name: Hashable) -> Sequence[Hashable]:
        """A variable's labels as a tuple, or a `range` if it has none."""
        return self._variables.states(self._variables.number(name))

    def prior(self, name: Hashable) -> NDArray[np.float64]:
        """A variable's weights, as they were given."""
        variables, number = self._variables, self._variables.number(name)
        return np.array(variables.weights[variables.starts[number] : variables.starts[number + 1]])

    def scope(self, factor: int) -> tuple[Hashable, ...]:
        """The names of a factor's variables."""
        _, _, numbers = self._find(factor)
        return tuple(self._variables.names[number] for number in numbers.tolist())

    def table(self, factor: int) -> NDArray[np.float64]:
        """The values of a factor of any kind, with an axis for each variable of its scope.

        Example:
            >>> graph = FactorGraph()
            >>> graph.add_variables(["a", "b"])
            >>> graph.table(graph.add_factor(Parity(["a", "b"], odd=True))[0]).tolist()
            [[0.0, 1.0], [1.0, 0.0]]
        """
        kind, index, numbers = self._find(factor)
        return kind._checked_table(index, self._variables.sizes_of(numbers))

    def _wired_graph(self) -> WiredGraph:
        if self._wired is None:
            self._wired = WiredGraph(self._variables, self._added)
        return self._wired

    def _find(self, factor: int) -> tuple[Factor, int, NDArray[np.uint32]]:
        require_factor(factor, self.num_factors)
        position = bisect_right(self._first_factors, factor) - 1
        kind, numbers = self._added[position]
        index = factor - self._first_factors[position]
        return kind, index, numbers[kind._starts[index] : kind._starts[index + 1]]

    def _refuse_repeats(self, factor: Factor, numbers: NDArray[np.uint32]) -> None:
        count = len(self._variables)
        edges = np.sort(np.repeat(np.arange(len(factor)) * count, np.diff(factor._starts)) + numbers)
        for edge in edges[1:][edges[1:] == edges[:-1]][:1]:
            raise ValueError(
                f"{self._variables.names[edge % count]!r} appears twice in the {type(factor).__name__} "
                f"factor on {factor._scope_names(edge // count)!r:.200}; list each variable once"
            )


def require_factor(factor: int, count: int) -> None:
    if require_count("a factor's number", factor, least=0) >= count:
        raise ValueError(f"the graph has {count} factors, numbered from 0; got {factor!r}")
