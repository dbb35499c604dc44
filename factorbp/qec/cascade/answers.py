"""The solutions found so far for a slice of shots, and the best answer that they give."""

import numpy as np
from numpy.typing import NDArray

from ...engine.run import Findings
from ..graphs.decoding_graph import Formulation, Weights
from .choose_class import choose_solution
from .confidence import Confidence


class Ballot:
    """Arrays with a row for each shot, in the formulation's variables.

    `polish` asks for light solutions, and not only for the likeliest class.
    """

    def __init__(
        self,
        formulation: Formulation,
        scale: Confidence,
        syndromes: NDArray[np.bool_],
        weights: Weights | None,
        *,
        polish: bool,
        keep_beliefs: bool,
    ) -> None:
        self._formulation, self._scale, self._syndromes = formulation, scale, syndromes
        self._weights, self._polish = weights, polish
        self._pools: dict[int, tuple[NDArray[np.uint8], NDArray[np.float64]]] = {}
        shots = len(syndromes)
        self.assignments = np.zeros((shots, formulation.layout.num_variables), np.uint8)
        self.solved = np.zeros(shots, bool)
        self.iterations = np.zeros(shots, np.int64)
        self.confidence = np.zeros(shots)
        priors = (weights or formulation.weights).log_odds
        self.log_odds: NDArray[np.float64] | None = np.zeros((shots, 1)) + priors if keep_beliefs else None

    def adopt(self, shots: NDArray[np.intp], other: "Ballot") -> None:
        """Replace the answers for `shots` by those of a ballot that holds only them."""
        for name in ("assignments", "solved", "iterations", "confidence", "log_odds"):
            if (answers := getattr(self, name)) is not None:
                answers[shots] = getattr(other, name)

    def count(self, findings: Findings, shots: NDArray[np.intp], *, partial: bool) -> None:
        """Take in what a run found for `shots`."""
        width, owners = findings.solutions.shape[1], findings.owners
        convergence = self._scale.of_convergence(findings.found_at, partial=partial)
        self.iterations[shots] += findings.iterations
        lost = ~findings.converged & ~self.solved[shots]
        self.assignments[shots[lost], :width] = findings.guesses[lost]

        alone = (np.bincount(owners, minlength=len(shots)) == 1) & ~self.solved[shots]
        sole = alone[owners]
        self.assignments[shots[owners[sole]], :width] = findings.solutions[sole]
        self.confidence[shots[owners[sole]]] = convergence[sole]
        for index in (findings.converged & ~alone).nonzero()[0]:
            own = owners == index
            self._choose(int(shots[index]), findings.solutions[own], convergence[own])
        self.solved[shots] |= findings.converged

    def settle(self, shots: NDArray[np.intp], accept: float) -> NDArray[np.bool_]:
        """Which of these shots are sure enough to stop. Their pools are dropped."""
        sure = self.solved[shots] & (self.confidence[shots] >= accept)
        for shot in self._pools.keys() & shots[sure].tolist():
            del self._pools[shot]
        return sure

    def _choose(self, shot: int, solutions: NDArray[np.integer], convergence: NDArray[np.float64]) -> None:
        formulation, so_far = self._formulation, slice(shot, shot + int(self.solved[shot]))
        earlier, earlier_convergence = self._pools.get(
            shot, (self.assignments[so_far], self.confidence[so_far])
        )
        pool = np.zeros((len(solutions) + len(earlier), earlier.shape[1]), np.uint8)
        pool[: len(solutions), : solutions.shape[1]], pool[len(solutions) :] = solutions, earlier
        convergence = np.concatenate([convergence, earlier_convergence])
        self._pools[shot] = pool, convergence

        weights, row = (formulation.weights, 0) if self._weights is None else (self._weights, shot)
        unexplained = formulation.unexplained(pool[:1], self._syndromes[shot : shot + 1])[0]
        agreeing = np.empty(len(pool), bool)
        lead = choose_solution(
            formulation.wiring, weights.costs[row], weights.cause_odds[row], pool, unexplained, self._polish,
            self.assignments[shot], agreeing,
        )  # fmt: skip
        self.confidence[shot] = self._scale.of_pool(lead, convergence, agreeing)
