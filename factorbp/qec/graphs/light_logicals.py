"""A quick search for the lightest undetected logical error."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from ...engine.engine import Engine
from ...hooks.jitter import Jitter
from ...hooks.osd.hook import OSD
from ...kernels.constants import IMPOSSIBLE
from .decoding_graph import DecodingGraph
from .fault_graph import FaultGraph
from .stage import Stage

# What is assumed, in faults of a typical weight, of a model in which the search finds no logical error.
_FAULTS_IF_UNKNOWN = 10

# A fault is faint if it costs this many nats more than the median.
_FAINT = 5.0

_OBSERVABLES_TRIED = 4
_DETECTORS_SEARCHED = 600
_SEARCH = Stage(
    rule="min-sum",
    schedule="shuffled",
    scale=0.9,
    max_iterations=12,
    members=16,
    solutions=32,
    hooks=[Jitter(spread=0.4), OSD(order=1, every=6)],
)


class Logical(NamedTuple):
    """`weight` is the sum of its faults' log-odds."""

    weight: float
    faults: int


def usable_costs(graph: DecodingGraph) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    costs = np.abs(graph.weights.log_odds[0, : graph.decisive_columns])
    usable = np.flatnonzero(
        (costs < IMPOSSIBLE / 2) & (np.diff(graph.detectors.indptr[: len(costs) + 1]) > 0)
    )
    return usable, np.maximum(costs[usable], 1e-3)


def supposed_logical(graph: DecodingGraph) -> Logical:
    """For a model in which the search finds none."""
    _, costs = usable_costs(graph)
    return Logical(_FAULTS_IF_UNKNOWN * float(np.median(costs) if len(costs) else 1), _FAULTS_IF_UNKNOWN)


def lightest_logical(graph: DecodingGraph) -> Logical | None:
    """An upper bound. It is exact where the lightest one is a path of faults with two detectors each.

    Faint faults count only if there is no logical error without them. A few strays may make a light one,
    but it says nothing about the shots in which they do not happen.
    """
    usable, costs = usable_costs(graph)
    common = costs <= (np.median(costs) if len(costs) else 0) + _FAINT
    without_faint = None if common.all() else _lightest_among(graph, usable[common], costs[common])
    return without_faint or _lightest_among(graph, usable, costs)


def _lightest_among(
    graph: DecodingGraph, usable: NDArray[np.intp], costs: NDArray[np.float64]
) -> Logical | None:
    detectors = graph.detectors[:, usable]
    observables = sp.csr_array(graph.observables[:, usable])
    flipped = np.flatnonzero(np.diff(observables.indptr))
    found: list[Logical] = []
    for row in np.random.default_rng(0).permutation(flipped)[:_OBSERVABLES_TRIED]:
        observable = observables[[row]]
        found += _shortest_paths(detectors, observable, costs)
        if np.diff(detectors.indptr).max() > 2:
            found += _forced_solutions(detectors, observable, costs)
    return min(found, default=None)


def _shortest_paths(
    detectors: sp.csc_array, observable: sp.csr_array, costs: NDArray[np.float64]
) -> Iterator[Logical]:
    """In a double cover of the matching graph, flipping the observable changes sheet."""
    boundary, sizes = detectors.shape[0], np.diff(detectors.indptr)
    edges = np.flatnonzero(sizes <= 2)
    edges = edges[np.argsort(costs[edges], kind="stable")]
    crosses = observable.toarray()[0, edges].astype(np.int64)
    if not crosses.any():
        return
    one = detectors.indices[detectors.indptr[edges]].astype(np.int64)
    other = np.where(sizes[edges] == 2, detectors.indices[detectors.indptr[edges + 1] - 1], boundary)
    nodes = 2 * boundary + 2
    ends = np.append(2 * one * nodes + 2 * other + crosses, (2 * one + 1) * nodes + 2 * other + 1 - crosses)
    pairs, cheapest = np.unique(ends, return_index=True)
    links = (
        np.tile(costs[edges], 2)[cheapest],
        ((pairs // nodes).astype(np.int32), (pairs % nodes).astype(np.int32)),
    )
    crossing = one[crosses > 0]
    sources = 2 * np.append(boundary, crossing[:: -(-len(crossing) // 3)])
    lengths, before = dijkstra(
        sp.csr_array(links, shape=(nodes, nodes)), False, sources, return_predecessors=True
    )
    for row, source in enumerate(sources):
        node, faults = source + 1, 0
        while before[row, node] >= 0:
            node, faults = before[row, node], faults + 1
        if faults:
            yield Logical(float(lengths[row, source + 1]), faults)


def _forced_solutions(
    detectors: sp.csc_array, observable: sp.csr_array, costs: NDArray[np.float64]
) -> Iterator[Logical]:
    """Decode the syndrome in which the observable flips and no detector does, near one of its faults."""
    count = detectors.shape[0]
    tanner = sp.block_array([[None, detectors], [detectors.T, None]], format="csr")
    reached = breadth_first_order(
        tanner, count + observable.indices[observable.nnz // 2], return_predecessors=False
    )
    near = np.zeros(count, bool)
    near[reached[reached < count][:_DETECTORS_SEARCHED]] = True
    inside = np.flatnonzero(~near @ detectors.astype(np.int32) == 0)
    checks = sp.vstack([detectors[np.flatnonzero(near)], observable], format="csc")[:, inside]
    problem = FaultGraph(
        checks, sp.csr_array((0, len(inside))), 1 / (1 + np.exp(np.minimum(costs[inside], 700)))
    )
    syndrome = np.arange(checks.shape[0])[None] == checks.shape[0] - 1
    inputs = problem.inputs(_SEARCH, syndrome, np.zeros(1, np.intp), None)
    ((_, findings),) = Engine(problem.structure(_SEARCH), _SEARCH).run(1, inputs=inputs)
    for solution in findings.solutions:
        yield Logical(float(solution @ costs[inside]), int(solution.sum()))
