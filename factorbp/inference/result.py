"""The answer to one inference problem."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..graph.factor_graph import require_factor
from ..graph.segments import Costs
from ..graph.variables import Variables

if TYPE_CHECKING:
    from .posterior import Posterior
    from .solver import Messages, Solver

Value = TypeVar("Value")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InferenceResult:
    """Arrays list the variables in the order they were added. Logarithms are natural."""

    converged: bool
    """Whether the messages settled or, for the task "satisfy", a solution was found."""
    exact: bool
    """Whether the answer is the true one, up to rounding and the tolerance."""
    iterations: int
    assignment_array: NDArray[np.intp]
    """`(variables,)`: the index of each variable's state in `assignment`."""
    log_weight: float
    """The log of the product of the priors, the soft evidence and the factors at `assignment`."""

    _solver: "Solver"
    _observed: Costs
    _probabilities: NDArray[np.float64]
    _log_partition: float
    _messages: "Messages | None"

    def __repr__(self) -> str:
        return (
            f"<InferenceResult of {len(self.assignment_array)} variables: "
            f"converged={self.converged}, exact={self.exact}, iterations={self.iterations}>"
        )

    @property
    def task(self) -> str:
        """The task that was solved."""
        return self._solver.options.task

    @property
    def marginals(self) -> Mapping[Hashable, NDArray[np.float64]]:
        """Each variable's probabilities by name. For the task "map", its normalised max-marginals."""
        model = self._solver.model
        return _ByName(model.variables, lambda number: self._probabilities[model.segments[number]].copy())

    @cached_property
    def marginal_array(self) -> NDArray[np.float64]:
        """`marginals` as `(variables, states)`, padded with zeros."""
        layout = self._solver.model.structure.layout
        padded = np.zeros((layout.num_variables, layout.max_states))
        padded[np.arange(layout.max_states) < layout.states[:, None]] = self._probabilities
        return padded

    @property
    def assignment(self) -> Mapping[Hashable, Any]:
        """Each variable's state by name: its label, or its index if it has none.

        For the task "marginals" this is each variable's likeliest state, taken one by one.
        """
        variables = self._solver.model.variables
        return _ByName(variables, lambda number: variables.states(number)[self.assignment_array[number]])

    @property
    def log_partition(self) -> float:
        """The log of the total weight that fits the evidence; Bethe's estimate unless exact."""
        task = self._solver.options.task
        if task != "marginals":
            raise ValueError(
                f'the partition function comes from task="marginals", but this task was {task!r}'
            )
        return self._log_partition

    def factor_belief(self, factor: int) -> NDArray[np.float64]:
        """The joint marginal of a factor's variables, shaped like its table."""
        require_factor(factor, len(self._solver.model.places))
        return self._solver.factor_belief(self._posterior, factor)

    @cached_property
    def _posterior(self) -> "Posterior":
        return self._solver.recall(self._observed, self._messages)


class _ByName(Mapping[Hashable, Value]):
    """Computes a value when it is asked for, since a graph may have millions of variables."""

    def __init__(self, variables: Variables, value_of: Callable[[int], Value]) -> None:
        self._variables, self._value_of = variables, value_of

    def __getitem__(self, name: Hashable) -> Value:
        return self._value_of(self._variables.numbers[name])

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._variables.names)

    def __len__(self) -> int:
        return len(self._variables)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 1000 else f"<a value for each of {len(self)} variables>"
