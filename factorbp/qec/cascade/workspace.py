"""The tables and scratch arrays that the compiled choice of class works on."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...kernels.elimination import new_elimination
from ...kernels.records import Record
from ..graphs.decoding_graph import DecodingGraph
from ..graphs.model_traits import Traits
from .choose_class import MAX_CLASSES, RESERVED
from .fitted import RIVAL_FIT, UNSEEN_FIT

_MAX_POOL = 512
_MAX_ALTERNATIVES, _MAX_MEMBERS = 1024, 1 << 14
_RIVALS_A_SEARCH = 4


def graph_tables(graph: DecodingGraph) -> Record:
    """Read-only. A *name* is a random 64-bit number. A set's name is the XOR or sum of its members'."""
    detectors, observables = graph.detectors, graph.observables
    names = np.random.PCG64(0).random_raw(sum(detectors.shape) + observables.shape[0]).view(np.int64)
    detector_names, column_names, observable_names = np.split(names, np.cumsum(detectors.shape))
    logical_keys = _xor_by_column(observables, observable_names)
    effect_names = _xor_by_column(detectors, detector_names) ^ logical_keys
    hashed_names, hashed_columns = _hash_table(effect_names, graph.weights.log_odds[0])
    ends = graph.shared_causes().ravel()
    by_variable = np.argsort(ends, kind="stable")
    degrees = np.bincount(ends, minlength=graph.layout.num_variables)
    watched = np.arange(detectors.shape[1]) < graph.decisive_columns
    if graph.provisional is not None:
        watched &= ~graph.provisional
    return Record(
        offsets=graph.layout.offsets,
        column_variables=graph.layout.variable_of_row,
        decisive_columns=graph.decisive_columns,
        is_decisive=graph.is_decisive().view(np.uint8),
        log_odds=graph.weights.log_odds[0],
        watched=watched.view(np.uint8),
        observable_starts=observables.indptr,
        observables=observables.indices,
        logical_keys=logical_keys,
        column_names=column_names,
        committed_names=column_names if graph.committed is None else column_names * graph.committed,
        effect_names=effect_names,
        hashed_names=hashed_names,
        hashed_columns=hashed_columns,
        cause_starts=np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32),
        causes=(by_variable // 2).astype(np.int32),
        partners=ends[by_variable ^ 1].astype(np.int32),
    )


def _xor_by_column(matrix: sp.csc_array, names: NDArray[np.int64]) -> NDArray[np.int64]:
    running = np.bitwise_xor.accumulate(np.append(0, names[matrix.indices]))
    return running[matrix.indptr[1:]] ^ running[matrix.indptr[:-1]]


def _hash_table(
    names: NDArray[np.int64], costs: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Open addressing with linear probes, from each name but 0 to its cheapest column."""
    size = 1 << (4 * len(names)).bit_length()
    keys, columns = np.zeros(size, np.int64), np.full(size, -1, np.int32)
    by_cost = np.argsort(costs, kind="stable")
    waiting = by_cost[np.unique(names[by_cost], return_index=True)[1]]
    waiting, probe = waiting[names[waiting] != 0], 0
    while len(waiting):
        places = (names[waiting] + probe) & (size - 1)
        free = columns[places] < 0
        columns[places[free]] = waiting[free]
        waiting, probe = waiting[columns[places] != waiting], probe + 1
    keys[columns >= 0] = names[columns[columns >= 0]]
    return keys, columns


def new_workspace(graph: DecodingGraph, tables: Record, traits: Traits) -> Record:
    """For one thread at a time. The fields that start empty are bound anew for each batch, stage or chunk."""
    (checks, columns), variables = graph.detectors.shape, graph.layout.num_variables
    candidates = 2 * _MAX_POOL

    def integers(size: int) -> NDArray[np.int64]:
        return np.zeros(size, np.int64)

    def by_column(dtype: type) -> NDArray[np.generic]:
        return np.zeros(columns, dtype)

    return Record(
        graph=tables,
        system=new_elimination(graph.detectors),
        unseen_fit=np.array(UNSEEN_FIT),
        rival_fit=np.array(RIVAL_FIT),
        **traits._asdict(),
        # The batch, and its answers.
        syndromes=np.zeros((0, 0), np.uint8),
        priors=np.zeros((0, 0), np.float32),
        cause_odds=np.zeros((0, 0)),
        polish=0,
        earlier_columns=np.zeros(0, np.int32),
        num_earlier=0,
        bounds=np.zeros((0, 0), np.int64),
        num_kept=integers(0),
        solved=np.zeros(0, np.uint8),
        flips=np.zeros((0, 0), np.uint8),
        confidence=np.zeros(0),
        risks=np.zeros((0, 0)),
        signs=np.zeros((0, 0)),
        # The stage.
        joint=0,
        costs=np.zeros((0, 0)),
        members_a_shot=1,
        searches=0,
        is_last=0,
        enough_unseen=0.0,
        search_below=0.0,
        enough_lead=0.0,
        weigh_kernel=0,
        weigh_record=0,
        # The chunk's findings.
        shots=integers(0),
        log=np.zeros((0, 0), np.int64),
        next_entry=0,
        found_columns=np.zeros(0, np.int32),
        beliefs=np.zeros((0, 0), np.float32),
        # One shot's solutions: a member or -1, and a range of `found_columns` or of `earlier_columns`.
        shot=0,
        weights_row=0,
        pool=np.zeros((_MAX_POOL, 3), np.int64),
        pool_size=0,
        differing=np.zeros(graph.observables.shape[0], np.uint8),
        # Its candidates and classes.
        store=np.empty((RESERVED + 8) * columns + (1 << 16), np.int32),
        candidate_starts=integers(candidates + 1),
        candidate_keys=integers(candidates),
        candidate_names=integers(candidates),
        candidate_costs=np.zeros(candidates),
        num_candidates=0,
        class_solutions=integers(MAX_CLASSES),
        class_costs=np.zeros(MAX_CLASSES),
        num_classes=0,
        rival_costs=np.zeros(1 + _RIVALS_A_SEARCH),
        rival_spares=integers(1 + _RIVALS_A_SEARCH),
        signed_costs=by_column(np.float64),
        # The current solution. Marks count only under the latest `stamp`, and likewise the `focus`.
        states=np.zeros(variables, np.uint8),
        in_universe=np.zeros(variables, np.uint8),
        universe=np.zeros(variables, np.int32),
        universe_size=0,
        different=by_column(np.int32),
        move=np.zeros(columns + 4, np.int32),
        parents=by_column(np.int32),
        following=by_column(np.int32),
        stamp=0,
        check_marks=integers(checks),
        variable_marks=integers(columns),
        focus=0,
        check_focus=integers(checks),
        variable_focus=integers(variables),
        cluster_weights=by_column(np.float64),
        cluster_doubts=by_column(np.float64),
        # Its alternatives within the class.
        num_alternatives=0,
        alternative_names=integers(_MAX_ALTERNATIVES),
        chances=np.zeros(_MAX_ALTERNATIVES),
        member_starts=integers(_MAX_ALTERNATIVES + 1),
        members=integers(_MAX_MEMBERS),
        loads=np.zeros(variables),
    )
