"""The decoder's graph as a FactorGraph, against enumeration and the exact decoder."""

import numpy as np
import pytest
import reference
import stim

import factorbp as fbp
from factorbp import adapters


def test_faults_have_the_posterior_of_enumeration_and_a_factor_can_be_added():
    checks, chances = np.array([[1, 1, 0, 1], [0, 1, 1, 1]]), np.array([0.1, 0.2, 0.3, 0.6])
    decoder = fbp.Decoder(fbp.ErrorModel(checks, chances))
    graph = decoder.factor_graph([1, 0])
    truth = reference.exact_marginals(checks, [1, 0], reference.bit_priors(chances))
    np.testing.assert_allclose(fbp.infer(graph).marginal_array, truth)
    graph.add_factor(fbp.Table([0], [1, 0]))
    assert fbp.infer(graph).marginals[2][1] == pytest.approx(1)
    assert decoder.factor_graph().num_factors == 2


def test_qubits_have_pauli_states():
    model = fbp.codes.five_qubit().with_noise(fbp.depolarizing(0.05))
    graph = fbp.Decoder(model).factor_graph(model.code.syndrome("IIYII"))
    assert "".join(fbp.infer(graph, task="map").assignment.values()) == "IIYII"


def test_the_split_graph_has_the_distribution_of_the_model():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=2, after_clifford_depolarization=0.01
    )
    model = adapters.from_stim(circuit)
    syndrome = model.checks[:, [20, 70]].sum(axis=1) % 2
    split, whole = (
        fbp.Decoder(model, preset).factor_graph(syndrome) for preset in ("factorbp", "factorbp-plain")
    )
    assert ("symptom", 0) in split.variables and len(whole.variables) == model.num_faults
    rng = np.random.default_rng(0)
    faults = np.zeros(model.num_faults, int)
    for flipped, possible in (([20, 70], True), ([20], False), (rng.choice(model.num_faults, 3), False)):
        faults[:] = 0
        faults[flipped] = 1
        evidence = dict(enumerate(faults.tolist()))
        if possible:
            ours, theirs = (fbp.infer(graph, evidence=evidence).log_partition for graph in (split, whole))
            # Each symptom has the prior weight that a new variable gets.
            assert ours - theirs == pytest.approx(
                np.log(split.prior(("symptom", 0))[0]) * (len(split.variables) - len(faults)), abs=1e-9
            )
        else:
            with pytest.raises(ValueError, match=r"impossible|zero"):
                fbp.infer(split, evidence=evidence)
    assert adapters.to_networkx(split).number_of_nodes() == len(split.variables) + split.num_factors


def test_a_syndrome_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match=r"expected \(1,\)"):
        fbp.Decoder(fbp.ErrorModel([[1, 1]], 0.1)).factor_graph([0, 1])
