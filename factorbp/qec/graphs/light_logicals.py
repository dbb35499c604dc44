"""A quick estimate of how few faults make an undetected logical error."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order

from ...engine.engine import Engine
from ...hooks.jitter import Jitter
from ...hooks.osd.hook import OSD
from .decoding_graph import IMPOSSIBLE, Formulation
from .fault_graph import WholeFaults
from .stage import Stage

# The estimate only scales a confidence, which gains nothing from telling larger distances apart.
MAX_DISTANCE = 12

_OBSERVABLES_TRIED = 4
_DETECTORS_SEARCHED = 500
_SEARCH = Stage(
    rule="min-sum",
    schedule="shuffled",
    scale=0.9,
    max_iterations=12,
    members=16,
    solutions=32,
    hooks=[Jitter(spread=0.5), OSD(order=8, every=6)],
)


def estimate_distance(formulation: Formulation) -> int:
    """An upper bound, found by decoding the syndrome in which an observable flips and no detector does."""
    detectors, observables = _possible_columns(formulation)
    weights = (
        _lightest_flip(detectors, observable, _neighbourhood(detectors, observable))
        for observable in _some_rows(observables)
    )
    return min([MAX_DISTANCE, *filter(None, weights)])


def lightest_logical_within(formulation: Formulation, near: NDArray[np.bool_]) -> int | None:
    """The same search among the faults of the detectors marked in `near`. None if it finds nothing."""
    detectors, observables = _possible_columns(formulation)
    weights = (_lightest_flip(detectors, observable, near) for observable in _some_rows(observables))
    return min(filter(None, weights), default=None)


def _possible_columns(formulation: Formulation) -> tuple[sp.csc_array, sp.csr_array]:
    possible = np.flatnonzero(formulation.weights.log_odds[0] < IMPOSSIBLE)
    return formulation.detectors[:, possible], sp.csr_array(formulation.observables[:, possible])


def _some_rows(observables: sp.csr_array) -> list[sp.csr_array]:
    flipped = np.flatnonzero(np.diff(observables.indptr))
    return [observables[[row]] for row in np.random.default_rng(0).permutation(flipped)[:_OBSERVABLES_TRIED]]


def _neighbourhood(detectors: sp.csc_array, observable: sp.csr_array) -> NDArray[np.bool_]:
    count = detectors.shape[0]
    tanner = sp.block_array([[None, detectors], [detectors.T, None]], format="csr")
    reached = breadth_first_order(
        tanner, count + observable.indices[observable.nnz // 2], return_predecessors=False
    )
    near = np.zeros(count, bool)
    near[reached[reached < count][:_DETECTORS_SEARCHED]] = True
    return near


def _lightest_flip(detectors: sp.csc_array, observable: sp.csr_array, near: NDArray[np.bool_]) -> int | None:
    inside = np.flatnonzero(~near @ detectors.astype(np.int32) == 0)
    checks = sp.vstack([detectors[np.flatnonzero(near)], observable], format="csc")[:, inside]
    problem = WholeFaults(checks, sp.csr_array((0, len(inside))), np.full(len(inside), 0.01))
    syndrome = np.arange(checks.shape[0])[None] == checks.shape[0] - 1
    engine = Engine(problem.structure(_SEARCH), _SEARCH)
    ((_, findings),) = engine.run(1, inputs=problem.inputs(_SEARCH, syndrome, None))
    return min(findings.solutions.sum(axis=1).tolist(), default=None)
