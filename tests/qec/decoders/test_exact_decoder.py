import itertools
import pickle

import numpy as np
import pytest

import factorbp as fbp


def every_error(model):
    """Each error with its probability, syndrome and observables."""
    priors = model.probabilities
    if isinstance(model, fbp.ErrorModel):
        priors = np.stack([1 - priors, priors], axis=1)
    errors = np.array(list(itertools.product(range(priors.shape[1]), repeat=len(priors))), int)
    chances = priors[np.arange(len(priors)), errors].prod(axis=1)
    if isinstance(model, fbp.ErrorModel):
        return errors, chances, errors @ model.checks.T % 2, errors @ model.observables.T % 2
    return errors, chances, model.code.syndrome(errors), model.code.observables(errors)


def random_models():
    rng = np.random.default_rng(0)
    redundant = fbp.StabilizerCode.from_paulis(["XXXX", "ZZZZ", "YYYY"])
    for code in (fbp.codes.five_qubit(), fbp.codes.xx_zz(), fbp.codes.steane(), redundant):
        x, y, z = rng.random((3, code.n)) / 3
        yield code.with_noise(fbp.pauli_channel(x=x, y=y, z=z))
    yield fbp.codes.five_qubit().with_noise(fbp.pauli_channel(z=[0.1, 0.2, 0, 1, 0]))
    for detectors, observables, faults in [
        (4, 2, 10),
        (6, 1, 4),
        (3, 0, 6),
        (0, 2, 4),
        (3, 70, 8),
        (2, 1, 0),
    ]:
        probabilities = rng.random(faults)
        probabilities[:2] = [0, 1][:faults]
        checks, flips = rng.integers(2, size=(detectors, faults)), rng.integers(2, size=(observables, faults))
        yield fbp.ErrorModel(checks, probabilities, observables=flips)


@pytest.mark.parametrize("most_likely", ["coset", "error"])
@pytest.mark.parametrize("model", list(random_models()), ids=repr)
def test_every_syndrome_against_enumeration(model, most_likely):
    errors, chances, syndromes, observables = every_error(model)
    asked = np.array(list(itertools.product([0, 1], repeat=syndromes.shape[1])))
    result = fbp.ExactDecoder(model, most_likely=most_likely).decode_batch(asked, corrections=True)
    for shot, syndrome in enumerate(asked):
        fits = np.flatnonzero((syndromes == syndrome).all(axis=1) & (chances > 0))
        assert result.converged[shot] == bool(len(fits))
        if not len(fits):
            assert not result.corrections[shot].any() and result.confidence[shot] == 0
            continue
        cosets = {}
        for error in fits:
            cosets.setdefault(tuple(observables[error]), []).append(error)
        score = np.sum if most_likely == "coset" else np.max
        winner = max(cosets.values(), key=lambda members: score(chances[members]))
        best = winner[chances[winner].argmax()]
        assert np.array_equal(result.corrections[shot], errors[best])
        assert np.array_equal(result.observables[shot], observables[best])
        right = chances[winner].sum() / chances[fits].sum()
        assert 1 - np.exp(-result.confidence[shot]) == pytest.approx(right)


def test_the_likeliest_coset_need_not_hold_the_likeliest_error():
    model = fbp.ErrorModel([[1, 1, 1]], [0.12, 0.1, 0.1], observables=[[1, 0, 0]])
    assert fbp.ExactDecoder(model, most_likely="error").decode([1]).observables.tolist() == [True]
    assert fbp.ExactDecoder(model).decode([1]).observables.tolist() == [False]


def test_heralds_let_the_five_qubit_code_correct_two_erasures():
    code = fbp.codes.five_qubit()
    model = code.with_noise(fbp.erasure(0.3))
    errors, priors = model.sample(100, 0)
    decoder = pickle.loads(pickle.dumps(fbp.ExactDecoder(model)))
    packed = np.packbits(code.syndrome(errors), axis=1, bitorder="little")
    result = decoder.decode_batch(packed, bit_packed=True, priors=priors, corrections=True)
    few = (priors[:, :, 0] == 0.25).sum(axis=1) <= 2
    assert result.converged.all() and np.array_equal(result.corrections[few], errors[few])
    single = decoder.decode(code.syndrome(errors[7]), priors=priors[7])
    assert np.array_equal(single.correction, result.corrections[7])
    assert decoder.decode_batch(np.zeros((0, 4))).observables.shape == (0, 2)


def test_tiny_probabilities_do_not_underflow():
    assert fbp.ExactDecoder(fbp.ErrorModel(np.eye(4), 1e-200)).decode([1] * 4).correction.tolist() == [1] * 4


def test_large_models_are_refused_with_their_size():
    with pytest.raises(ValueError, match="decode exactly: 26, and the size limit is 22"):
        fbp.ExactDecoder(fbp.codes.rotated_surface(5).with_noise(fbp.depolarizing(0.1)))
    with pytest.raises(ValueError, match="table cells"):
        fbp.ExactDecoder(fbp.ErrorModel(np.tile(np.eye(22), 2), 0.1))


def test_bad_arguments_are_refused():
    model = fbp.codes.xx_zz().with_noise(fbp.depolarizing(0.1))
    with pytest.raises(TypeError, match="with_noise"):
        fbp.ExactDecoder(model.code)
    with pytest.raises(ValueError, match="'coset' or 'error'"):
        fbp.ExactDecoder(model, most_likely="class")
    with pytest.raises(ValueError, match="decode_batch"):
        fbp.ExactDecoder(model).decode([[0, 1]])
    with pytest.raises(ValueError, match="four zeros"):
        fbp.ExactDecoder(model).decode([0, 1], priors=np.zeros((2, 4)))
