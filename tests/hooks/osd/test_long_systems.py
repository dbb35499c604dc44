"""OSD on systems of thousands of checks."""

import numpy as np
import pytest
import scipy.sparse as sp
from decoding_cases import assert_honest, assert_same, sampled

import factorbp as fbp

LONG = 5000


def chain(bits):
    return sum(sp.eye_array(bits - 1, bits, k=step, dtype=np.uint8, format="csr") for step in (0, 1))


def shuffled_band(rng, checks, bits):
    """Each column has three checks within six of one another, in an order that is then hidden."""
    matrix = np.zeros((checks, bits), np.uint8)
    for column, first in zip(matrix.T, rng.integers(checks - 5, size=bits), strict=True):
        column[first + rng.choice(6, 3, replace=False)] = 1
    return rng.permutation(matrix)


def with_osd(model, order=1):
    return fbp.Decoder(model, max_iterations=1, hooks=[fbp.OSD(order=order)])


def test_clusters_grow_until_they_join_the_ends_of_a_long_error():
    errors = np.zeros((3, LONG), np.uint8)
    errors[0, 500:800] = errors[1, :90] = errors[2, 40:45] = errors[2, 1500:1530] = errors[2, -7:] = 1
    decoder = with_osd(fbp.ErrorModel(chain(LONG), 0.01))
    result = decoder.decode_batch(errors @ chain(LONG).T % 2, corrections=True)
    # The only other solution is the complement.
    np.testing.assert_array_equal(result.corrections, errors)


def test_a_last_qubit_that_only_z_checks_act_on():
    code, error = fbp.StabilizerCode(3 * chain(LONG)), np.zeros(LONG, np.uint8)
    error[-9:-2] = 1
    result = with_osd(code.with_noise(fbp.pauli_channel(x=0.01, y=0.001))).decode(code.syndrome(error))
    np.testing.assert_array_equal(result.correction, error)


def test_a_syndrome_outside_the_span_is_reported():
    ring = sp.vstack([chain(LONG), sp.csr_array(([1, 1], ([0, 0], [0, LONG - 1])))])
    syndromes = np.zeros((2, LONG), bool)
    syndromes[:, 700] = syndromes[1, 900] = True
    assert with_osd(fbp.ErrorModel(ring, 0.01)).decode_batch(syndromes).converged.tolist() == [False, True]


@pytest.mark.parametrize("order", [0, 3])
@pytest.mark.parametrize("qubits", [False, True])
def test_every_possible_syndrome_is_explained_whatever_the_batch(qubits, order):
    if qubits:
        model = fbp.codes.hypergraph_product(chain(40), chain(3)).with_noise(fbp.depolarizing(0.02))
    else:
        model = fbp.ErrorModel(shuffled_band(np.random.default_rng(0), 300, 500), 0.01)
    syndromes, decoder = sampled(model, 20).syndromes, with_osd(model, order)
    assert not fbp.Decoder(model, max_iterations=1).decode_batch(syndromes).converged.all()
    result = decoder.decode_batch(syndromes, corrections=True)
    assert result.converged.all()
    assert_honest(model, syndromes, result)
    assert_same(decoder.decode_batch(syndromes[:2:-3], corrections=True), result, slice(None, 2, -3))


def test_a_fault_in_every_check_is_passed_over():
    checks = sp.hstack([chain(LONG), sp.csr_array(np.ones((LONG - 1, 1), np.uint8))], format="csr")
    error = np.zeros(LONG + 1, np.uint8)
    error[500:520] = 1
    result = with_osd(fbp.ErrorModel(checks, 0.01)).decode(checks @ error % 2)
    np.testing.assert_array_equal(result.correction, error)
