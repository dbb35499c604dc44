import numpy as np
import pytest
import reference
import scipy.sparse as sp
import stim
from decoding_cases import random_checks

import factorbp as fbp
from factorbp import adapters
from factorbp.qec.graphs.basis_split import split_bases
from factorbp.qec.graphs.correlated_graph import CorrelatedGraph
from factorbp.qec.graphs.fault_graph import FaultGraph, QubitGraph
from factorbp.qec.graphs.light_logicals import lightest_logical, supposed_logical


def of_faults(checks, observables, probabilities=0.01):
    model = fbp.ErrorModel(checks, probabilities, observables=observables)
    return lightest_logical(FaultGraph(model.checks, model.observables, model.probabilities))


def repetition(bits):
    return np.eye(bits - 1, bits) + np.eye(bits - 1, bits, 1), np.eye(1, bits)


@pytest.mark.parametrize("seed", range(8))
def test_against_every_error_of_a_small_model(seed):
    rng, errors = np.random.default_rng(seed), reference.every_assignment(13)
    checks, observables = random_checks(rng, 9, 13, 6), random_checks(rng, 2, 13, 5)
    silent = errors[~reference.binary_syndrome(checks, errors).any(axis=1)]
    seen = silent[~silent[:, ~checks.any(axis=0)].any(axis=1)]
    logical, chances = (
        seen[reference.binary_syndrome(observables, seen).any(axis=1)],
        rng.uniform(0.005, 0.02, 13),
    )
    lightest = (logical @ reference.log_odds(chances)).min()
    assert of_faults(checks, observables, chances).weight == pytest.approx(lightest)


@pytest.mark.parametrize(
    ("name", "distance"), [("five_qubit", 3), ("toric:distance=4", 4), ("xzzx:distance=7", 7), ("bb72", 6)]
)
def test_codes_of_known_distance(name, distance):
    code = fbp.codes.named_code(name)
    probabilities = code.with_noise(fbp.depolarizing(0.01)).probabilities
    assert lightest_logical(QubitGraph(code.checks, code.logicals, probabilities)).faults == distance


@pytest.mark.parametrize(("distance", "rounds"), [(3, 3), (5, 5), (3, 200)])
def test_a_rewired_circuit_against_stim(distance, rounds):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=rounds, after_clifford_depolarization=0.001
    )
    model = adapters.from_stim(circuit)
    assert lightest_logical(CorrelatedGraph(split_bases(model), model.probabilities)).faults == len(
        circuit.shortest_graphlike_error()
    )


def test_a_long_chain_is_found_whole():
    assert of_faults(*repetition(300)) == pytest.approx((300 * np.log(99), 300))


def test_faults_that_are_impossible_or_flip_no_detector_make_no_logical_error():
    assert of_faults([[1, 1, 0]], [[0, 0, 1]]) is None
    assert of_faults(*repetition(3), [0.1, 0, 0.1]) is None
    assert of_faults([[1, 1]], None) is None


def test_a_faint_shortcut_counts_by_its_weight():
    checks, observables = repetition(5)
    with_shortcut = np.hstack([checks, np.eye(4, 1)]), np.hstack([observables, [[0]]])
    assert of_faults(*with_shortcut, [0.01] * 5 + [1e-12]).faults == 5
    assert of_faults(*with_shortcut, [0.01] * 5 + [1e-3]).faults == 2


def test_faint_faults_count_only_where_no_logical_error_does_without():
    checks, observables = repetition(9)
    shortcut = np.hstack([checks, np.eye(8, 1)]), np.hstack([observables, [[0]]])
    assert of_faults(*shortcut, [0.01] * 9 + [1e-6]).faults == 9
    assert of_faults(checks, observables, [0.01] * 8 + [1e-6]).faults == 9


def test_without_a_logical_error_ten_typical_faults_are_supposed():
    graph = FaultGraph(sp.csc_array(np.eye(3)), sp.csc_array((1, 3)), np.full(3, 0.01))
    assert lightest_logical(graph) is None
    assert supposed_logical(graph).weight == pytest.approx(10 * np.log(99))
