import numpy as np
import pytest
import reference
import scipy.sparse as sp

from factorbp.kernels import gf2
from factorbp.qec.graphs.detector_invariants import invariants


@pytest.mark.parametrize("heaviest", [1, 2, 3, 6])
def test_invariants_are_a_basis_that_tells_exactly_the_possible_syndromes(heaviest):
    rng, syndromes = np.random.default_rng(heaviest), reference.every_assignment(7)
    for count in [*range(10)] * 4:
        checks = rng.permuted(np.arange(7)[:, None] < rng.integers(heaviest + 1, size=count), axis=0)
        possible = np.unique(reference.binary_syndrome(checks, reference.every_assignment(count)), axis=0)
        sets = invariants(sp.csc_array(checks.astype(np.uint8))).toarray()
        passing = syndromes[~reference.binary_syndrome(sets, syndromes).any(axis=1)]
        np.testing.assert_array_equal(passing, possible)
        assert len(possible) << len(sets) == 2**7


def test_a_long_ring_has_one_invariant_and_a_boundary_removes_it():
    count = 50_000
    ring = sum(sp.eye_array(count, k=offset, dtype=np.uint8, format="csc") for offset in (0, 1, 1 - count))
    np.testing.assert_array_equal(invariants(ring).toarray(), np.ones((1, count)))
    assert invariants(sp.hstack([ring, sp.eye_array(count, 1, dtype=np.uint8)], "csc")).shape == (0, count)


def test_detectors_that_nothing_flips_do_not_count_toward_the_size_limit():
    count = 100_000
    checks = sp.csc_array((np.ones(3, np.uint8), ([0, 1, 2], [0, 0, 0])), shape=(count, 1))
    sets = invariants(checks)
    assert sets.shape == (count - 1, count) and not ((sets @ checks).data % 2).any()


def test_past_the_size_limit_no_possible_syndrome_is_refused(monkeypatch):
    monkeypatch.setattr(gf2, "MAX_BITS", 1)
    checks = sp.csc_array(np.array([[1, 1, 1, 0, 0], [0, 1, 1, 1, 0]], np.uint8).T)
    assert invariants(checks).toarray().tolist() == [[0, 0, 0, 0, 1]]
