"""Compiles or loads the kernels of a cascade before its first shot, so that no hard shot has to wait for one.

On a first run, a second process compiles the work on classes into the disk cache while this one compiles the
rest. The two take about equally long.
"""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from ...hooks.jitter import Jitter
from ...hooks.osd import OSD
from ...kernels.disk_cache import awaits_compilation
from ...kernels.steps import bind
from ..cascade.cascade import Cascade, Request
from ..cascade.completion import COMPLETION
from ..cascade.tables import tables_of
from ..cascade.workspace import Workspace
from ..classes.elimination import eliminate
from ..classes.exchanges import search_classes
from ..classes.weighing import weigh_classes
from ..graphs.basis_split import split_along
from ..graphs.correlated_graph import CorrelatedGraph
from ..graphs.decoding_graph import DecodingGraph
from ..graphs.fault_graph import QubitGraph
from ..graphs.stage import Stage
from ..models.error_model import ErrorModel
from .threads import usable_cores

# Enough for several blocks of the widest lanes.
_SHOTS = 40

# The other process may take this much longer than twice the time of this one. After that it is ended.
_PATIENCE_SECONDS = 15.0
# On Windows, Ctrl-C does not interrupt a wait for a process, so no wait is longer than this.
_WAIT_SECONDS = 0.1


def _toy_graph(qubits: bool, observed: bool = True) -> DecodingGraph:
    if qubits:
        checks, logicals = (sp.csr_array(np.array(rows, np.uint8)) for rows in ([[1, 1]], [[1, 0]]))
        return QubitGraph(checks, logicals, np.tile([0.7, 0.1, 0.1, 0.1], (2, 1)))
    model = ErrorModel([[1, 1, 0, 1], [0, 0, 1, 1]], [0.1, 0.1, 0.1, 1e-4], observables=[[observed, 0, 0, 0]])
    return CorrelatedGraph(split_along(model, np.array([False, True])), model.probabilities)


def warm_up(stages: Sequence[Stage], *, qubits: bool) -> None:
    if all(stage.rule == "min-sum" for stage in stages):
        for on_region in {stage.region is not None for stage in stages}:
            _warm_up(on_region, qubits)


@cache
def _warm_up(on_region: bool, qubits: bool) -> None:
    # A bar so high takes every shot to the second stage, and messages so weak leave OSD to solve it.
    stage = replace(COMPLETION, accept=1000, rivals=2)
    if not on_region:
        stage = replace(
            stage,
            region=None,
            schedule="shuffled",
            members=2,
            scale=0.01,
            memory=0.1,
            hooks=[OSD(), Jitter()],
        )
    with _classes_compiled_elsewhere():
        tables = tables_of(_toy_graph(qubits))
        if on_region:
            Workspace(tables, 1).compile_solver()
    cascade = Cascade(tables.graph, [stage, replace(stage, graph="correlated")], seed=0)
    for shots in (1, _SHOTS):
        cascade.decode(np.full((shots, 1), 255, np.uint8), None, Request(assignments=True))


@contextmanager
def _classes_compiled_elsewhere() -> Iterator[None]:
    """Whatever the other process fails to store is compiled here later."""
    # The workers of a campaign have no core to spare.
    spare_core = usable_cores() > 1 and multiprocessing.parent_process() is None
    helper, started = None, time.monotonic()
    if spare_core and _executable_is_python() and awaits_compilation(weigh_classes):
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as it; it._compile_classes()"],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
        if helper is not None:
            _wait_for(helper, time.monotonic() - started + _PATIENCE_SECONDS)
    finally:
        if helper is not None:
            with suppress(OSError):
                helper.kill()
            _wait_for(helper, 10 * _WAIT_SECONDS)  # One that is stuck on a disk outlives even that.


def _executable_is_python() -> bool:
    """In a frozen program, or one that embeds Python, it is the program itself."""
    return not hasattr(sys, "frozen") and Path(sys.executable or "").name.lower().startswith("python")


def _wait_for(helper: "subprocess.Popen[bytes]", seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while helper.poll() is None and time.monotonic() < deadline:
        with suppress(subprocess.TimeoutExpired):
            helper.wait(_WAIT_SECONDS)


def _compile_classes() -> None:
    work = Workspace(tables_of(_toy_graph(False, observed=False)), 1)
    bind(weigh_classes, work.weigher)
    bind(eliminate, work.eliminator)
    bind(search_classes, work.exchanger)
