import pickle

import numpy as np
import pytest
import reference
from scipy.special import expit

import factorbp as fbp
from factorbp.kernels.gf2 import null_space

RNG = np.random.default_rng(0)
CHECKS = np.vstack([RNG.permutation(np.kron(np.eye(20, dtype=np.uint8), [1] * 6), axis=1) for _ in range(3)])
WORDS = reference.binary_syndrome(null_space(CHECKS).T, RNG.integers(2, size=(60, len(null_space(CHECKS)))))
RATIOS = 2 * (1 - 2.0 * WORDS + RNG.normal(0, 0.75, WORDS.shape)) / 0.75**2
CHAIN = [[1, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {"bp_method": "product_sum"}),
        ({"rule": "min-sum", "scale": 0.75}, {"bp_method": "minimum_sum", "ms_scaling_factor": 0.75}),
    ],
)
def test_against_ldpc(ours, theirs):
    ldpc = pytest.importorskip("ldpc")
    decoder = fbp.ClassicalDecoder(CHECKS, schedule="flooding", max_iterations=8, **ours)
    peer = ldpc.BpDecoder(
        CHECKS.astype(np.uint8),
        error_rate=0.1,
        max_iter=8,
        schedule="parallel",
        input_vector_type="syndrome",
        **theirs,
    )
    received, chances = RATIOS < 0, expit(-abs(RATIOS))
    syndromes = reference.binary_syndrome(CHECKS, received)
    words, flips = decoder.decode_channel_batch(RATIOS), decoder.decode_syndrome_batch(syndromes, chances)
    np.testing.assert_array_equal(words.bits, flips.bits ^ received)
    agreed = 0
    for word, syndrome in enumerate(syndromes):
        peer.update_channel_probs(chances[word])
        same_bits = np.array_equal(peer.decode(syndrome.astype(np.uint8)), flips.bits[word])
        agreed += same_bits and (peer.converge, peer.iter) == (flips.converged[word], flips.iterations[word])
    # Min-sum runs in fixed point, whose rounding can tip a close decision.
    assert agreed >= (45 if ours else 60) and 30 < words.converged.sum() < 60


@pytest.mark.parametrize("preset", [None, "factorbp", "factorbp-fast", "factorbp-accurate"])
def test_a_gaussian_channel(preset):
    decoder = pickle.loads(pickle.dumps(fbp.ClassicalDecoder(CHECKS, preset)))
    result = decoder.decode_channel_batch(RATIOS)
    np.testing.assert_array_equal(
        result.converged, ~reference.binary_syndrome(CHECKS, result.bits).any(axis=1)
    )
    assert (result.bits == WORDS).all(axis=1).mean() > 0.75 and result.bits.dtype == np.uint8
    alone = decoder.decode_channel(RATIOS[7].tolist())
    np.testing.assert_array_equal(alone.bits, result.bits[7])
    assert (alone.converged, alone.iterations, alone.beliefs) == (
        result.converged[7],
        result.iterations[7],
        None,
    )


def test_beliefs_are_about_the_codewords_bits():
    ratios = np.array([-2.0, 0.5, -1.0, 3.0])
    result = fbp.ClassicalDecoder([[1, 1, 1, 1]]).decode_channel(ratios, beliefs=True)
    exact = reference.exact_marginals([[1, 1, 1, 1]], [0], reference.bit_priors(expit(-ratios)))
    np.testing.assert_allclose(result.beliefs, exact[:, 1], atol=1e-6)


def test_erased_known_and_quantised_bits():
    decoder = fbp.ClassicalDecoder(CHAIN)
    result = decoder.decode_channel_batch([[0, 0, -np.inf], [-9, np.inf, -9], [np.inf, 0, -np.inf]])
    assert result.bits[:2].tolist() == [[1, 1, 1], [0, 0, 0]] and result.converged.tolist() == [
        True,
        True,
        False,
    ]
    assert decoder.decode_channel(np.array([-128, 3, 3], np.int8)).bits.tolist() == [1, 1, 1]
    assert decoder.decode_channel_batch(np.zeros((0, 3))).bits.shape == (0, 3)


def test_flip_probabilities_for_all_or_by_bit():
    decoder = fbp.ClassicalDecoder(CHAIN)
    assert decoder.decode_syndrome([1, 1], 0.1).bits.tolist() == [0, 1, 0]
    assert decoder.decode_syndrome([1, 1], [0.3, 0.01, 0.3]).bits.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda decoder: decoder.decode_channel([1.0, 2.0]), ValueError, r"\(2,\); expected \(3,\)"),
        (lambda decoder: decoder.decode_channel([1, np.nan, 1]), ValueError, "nan"),
        (lambda decoder: decoder.decode_channel([True, False, True]), TypeError, "hard decisions"),
        (lambda decoder: decoder.decode_channel_batch([1.0, 2, 3]), ValueError, r"\(words, 3\)"),
        (lambda decoder: decoder.decode_syndrome([[0, 1]], 0.1), ValueError, "decode_syndrome_batch"),
        (lambda decoder: decoder.decode_syndrome([0, 1], 2), ValueError, "0 to 1"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call(fbp.ClassicalDecoder(CHAIN))
