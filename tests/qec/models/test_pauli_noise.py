import pickle

import numpy as np
import pytest

from factorbp import biased, codes, depolarizing, erasure, pauli_channel

PAIR = codes.xx_zz()


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        (depolarizing(0.3), [0.7, 0.1, 0.1, 0.1]),
        (depolarizing([0, 1]), [[1, 0, 0, 0], [0, 1 / 3, 1 / 3, 1 / 3]]),
        (biased(0.3, bias=0.5), [0.7, 0.1, 0.1, 0.1]),
        (biased(0.2, bias=9, axis="Y"), [0.8, 0.01, 0.18, 0.01]),
        (biased(0.2, bias=np.inf), [0.8, 0, 0, 0.2]),
        (pauli_channel(x=[0.1, 0.2], z=0.3), [[0.6, 0.1, 0, 0.3], [0.5, 0.2, 0, 0.3]]),
        (pauli_channel(x=0.7, y=0.2, z=0.1), [0, 0.7, 0.2, 0.1]),
        (erasure([0.4, 0]), [[0.7, 0.1, 0.1, 0.1], [1, 0, 0, 0]]),
        (erasure(0.4, otherwise=pauli_channel(x=0.5)), [0.4, 0.4, 0.1, 0.1]),
        (erasure(0.2, otherwise=erasure(0.5)), [0.55, 0.15, 0.15, 0.15]),
    ],
)
def test_probabilities_and_sampled_frequencies(channel, expected):
    model = pickle.loads(pickle.dumps(PAIR.with_noise(channel)))
    expected = np.broadcast_to(expected, (2, 4))
    np.testing.assert_allclose(model.probabilities, expected)
    assert not model.probabilities.flags.writeable
    errors, _ = model.sample(150_000, np.random.default_rng(0))
    frequencies = (errors[:, :, None] == np.arange(4)).mean(axis=0)
    np.testing.assert_allclose(frequencies, expected, atol=0.006)
    assert not frequencies[expected == 0].any()


def test_priors_herald_the_erased_qubits():
    errors, priors = PAIR.with_noise(erasure(0.3, otherwise=pauli_channel(z=0.1))).sample(20_000, 1)
    erased = (priors == 0.25).all(axis=2)
    assert erased.mean() == pytest.approx(0.3, abs=0.01)
    assert (priors[~erased] == [0.9, 0, 0, 0.1]).all() and set(errors[~erased]) == {0, 3}
    np.testing.assert_allclose(np.bincount(errors[erased]) / erased.sum(), 0.25, atol=0.015)


def test_sampling_is_seeded_and_has_no_priors_without_erasure():
    model = PAIR.with_noise(depolarizing(0.5))
    errors, priors = model.sample(50, 3)
    assert priors is None and errors.dtype == np.uint8
    assert np.array_equal(errors, model.sample(50, np.random.default_rng(3))[0])
    assert model.sample(0, 3)[0].shape == (0, 2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: depolarizing(1.5), "p holds 1.5"),
        (lambda: erasure(np.nan), "p holds nan"),
        (lambda: depolarizing([[0.1]]), "shape"),
        (lambda: pauli_channel(x=0.6, z=0.6), r"x \+ y \+ z is 1.2"),
        (lambda: pauli_channel(x=[0.1] * 2, z=[0.1] * 3), r"x has shape \(2,\) and z has shape \(3,\)"),
        (lambda: biased(0.1, bias=np.nan), "bias is nan"),
        (lambda: biased(0.1, bias=2, axis="W"), "axis is 'W'"),
        (lambda: PAIR.with_noise(depolarizing([0.1] * 3)), "3 qubits but the code has 2"),
        (lambda: PAIR.with_noise(depolarizing(0.1)).sample(-1), "shots must be .* got -1"),
    ],
)
def test_bad_noise_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_bare_number_is_not_a_channel():
    with pytest.raises(TypeError, match=r"depolarizing\(0.01\)"):
        PAIR.with_noise(0.1)
