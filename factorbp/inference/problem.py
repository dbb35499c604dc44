"""What every method of inference is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..graph.cost_tables import Indices
from ..graph.segments import Costs
from ..graph.wired_graph import WiredGraph
from .options import InferenceOptions
from .reduction import Reduced, connected_to, reduce, without_barren

Scopes = Sequence[Sequence[int]]


@dataclass(frozen=True, eq=False)
class Problem:
    """`observed` is the cost of each state, from its prior and the evidence."""

    graph: WiredGraph
    options: InferenceOptions
    observed: Costs
    wanted: tuple[int, ...] | None = None
    """The variables that are asked about, if not all."""

    def asking(self, wanted: Sequence[int] | None, **options: Any) -> Self:
        """Another question about the same distribution."""
        return replace(
            self, options=replace(self.options, **options), wanted=None if wanted is None else tuple(wanted)
        )

    def given(self, variables: Sequence[int], states: Sequence[int]) -> Self:
        observed = self.observed.copy()
        for variable, state in zip(variables, states, strict=True):
            own = observed[self.graph.segments[variable]]
            own[:state] = own[state + 1 :] = np.inf
        return replace(self, observed=observed)

    @property
    def drops_other_parts(self) -> bool:
        return bool(self.wanted) and self.options.task == "marginals"

    def reduced(self) -> Reduced:
        """The smallest model that gives the same answer. Raises Impossible."""
        reduced = reduce(self.graph.cost_tables, self.observed)
        if self.wanted is None:
            return reduced
        reduced = without_barren(reduced, self.observed, self.wanted)
        return connected_to(reduced, self.wanted) if self.drops_other_parts else reduced

    def log_weight(self, assignment: Indices) -> float:
        return float(self.graph.log_weights(self.observed[None], assignment[None])[0])


@dataclass(frozen=True)
class Messages:
    """Where one problem's run ended. `priors` are those in force then, which hooks may have changed."""

    beliefs: NDArray[np.float64]
    priors: NDArray[np.float64]
    by_group: list[NDArray[np.float64]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer:
    """Arrays cover all the graph's variables, wanted or not. What a method does not find is None."""

    method: str
    exact: bool
    assignment: Indices
    converged: bool = True
    iterations: int = 1
    probabilities: NDArray[np.float64] | None = None
    joints: Sequence[NDArray[np.float64]] | None = None
    log_partition: float | None = None
    log_weight: float | None = None
    log_weight_bound: float | None = None
    messages: Messages | None = None
