"""Decodes a long model one window at a time, so that a hard stretch is not paid for in every round.

Windows that are the same but for their place share one cascade, so set-up barely grows with the rounds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...kernels.records import Bytes, Doubles
from ...kernels.sparse_columns import extents
from ..cascade.answers import Decoded
from ..cascade.cascade import Cascade, Request
from ..confidence.places import common_logicals
from ..graphs.bases import find_bases
from ..graphs.basis_split import BasisSplit, Side, one_sided, split_along
from ..graphs.correlated_graph import CorrelatedGraph
from ..graphs.stage import Stage
from ..models.changes import Changes
from ..models.error_model import ErrorModel
from ..stabilizer.arrays import packed, unpacked
from .commit import commit
from .plan import Excerpt, Layers, Span
from .progress import Arrivals, Moments

Mask = NDArray[np.bool_]

# With fewer detectors a step, a window costs more in calls than it saves in sweeps.
LEAST_STEP_DETECTORS = 1024

# A model of fewer steps is as quick to decode whole.
_LEAST_STEPS = 3
_LAYERS_SEARCHED = 4

# What a window looks ahead to is decoded twice, so a longer step saves time. It costs memory.
_STEP_OVER_AHEAD = 3


class Window:
    """A stretch of the model, with a cascade of its own. Its places are counted within its excerpt.

    What earlier windows committed is gone from it. A basis that carries no observable is never
    solved exactly, so it is never committed, and the window is open to its past as well.
    """

    def __init__(
        self,
        model: ErrorModel,
        common: Doubles | None,
        basis_split: BasisSplit,
        span: Span,
        closed: bool,
        build: Callable[[CorrelatedGraph], Cascade],
    ) -> None:
        sides, symptoms, firsts = zip(
            *(_cut(side, span, shut) for side, shut in zip(basis_split.sides, (True, closed), strict=True)),
            strict=True,
        )
        owned = [(first >= span.start) & (first < span.commit) for first in firsts]
        self.detectors = np.union1d(sides[0].detectors, sides[1].detectors)
        self.faults = np.flatnonzero((sides[0].symptom_of_fault >= 0) | (sides[1].symptom_of_fault >= 0))
        self.owned, self.firsts = np.concatenate(owned), np.concatenate(firsts)
        self.committed = np.append(owned[0], owned[1] & closed).view(np.uint8)
        # A fault that has each owned symptom, by which the whole model's number for it is found.
        self.examples = [
            _examples(side)[own[kept]]
            for side, own, kept in zip(basis_split.sides, symptoms, owned, strict=True)
        ]
        first, second = (
            replace(
                side,
                detectors=np.searchsorted(self.detectors, side.detectors),
                symptom_of_fault=side.symptom_of_fault[self.faults],
            )
            for side in sides
        )
        usual = model.probabilities[self.faults]
        priors = (usual, None) if common is None else (common[self.faults], usual)
        graph = CorrelatedGraph(BasisSplit((first, second)), *priors, binds_both=closed)
        graph.provisional, graph.committed = self.firsts >= (span.commit + span.blind) // 2, self.committed
        self.flips = graph.observables @ self.committed.astype(np.intp) > 0
        self.cascade = build(graph)


class Placed(NamedTuple):
    """A window at its `span`. Its faults from `fresh` on, counted in its excerpt, no earlier one owned."""

    window: Window
    span: Span
    detectors: slice | NDArray[np.intp]
    faults: NDArray[np.int32]
    fresh: int


@dataclass
class Slide:
    """Some shots on their way through the windows, of which they are `past` so many.

    `residual` has what the committed faults leave unexplained, as far as the last window saw.
    """

    total: Decoded
    residual: Mask
    past: int = 0
    seen: int = 0


class Windows:
    """`bases` marks the detectors of the second side, and is None if the model is not split.

    `common` has the probabilities that shots change, if those are not the usual `probabilities`.
    """

    def __init__(
        self,
        layers: Layers,
        step: int,
        ahead: int,
        probabilities: Doubles,
        common: Doubles | None,
        split: bool,
        build: Callable[[CorrelatedGraph], Cascade],
    ) -> None:
        spans = layers.spans(step, ahead)
        self.layer, self.least_detectors = layers.width(step + ahead), layers.cuts[_LEAST_STEPS * step]
        excerpts = [layers.excerpt(span.lead_in, span.end) for span in spans]
        digests = [layers.digest(excerpt, common) for excerpt in excerpts]
        models = {
            digest: layers.model_of(part, probabilities)
            for digest, part in dict(zip(digests, excerpts, strict=True)).items()
        }
        self.num_detectors, self.num_observables = layers.model.num_detectors, layers.model.num_observables
        self.bases = _joined_bases(layers.model, excerpts, digests, models) if split else None

        basis_splits: dict[tuple[bytes, bytes], BasisSplit] = {}
        keys = []
        for excerpt, digest in zip(excerpts, digests, strict=True):
            bases = None if self.bases is None else self.bases[excerpt.offset : excerpt.stop]
            keys.append(key := (digest, b"" if bases is None else bases.tobytes()))
            if key not in basis_splits:
                basis_splits[key] = (
                    one_sided(models[digest]) if bases is None else split_along(models[digest], bases)
                )
        closed = any(basis_split.sides[1].observables.nnz for basis_split in basis_splits.values())

        distinct: dict[tuple[object, Span], Window] = {}
        self.placed: list[Placed] = []
        for span, excerpt, key in zip(spans, excerpts, keys, strict=True):
            within = Span(*(place - excerpt.offset for place in span))
            if (key, within) not in distinct:
                distinct[key, within] = Window(
                    models[key[0]],
                    None if common is None else common[excerpt.faults],
                    basis_splits[key],
                    within,
                    closed,
                    build,
                )
            window = distinct[key, within]
            detectors = _as_slice(window.detectors + excerpt.offset)
            fresh = (self.placed[-1].span.commit if self.placed else 0) - excerpt.offset
            self.placed.append(Placed(window, span, detectors, excerpt.faults, fresh))

    def due(self, arrivals: Arrivals) -> Moments:
        """When each window has all its input."""
        seen = np.maximum.accumulate(arrivals.detectors)
        own = [
            max(seen[each.span.end - 1], arrivals.faults[each.faults].max(initial=0)) for each in self.placed
        ]
        return np.maximum.accumulate(own)

    def start(self, shots: int, *, risks: bool) -> Slide:
        total = Decoded.of_nothing(shots, self.num_observables, risks=risks)
        return Slide(total, np.zeros((shots, self.num_detectors), bool))

    def advance(
        self,
        slide: Slide,
        count: int,
        events: Bytes,
        changes: Changes | None,
        request: Request,
        basis_split: BasisSplit | None = None,
    ) -> None:
        """Decode up to the first `count` windows. Assignments and beliefs need the whole model's split."""
        request, residual = replace(request, complete=False), slide.residual
        for placed in self.placed[slide.past : count]:
            window, (first, skipped), end = placed.window, divmod(slide.seen, 8), placed.span.end
            residual[:, slide.seen : end] = unpacked(events[:, first:], end - 8 * first)[:, skipped:]
            graph, seen = window.cascade.graph, np.ascontiguousarray(residual[:, placed.detectors])
            own = None if changes is None else graph.reweigh(changes.among(placed.faults[window.faults]))
            flips = np.zeros_like(slide.total.flips)
            apply = partial(commit, window.cascade.tables.columns, window.committed, seen, flips)
            part = window.cascade.decode(packed(seen), own, request, apply)
            if basis_split is not None:
                _enter_variables(slide.total, part, placed, basis_split)
            residual[:, placed.detectors] = seen
            slide.total.include(part, flips)
            slide.past, slide.seen = slide.past + 1, end


def _enter_variables(total: Decoded, part: Decoded, placed: Placed, basis_split: BasisSplit) -> None:
    window = placed.window
    first, second = (
        side.symptom_of_fault[placed.faults[examples]]
        for side, examples in zip(basis_split.sides, window.examples, strict=True)
    )
    variables, owned = np.append(first, second + basis_split.sides[0].checks.shape[1]), window.owned
    fresh = window.firsts[owned] >= placed.fresh
    if total.assignments is not None and part.assignments is not None:
        total.assignments[:, variables] ^= part.assignments[:, owned] & (window.committed[owned] | fresh)
    if total.beliefs is not None and part.beliefs is not None:
        total.beliefs[:, variables[fresh]] = part.beliefs[:, owned][:, fresh]


def plan_windows(
    model: ErrorModel, common: Doubles, usual: Doubles | None, stages: Sequence[Stage], seed: int
) -> Windows | None:
    """None if the model is short, or if there is no telling how far a window must look ahead."""
    if model.num_detectors < _LEAST_STEPS * LEAST_STEP_DETECTORS:
        return None
    layers, split = Layers(model), stages[0].graph != "whole"
    if len(layers) <= _LEAST_STEPS * _least_step(layers):
        return None
    probabilities = common if usual is None else usual
    step, ahead = window_size(layers, probabilities, split)
    if not step or len(layers) <= _LEAST_STEPS * step:
        return None

    def build(graph: CorrelatedGraph) -> Cascade:
        return Cascade(graph, stages, seed=seed)

    return Windows(layers, step, ahead, probabilities, None if usual is None else common, split, build)


def window_size(layers: Layers, probabilities: Doubles, split: bool) -> tuple[int, int]:
    """The layers that a window commits, and those that it looks ahead to. They follow from the first few."""
    if len(layers) < _LAYERS_SEARCHED or not (distance := _distance_at_start(layers, probabilities, split)):
        return 0, 0
    # A chain of faults from the committed part to the open end is then as heavy as a logical error.
    ahead = max(distance, _LAYERS_SEARCHED)
    return max(_least_step(layers), _STEP_OVER_AHEAD * ahead), ahead


def _least_step(layers: Layers) -> int:
    return max(int(np.searchsorted(layers.cuts, LEAST_STEP_DETECTORS)), _LAYERS_SEARCHED)


def _distance_at_start(layers: Layers, probabilities: Doubles, split: bool) -> int:
    """The faults in the lightest logical error of the first layers, or 0 if none is found."""
    start = layers.model_of(layers.excerpt(0, layers.cuts[_LAYERS_SEARCHED]), probabilities)
    bases = find_bases(start) if split else None
    basis_split = one_sided(start) if bases is None else split_along(start, bases)
    return int(common_logicals(CorrelatedGraph(basis_split, start.probabilities))[:1].nnz)


def _joined_bases(
    model: ErrorModel, excerpts: list[Excerpt], digests: list[bytes], models: dict[bytes, ErrorModel]
) -> NDArray[np.bool_] | None:
    """Split each distinct excerpt, and join the splits if they agree. If not, split the whole model."""
    found = {digest: find_bases(part) for digest, part in models.items()}
    if all(own is None for own in found.values()):
        return None
    degrees = np.bincount(model.checks.indices, minlength=model.num_detectors)
    bases, known = np.zeros((2, model.num_detectors), bool)
    for excerpt, digest in zip(excerpts, digests, strict=True):
        own, place = found[digest], slice(excerpt.offset, excerpt.stop)
        # A detector at an excerpt's edge has only some of its faults there, which may not show its basis.
        seen = np.bincount(models[digest].checks.indices, minlength=excerpt.stop - excerpt.offset)
        inside = (seen == degrees[place]) & (seen > 0)
        if own is None or (own != bases[place])[inside & known[place]].any():
            return find_bases(model)
        bases[place] = np.where(inside & ~known[place], own, bases[place])
        known[place] |= inside
    return bases


def _as_slice(places: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    return slice(places[0], places[-1] + 1) if places[-1] - places[0] + 1 == len(places) else places


def _examples(side: Side) -> NDArray[np.intp]:
    examples = np.zeros(side.checks.shape[1] + 1, np.intp)
    examples[side.symptom_of_fault] = np.arange(len(side.symptom_of_fault))
    return examples


def _cut(side: Side, span: Span, closed: bool) -> tuple[Side, NDArray[np.intp], NDArray[np.intp]]:
    """The part of a side that a window sees, its symptoms, and the first detector of each."""
    lead_in, start, _, blind, end = np.searchsorted(side.detectors, span)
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
    return part, symptoms, side.detectors[first]
