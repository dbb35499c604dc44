"""A choice of one among binary variables."""

from collections.abc import Hashable, Iterable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .automaton import REJECT, Automaton


class ExactlyOne(Automaton):
    """Requires exactly one of the binary `variables` to be 1.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variables(["a", "b", "c"], priors=[[1, 1], [1, 1], [1, 2]])
        >>> _ = graph.add_factor(ExactlyOne(["a", "b", "c"]))
        >>> infer(graph).marginal_array[:, 1].round(2).tolist()
        [0.25, 0.25, 0.5]
    """

    _moves: ClassVar = [[[0, 1], [1, REJECT]]]

    def __init__(self, variables: Iterable[Hashable]) -> None:
        self._set_scope(variables)

    def _accepted(self) -> NDArray[Any]:
        return np.ones(len(self), np.int8)
