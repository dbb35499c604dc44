"""The best answers found so far for a slice of shots."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ...kernels.records import Record
from ..graphs.decoding_graph import DecodingGraph, Weights
from .confidence import SIGNS
from .verdict import KEPT_CLASSES


@dataclass(kw_only=True)
class Decoded:
    """Arrays with a row for each shot. The optional ones are filled in on request.

    Attributes:
        flips: the predicted flips of the observables.
        risks: the odds that each of those is wrong.
        assignments: the answer, or the last guess of a shot that has none.
        beliefs: the last ones. From a cascade they are log-odds.
    """

    solved: NDArray[np.bool_]
    flips: NDArray[np.bool_]
    iterations: NDArray[np.int64]
    confidence: NDArray[np.float64]
    risks: NDArray[np.float64] | None = None
    assignments: NDArray[np.uint8] | None = None
    beliefs: NDArray[np.float64] | None = None

    def adopt(self, shots: NDArray[np.intp], other: "Decoded") -> None:
        """Replace the rows `shots` by all those of the other."""
        for field in fields(self):
            if (rows := getattr(self, field.name)) is not None:
                rows[shots] = getattr(other, field.name)


class Answers(Decoded):
    """While a cascade runs. Solutions are runs of `columns`, between a shot's `bounds`.

    `signs` holds what each confidence was worked out from.
    """

    def __init__(
        self,
        graph: DecodingGraph,
        shots: int,
        weights: Weights | None,
        *,
        keep_beliefs: bool,
        keep_risks: bool,
    ) -> None:
        observables = graph.observables.shape[0]
        self.solved = np.zeros(shots, bool)
        self.flips = np.zeros((shots, observables), bool)
        self.iterations = np.zeros(shots, np.int64)
        self.confidence = np.zeros(shots)
        self.risks = np.ones((shots, observables)) if keep_risks else None
        self.signs = np.zeros((shots, len(SIGNS)))
        self.bounds = np.zeros((shots, KEPT_CLASSES + 1), np.int64)
        self.columns = np.empty(2 * KEPT_CLASSES * graph.layout.num_rows + 64 * shots, np.int32)
        priors = (weights or graph.weights).log_odds
        self.beliefs = np.zeros((shots, 1)) + priors if keep_beliefs else None

    def bind(self, work: Record) -> None:
        work.solved, work.flips = self.solved.view(np.uint8), self.flips.view(np.uint8)
        work.confidence, work.signs = self.confidence, self.signs
        work.risks = np.zeros((1, 0)) if self.risks is None else self.risks
        work.bounds, work.num_kept = self.bounds, np.zeros(len(self.solved), np.int64)
        work.earlier_columns, work.num_earlier = self.columns, 0

    def enlarge(self, work: Record) -> None:
        self.columns = work.earlier_columns = np.append(self.columns, np.empty_like(self.columns))
