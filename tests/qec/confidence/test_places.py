"""What is known of a model before any shot."""

import numpy as np
import pytest
import scipy.sparse as sp
from rooms import chain
from scipy.linalg import block_diag
from scipy.stats import binom

import factorbp as fbp
from factorbp.qec.confidence import fitted
from factorbp.qec.confidence.places import survey
from factorbp.qec.graphs.fault_graph import FaultGraph


def surveyed(checks, observables, probabilities):
    model = fbp.ErrorModel(checks, probabilities, observables=observables)
    return survey(FaultGraph(model.checks, model.observables, model.probabilities))


def test_a_chain_has_the_neighbours_and_the_weight_counted_by_hand():
    places = surveyed(*chain(9), 0.01).places
    assert places.overlap == pytest.approx(np.log((3 * 8 - 2) / 8))
    np.testing.assert_allclose(places.logical_weights, 9 * np.log(99), rtol=1e-6)


@pytest.mark.parametrize(("bits", "p"), [(5, 0.01), (9, 0.03), (3, 0.05), (15, 0.1)])
def test_rarity_is_roughly_the_true_rate_of_a_chain(bits, p):
    assert surveyed(*chain(bits), p).places.rarity == pytest.approx(-binom.logsf(bits // 2, bits, p), rel=0.2)


def test_each_place_has_its_own_logical_error_and_observable():
    places = surveyed(*(block_diag(*pair) for pair in zip(chain(9), chain(3), strict=True)), 0.01).places
    np.testing.assert_allclose(places.logical_weights / np.log(99), [9] * 9 + [3] * 3, rtol=1e-6)
    assert places.observable_shares[places.homes].tolist() == [[1, 0]] * 9 + [[0, 1]] * 3


def test_faint_faults_count_only_where_no_logical_error_does_without():
    checks, observables = chain(9)
    shortcut = np.hstack([checks, np.eye(8, 1)]), np.hstack([observables, [[0]]])
    assert surveyed(*shortcut, [0.01] * 9 + [1e-6]).errors[:1].nnz == 9
    assert surveyed(*shortcut, [0.01] * 9 + [1e-3]).errors[:1].nnz == 2
    assert surveyed(checks, observables, [0.01] * 8 + [1e-6]).errors[:1].nnz == 9


def test_without_a_logical_error_ten_typical_faults_are_supposed():
    errors, places, _ = surveyed(np.eye(3), sp.csc_array((1, 3)), 0.01)
    assert errors.shape[0] == 0
    np.testing.assert_allclose(places.logical_weights, 10 * np.log(99), rtol=1e-6)


def test_at_most_thirty_numbers_are_fitted():
    values = [value for name, value in vars(fitted).items() if name.isupper() and name != "TERMS"]
    assert 10 < sum(np.count_nonzero(value) for value in values) <= 30
