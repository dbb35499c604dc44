"""Loads or compiles, when a cascade is built, the kernels that only its hard shots need.

Otherwise the wait would fall in the middle of a run, and be counted as decoding time.
"""

from dataclasses import replace

import numpy as np

from ...hooks.jitter import Jitter
from ...hooks.osd.hook import OSD
from ...kernels.variables import move_lanes
from .cascade import Cascade

_warmed: set[tuple[object, ...]] = set()


def warm_up(cascade: Cascade) -> None:
    formulation, (stage, engine) = cascade.formulation, cascade.engines[-1]
    kind = (type(formulation), engine.arithmetic, stage.rule, stage.graph, bool(stage.damping))
    if kind in _warmed:
        return
    # A hard shot in miniature: an ensemble that needs memory, OSD and a choice between solutions.
    hard = replace(stage, members=2, solutions=2, max_iterations=2, memory=0.1, hooks=[Jitter(), OSD()])
    faults = np.zeros((1, formulation.layout.num_variables), np.uint8)
    faults[:, :200:3] = 1
    syndromes = formulation.unexplained(faults, np.zeros((1, formulation.detectors.shape[0]), bool))
    Cascade(formulation, [hard], seed=0, distance=1).decode(syndromes)
    for dtype in (engine.arithmetic.dtype, np.int8):
        move_lanes(np.zeros((1, 1, 1), dtype), np.zeros(0, np.intp), np.zeros(0, np.intp))
    _warmed.add(kind)
