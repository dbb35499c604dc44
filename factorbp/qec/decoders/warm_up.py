"""Compiles or loads the kernels of a cascade before its first shot, so that no hard shot has to wait for one.

On a first run, a second process compiles the choice of class into the disk cache while this one compiles
the rest. The two take about equally long.
"""

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache

import numpy as np
import scipy.sparse as sp
from numba import int64

from ...hooks.jitter import Jitter
from ...hooks.osd.hook import OSD
from ...kernels.disk_cache import awaits_compilation
from ...kernels.records import Record
from ...kernels.steps import Step
from ..cascade.cascade import Cascade, Request
from ..cascade.choose_class import weigh_pool
from ..cascade.presets import PRESETS
from ..cascade.verdict import judge
from ..cascade.workspace import graph_tables, new_workspace
from ..graphs.basis_split import split_along
from ..graphs.correlated_graph import CorrelatedGraph
from ..graphs.decoding_graph import DecodingGraph
from ..graphs.fault_graph import QubitGraph
from ..graphs.light_logicals import Logical
from ..graphs.model_traits import traits_of
from ..models.error_model import ErrorModel
from .threads import usable_cores

# Enough for several blocks of the widest lanes.
_SHOTS = 40


def _toy_graph(qubits: bool) -> DecodingGraph:
    if qubits:
        checks, logicals = (sp.csr_array(np.array(rows, np.uint8)) for rows in ([[1, 1]], [[1, 0]]))
        return QubitGraph(checks, logicals, np.tile([0.7, 0.1, 0.1, 0.1], (2, 1)))
    model = ErrorModel([[1, 1, 0, 1], [0, 0, 1, 1]], [0.1, 0.1, 0.1, 1e-4], observables=[[1, 0, 0, 0]])
    return CorrelatedGraph(split_along(model, np.array([False, True])), model.probabilities)


@cache
def warm_up(*, qubits: bool) -> None:
    graph = _toy_graph(qubits)
    # Messages so weak never reach a solution, so OSD has to run.
    hooks = [OSD(), Jitter()]
    stage = replace(PRESETS["factorbp"][-1], members=2, max_iterations=2, scale=0.01, hooks=hooks)
    cascade = Cascade(graph, [stage], seed=0, logical=Logical(1.0, 1))
    syndromes = np.ones((_SHOTS, graph.detectors.shape[0]), bool)
    with _choice_of_class_compiled_elsewhere():
        for shots in (np.arange(1), np.arange(_SHOTS)):
            list(cascade.engines[0].run(len(shots), inputs=graph.inputs(stage, syndromes, shots, None)))
        graph.unexplained(np.zeros((_SHOTS, graph.layout.num_variables), np.uint8), syndromes)
    cascade.decode(syndromes, None, Request())


@contextmanager
def _choice_of_class_compiled_elsewhere() -> Iterator[None]:
    """Whatever the other process fails to store is compiled here later."""
    # The workers of a campaign have no core to spare, and a frozen program cannot run `python -c`.
    spare_core = usable_cores() > 1 and multiprocessing.parent_process() is None
    helper = None
    if spare_core and sys.executable and not hasattr(sys, "frozen") and awaits_compilation(weigh_pool):
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as it; it._compile_choice_of_class()"],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
        if helper is not None:
            judge.compile((_toy_workspace()._numba_type_, int64))
            helper.wait()
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def _toy_workspace() -> Record:
    graph = _toy_graph(False)
    return new_workspace(graph, graph_tables(graph), traits_of(graph, Logical(1.0, 1)))


def _compile_choice_of_class() -> None:
    Step(weigh_pool, _toy_workspace())
