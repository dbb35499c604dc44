import numpy as np
import pytest
import reference
import stim
from decoding_cases import random_checks

import factorbp as fbp
from factorbp import adapters
from factorbp.qec.graphs.basis_split import rewire
from factorbp.qec.graphs.correlated_graph import Rewired
from factorbp.qec.graphs.fault_graph import WholeFaults, WholeQubits
from factorbp.qec.graphs.light_logicals import MAX_DISTANCE, estimate_distance


def of_faults(checks, observables, probabilities=0.01):
    model = fbp.ErrorModel(checks, probabilities, observables=observables)
    return estimate_distance(WholeFaults(model.checks, model.observables, model.probabilities))


def repetition(bits):
    return np.eye(bits - 1, bits) + np.eye(bits - 1, bits, 1), np.eye(1, bits)


@pytest.mark.parametrize("seed", range(8))
def test_against_every_error_of_a_small_model(seed):
    rng, errors = np.random.default_rng(seed), reference.every_assignment(13)
    checks, observables = random_checks(rng, 9, 13, 6), random_checks(rng, 2, 13, 5)
    silent = errors[~reference.binary_syndrome(checks, errors).any(axis=1)]
    logical = silent[reference.binary_syndrome(observables, silent).any(axis=1)]
    assert of_faults(checks, observables) == logical.sum(axis=1).min()


@pytest.mark.parametrize(
    ("name", "distance"), [("five_qubit", 3), ("toric:distance=4", 4), ("xzzx:distance=7", 7), ("bb72", 6)]
)
def test_codes_of_known_distance(name, distance):
    code = fbp.codes.named_code(name)
    probabilities = code.with_noise(fbp.depolarizing(0.01)).probabilities
    assert estimate_distance(WholeQubits(code.checks, code.logicals, probabilities)) == distance


@pytest.mark.parametrize(("distance", "rounds"), [(3, 3), (5, 5), (3, 200)])
def test_a_rewired_circuit_against_stim(distance, rounds):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=rounds, after_clifford_depolarization=0.001
    )
    model = adapters.from_stim(circuit)
    assert estimate_distance(Rewired(rewire(model), model.probabilities)) == len(
        circuit.shortest_graphlike_error()
    )


def test_a_fault_that_flips_only_an_observable():
    assert of_faults([[1, 1, 0]], [[0, 0, 1]]) == 1


def test_the_estimate_is_capped_where_logical_errors_are_heavy_or_impossible():
    assert of_faults(*repetition(MAX_DISTANCE - 1)) == MAX_DISTANCE - 1
    assert of_faults(*repetition(MAX_DISTANCE + 5)) == MAX_DISTANCE
    assert of_faults(*repetition(3), [0.1, 0, 0.1]) == MAX_DISTANCE
    assert of_faults([[1, 1]], [[0, 0]]) == of_faults([[1, 1]], None) == MAX_DISTANCE
