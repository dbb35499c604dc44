"""OR and AND gates on binary variables."""

from collections.abc import Hashable, Iterable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..variables import listed_names
from .automaton import REJECT, Automaton


class _Gate(Automaton):
    """The bit says whether an input has decided the result. Rule 0 reads an input, and rule 1 the output."""

    def __init__(self, inputs: Iterable[Hashable], output: Hashable) -> None:
        self._set_scope([*listed_names(inputs), output])

    def _rules(self) -> NDArray[Any]:
        rules = super()._rules()
        rules[self._starts[1:] - 1] = 1
        return rules

    def _accepted(self) -> NDArray[Any]:
        return np.zeros(len(self), np.int8)


class Or(_Gate):
    """Requires `output` to be 1 exactly when any of `inputs` is.

    The variables are binary, and the scope is the inputs and then the output.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variables(["leak", "storm", "flood"])
        >>> _ = graph.add_factor(Or(["leak", "storm"], "flood"))
        >>> infer(graph, evidence={"flood": 1}).marginals["leak"].round(2).tolist()
        [0.33, 0.67]
    """

    _moves: ClassVar = [[[0, 1], [1, 1]], [[0, REJECT], [REJECT, 0]]]


class And(_Gate):
    """Requires `output` to be 1 exactly when all `inputs` are.

    The variables are binary, and the scope is the inputs and then the output.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variables(["fuel", "spark", "fire"])
        >>> _ = graph.add_factor(And(["fuel", "spark"], "fire"))
        >>> infer(graph).marginals["fire"].round(2).tolist()
        [0.75, 0.25]
    """

    _moves: ClassVar = [[[1, 0], [1, 1]], [[REJECT, 0], [0, REJECT]]]
