"""Decodes a long model one window at a time, so that a hard stretch is not paid for in every round."""

from collections.abc import Sequence
from dataclasses import replace
from threading import Event

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...kernels.sparse_columns import extents
from ..graphs.basis_split import Rewiring, Side
from ..graphs.correlated_graph import Rewired
from ..graphs.stage import Stage
from ..graphs.window_plan import Span
from .answers import Ballot
from .cascade import Cascade


class Window:
    """A stretch of the model, with a cascade of its own.

    What earlier windows committed is gone from it. A basis that carries no observable is never
    solved exactly, so it is never committed, and the window is open to its past as well.
    """

    def __init__(
        self,
        rewiring: Rewiring,
        probabilities: NDArray[np.float64],
        span: Span,
        stages: Sequence[Stage],
        *,
        seed: int,
        distance: int,
    ) -> None:
        if rewiring.binds_both:
            stages = [replace(stage, explain_all=True) for stage in stages]
        closed = (True, rewiring.binds_both)
        sides, symptoms, owned = zip(
            *(_cut(side, span, shut) for side, shut in zip(rewiring.sides, closed, strict=True)), strict=True
        )
        self.detectors = np.union1d(sides[0].detectors, sides[1].detectors)
        self.faults = np.flatnonzero((sides[0].symptom_of_fault >= 0) | (sides[1].symptom_of_fault >= 0))
        self.owned = np.concatenate(owned)
        self.variables = np.append(symptoms[0], symptoms[1] + rewiring.sides[0].checks.shape[1])[self.owned]
        self._committed = np.append(owned[0], owned[1] & closed[1])
        first, second = (
            replace(
                side,
                detectors=np.searchsorted(self.detectors, side.detectors),
                symptom_of_fault=side.symptom_of_fault[self.faults],
            )
            for side in sides
        )
        fringe = (self.detectors < span.start) | (self.detectors >= span.fringe)
        formulation = Rewired(Rewiring((first, second)), probabilities[self.faults], fringe=fringe)
        self.cascade = Cascade(formulation, stages, seed=seed, distance=distance)

    def advance(
        self,
        whole: Ballot,
        syndromes: NDArray[np.bool_],
        probabilities: NDArray[np.float64] | None,
        *,
        polish: bool,
        cancelled: Event | None,
    ) -> None:
        """Decode the shots solved so far. Enter this window's part in `whole` and take it off `syndromes`."""
        formulation, shots = self.cascade.formulation, whole.solved.nonzero()[0]
        if not len(shots):
            return
        inside, owned = np.ix_(shots, self.detectors), np.ix_(shots, self.variables)
        weights = (
            None if probabilities is None else formulation.weigh(probabilities[np.ix_(shots, self.faults)])
        )
        part = self.cascade.decode(
            syndromes[inside],
            weights,
            polish=polish,
            keep_beliefs=whole.log_odds is not None,
            cancelled=cancelled,
        )
        syndromes[inside] = formulation.unexplained(part.assignments * self._committed, syndromes[inside])
        whole.assignments[owned] = part.assignments[:, self.owned]
        whole.solved[shots] = part.solved
        whole.iterations[shots] = np.maximum(whole.iterations[shots], part.iterations)
        whole.confidence[shots] = np.minimum(whole.confidence[shots], part.confidence)
        if whole.log_odds is not None and part.log_odds is not None:
            whole.log_odds[owned] = part.log_odds[:, self.owned]


def _cut(side: Side, span: Span, closed: bool) -> tuple[Side, NDArray[np.intp], NDArray[np.bool_]]:
    """The part of a side that a window sees, its symptoms, and which of those the window answers for."""
    lead_in, start, commit, blind, _, end = np.searchsorted(side.detectors, span)
    first, last = extents(side.checks)
    symptoms = np.flatnonzero((first >= start if closed else last >= lead_in) & (first < end))
    rows, first = slice(start if closed else lead_in, end), first[symptoms]
    renumbered = np.full(len(last) + 1, -1, np.int32)
    renumbered[symptoms] = np.arange(len(symptoms))
    observables = sp.csc_array(side.observables[:, symptoms].multiply(first < blind))
    observables.eliminate_zeros()
    part = Side(
        side.detectors[rows], side.checks[:, symptoms][rows], observables, renumbered[side.symptom_of_fault]
    )
    return part, symptoms, (first >= start) & (first < commit)
