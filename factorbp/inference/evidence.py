"""Evidence, which enters a run as a change of priors."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..graph.segments import Costs
from ..graph.variables import listed_names
from ..graph.weights import checked_weights, costs_of
from ..graph.wired_graph import WiredGraph

Hard = Mapping[Hashable, Any] | None
Soft = Mapping[Hashable, ArrayLike] | None


class Impossible(Exception):
    """No assignment fits the evidence."""


def observed_costs(graph: WiredGraph, hard: Hard, soft: Soft) -> Costs:
    """The cost of every state of every variable, from its prior and the evidence on it."""
    variables, segments, costs = graph.variables, graph.segments, graph.prior_costs.copy()
    for name, likelihoods in _items(soft, "soft_evidence"):
        number = variables.number(name)
        weights = checked_weights(likelihoods, f"the soft evidence on {name!r}")
        if weights.shape != (variables.sizes[number],):
            raise ValueError(
                f"the soft evidence on {name!r} must have a likelihood for each of its "
                f"{variables.sizes[number]} states; got shape {weights.shape}"
            )
        costs[segments[number]] += costs_of(weights)
    for name, state in _items(hard, "evidence"):
        number = variables.number(name)
        own, index = costs[segments[number]], variables.state_index(number, state)
        own[:index] = own[index + 1 :] = np.inf
    return costs


def distinct_variables(graph: WiredGraph, names: Iterable[Hashable]) -> tuple[int, ...]:
    numbers = tuple(map(graph.variables.number, listed_names(names)))
    for number, _ in Counter(numbers).most_common(len(numbers) > len(set(numbers))):
        raise ValueError(f"{graph.variables.names[number]!r} is listed twice; list each variable once")
    return numbers


def _items(evidence: Hard, option: str) -> Any:
    if evidence is not None and not isinstance(evidence, Mapping):
        raise TypeError(f"{option} must be a dict with variables' names as keys; got {evidence!r:.80}")
    return () if evidence is None else evidence.items()
