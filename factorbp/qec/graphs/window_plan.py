"""Where to cut a long model into overlapping windows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...kernels.sparse_columns import extents
from .decoding_graph import Formulation
from .light_logicals import lightest_logical_within

# Faults at a window's open edge are seen only in part. Waiting for message passing to explain the
# detectors there would double the iterations, so these layers only inform it.
_FRINGE_LAYERS = 2

# With fewer detectors a step, a window costs more in calls than it saves in sweeps.
_LEAST_STEP_DETECTORS = 512

# Windows overlap by half, so a shorter model is as quick to decode whole.
_LEAST_STEPS = 5

_LAYERS_SEARCHED = 4


class Span(NamedTuple):
    """Rising places in the order of the detectors.

    Attributes:
        lead_in: where a basis that is not committed begins.
        start: where the faults that this window commits begin.
        commit: where they end, and the next window starts.
        blind: from here on faults count as flipping no observable, since the window cannot tell.
        fringe: from here on detectors need not be explained.
        end: where the window ends.
    """

    lead_in: int
    start: int
    commit: int
    blind: int
    fringe: int
    end: int


def plan_windows(formulation: Formulation) -> list[Span]:
    """No windows if the model is short, or if there is no telling how far a window must look ahead."""
    count = formulation.detectors.shape[0]
    if count < _LEAST_STEPS * _LEAST_STEP_DETECTORS:
        return []
    cuts = layer_cuts(formulation.detectors)
    layers = len(cuts) - 1
    step = max(-(-_LEAST_STEP_DETECTORS * layers // count), _FRINGE_LAYERS + 2)
    if layers < _LEAST_STEPS * step:
        return []
    distance = lightest_logical_within(formulation, np.arange(count) < cuts[_LAYERS_SEARCHED])
    if distance is None:
        return []
    # A chain of faults from the committed part to the fringe is then as long as half a logical error.
    step = max(step, _FRINGE_LAYERS + (distance + 1) // 2)
    return overlapping_spans(cuts, step) if layers >= _LEAST_STEPS * step else []


def overlapping_spans(cuts: list[int], step: int) -> list[Span]:
    """Each window commits `step` layers and looks as many ahead. The last commits all that is left."""
    layers, spans = len(cuts) - 1, []
    for start in range(0, layers - step, step):
        end = start + 2 * step
        fringe = end - _FRINGE_LAYERS
        ahead = [start + step, fringe - 1, fringe, end] if end < layers else [layers] * 4
        spans.append(Span(*(cuts[layer] for layer in (max(start - _FRINGE_LAYERS, 0), start, *ahead))))
    return spans


def layer_cuts(detectors: sp.csc_array) -> list[int]:
    """Cut the detectors, in their order, into the thinnest layers that no column jumps over.

    The layers of a memory circuit are its rounds.
    """
    count, (first, last) = detectors.shape[0], extents(detectors)
    reach = np.arange(count + 1)
    np.maximum.at(reach, first, last)
    reach = np.maximum.accumulate(reach)
    cuts = [0, 1]
    while cuts[-1] < count:
        cuts.append(max(int(reach[cuts[-1] - 1]), cuts[-1]) + 1)
    return cuts
