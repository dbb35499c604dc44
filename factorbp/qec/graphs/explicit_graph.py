"""A decoding problem as a `FactorGraph`, for users to draw, extend or run `infer` on."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...graph.factor_graph import FactorGraph
from ...graph.factors.parity import Parity
from ...graph.factors.pauli_parity import PauliParity
from ..models.error_model import ErrorModel
from ..models.pauli_model import PauliModel
from .correlated_graph import CorrelatedGraph
from .decoding_graph import DecodingGraph


def explicit_graph(
    model: ErrorModel | PauliModel, runs_on: DecodingGraph | None, syndrome: NDArray[np.bool_]
) -> FactorGraph:
    """The engine sums out the faults behind each symptom. Here they are variables, tied to it by a parity."""
    graph = FactorGraph()
    if isinstance(model, PauliModel):
        graph.add_variables(model.code.n, states=list("IXYZ"), priors=model.probabilities)
        graph.add_factor(PauliParity.from_matrix(model.code.checks, odd=syndrome))
        return graph
    graph.add_variables(
        model.num_faults, priors=np.stack([1 - model.probabilities, model.probabilities], axis=1)
    )
    if not isinstance(runs_on, CorrelatedGraph):
        graph.add_factor(Parity.from_matrix(model.checks, odd=syndrome))
        return graph
    symptoms = [("symptom", index) for index in range(runs_on.layout.num_variables)]
    graph.add_variables(symptoms, states=2)
    graph.add_factor(Parity.from_matrix(runs_on.detectors, variables=symptoms, odd=syndrome))
    ties = sp.hstack([runs_on.symptoms.T, sp.eye_array(len(symptoms))])
    graph.add_factor(Parity.from_matrix(ties, variables=[*range(model.num_faults), *symptoms]))
    return graph
