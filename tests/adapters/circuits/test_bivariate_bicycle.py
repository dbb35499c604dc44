import hashlib
from collections import Counter

import numpy as np
import pytest
from shared_data import shared

from factorbp.adapters import bivariate_bicycle_memory, from_stim
from factorbp.kernels import gf2


def test_same_model_as_the_public_circuit():
    built = from_stim(bivariate_bicycle_memory("bb72", rounds=6, p=0.003))
    public = from_stim(shared("circuits/bb72_z_p003.stim"))
    assert (built.checks.shape, built.num_observables) == (public.checks.shape, public.num_observables)
    np.testing.assert_allclose(np.sort(built.probabilities), np.sort(public.probabilities), rtol=1e-12)
    for axis in 0, 1:
        assert sorted(built.checks.sum(axis=axis)) == sorted(public.checks.sum(axis=axis))


@pytest.mark.parametrize("basis", ["X", "Z"])
@pytest.mark.parametrize(
    ("code", "n", "k", "rounds"), [("bb72", 72, 12, 3), ("bb90", 90, 8, 1), ("bb108", 108, 8, 2)]
)
def test_detectors_are_deterministic_and_observables_independent(code, n, k, rounds, basis):
    # stim refuses to make a model from a circuit with a random detector or observable.
    model = from_stim(bivariate_bicycle_memory(code, rounds=rounds, p=0.001, basis=basis))
    assert (model.num_detectors, model.num_observables) == (n * rounds, k)
    assert model.checks.sum(axis=0).all()
    both = np.vstack([model.checks.toarray(), model.observables.toarray()])
    assert gf2.rank(both) == gf2.rank(model.checks) + k


def test_a_cycle_has_seven_layers_of_disjoint_cnots():
    circuit = bivariate_bicycle_memory("gross", rounds=3, p=0.001).flattened()
    layers = [
        Counter(target.value for target in gate.targets_copy()) for gate in circuit if gate.name == "CX"
    ]
    assert len(layers) == 3 * 7
    assert all(set(layer.values()) == {1} for layer in layers)
    assert sum(layers, Counter()) == dict.fromkeys(range(288), 3 * 6)


@pytest.mark.parametrize(
    ("rounds", "basis", "digest"),
    [(1, "Z", "888df6511bd9dd5a"), (2, "X", "2268053391e790e0"), (4, "Z", "8f68ad9e0e7e0660")],
)
def test_the_circuits_are_those_of_release_0_1(rounds, basis, digest):
    """Resume files know a circuit by its content."""
    circuit = bivariate_bicycle_memory("bb72", rounds=rounds, p=0.003, basis=basis)
    assert hashlib.sha256(str(circuit).encode()).hexdigest()[:16] == digest


def test_polynomials_give_the_named_circuit():
    named = bivariate_bicycle_memory("gross", rounds=2, p=0.001)
    assert bivariate_bicycle_memory((12, 6, "x^3+y+y^2", "y^3+x+x^2"), rounds=2, p=np.float64(0.001)) == named


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"code": "net"}, ValueError, "expected one of bb72"),
        ({"code": 144}, TypeError, "tuple"),
        ({"code": (6, 6, "1+x", "1+y")}, ValueError, "three in each"),
        ({"rounds": 0}, ValueError, "at least 1"),
        ({"rounds": 10**9}, ValueError, "size limit"),
        ({"rounds": 10**30}, ValueError, "size limit"),
        ({"p": float("nan")}, ValueError, "p is nan"),
        ({"p": "0.1"}, TypeError, "a number"),
        ({"basis": "Y"}, ValueError, "'X' or 'Z'"),
    ],
)
def test_bad_arguments(change, error, message):
    with pytest.raises(error, match=message):
        bivariate_bicycle_memory(**{"code": "bb72", "rounds": 2, "p": 0.001} | change)
