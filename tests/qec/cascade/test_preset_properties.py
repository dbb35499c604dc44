"""What must hold for every preset on every kind of model."""

import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from decoding_cases import CASES, SHOTS, assert_honest, assert_same, case_named, effects, sampled

import factorbp as fbp

EVERYTHING = {"corrections": True, "beliefs": True}
every_preset = pytest.mark.parametrize("preset", fbp.PRESETS)
every_case = pytest.mark.parametrize("name", CASES)


@cache
def decoded(name, preset):
    case = case_named(name)
    decoder = fbp.Decoder(case.model, preset, seed=5, threads=1)
    return decoder, case.syndromes, decoder.decode_batch(case.syndromes, **EVERYTHING)


@every_preset
@every_case
def test_a_converged_correction_has_the_syndrome_and_the_observables(name, preset):
    decoder, syndromes, result = decoded(name, preset)
    assert_honest(decoder.model, syndromes, result)
    assert ((result.beliefs >= 0) & (result.beliefs <= 1)).all()
    assert result.converged.mean() > 0.3
    if preset in ("factorbp", "factorbp-fast", "factorbp-accurate"):
        flipped = effects(decoder.model, case_named(name).errors)[1]
        assert result.converged.all()
        assert (result.observables != flipped).any(axis=1).sum() < flipped.any(axis=1).sum()


@every_preset
@every_case
def test_random_syndromes_are_never_claimed_falsely(name, preset):
    decoder, syndromes, _ = decoded(name, preset)
    noise = np.random.default_rng(0).random((6, syndromes.shape[1])) < 0.4
    assert_honest(decoder.model, noise, decoder.decode_batch(noise, corrections=True))


@every_preset
@every_case
def test_neither_order_nor_batch_size_matters(name, preset):
    decoder, syndromes, expected = decoded(name, preset)
    for shots in np.split(np.random.default_rng(0).permutation(SHOTS), [0, 1, 18]):
        assert_same(decoder.decode_batch(syndromes[shots], **EVERYTHING), expected, shots)
    hardest = expected.iterations.argmax()
    alone = decoder.decode(syndromes[hardest])
    np.testing.assert_array_equal(alone.correction, expected.corrections[hardest])
    assert (alone.iterations, alone.confidence) == (expected.iterations.max(), expected.confidence[hardest])


@every_preset
@every_case
def test_neither_threads_nor_pickling_matter(name, preset):
    decoder, syndromes, expected = decoded(name, preset)
    threaded = pickle.loads(pickle.dumps(fbp.Decoder(decoder.model, preset, seed=5, threads=3)))
    assert_same(threaded.decode_batch(syndromes, **EVERYTHING), expected)


@every_preset
@every_case
def test_asking_for_corrections_changes_nothing_else(name, preset):
    decoder, syndromes, expected = decoded(name, preset)
    result = decoder.decode_batch(np.packbits(syndromes, axis=1, bitorder="little"), bit_packed=True)
    assert result.corrections is None and result.beliefs is None
    assert_same(result, expected)


@every_preset
@pytest.mark.parametrize("name", CASES[:2])
def test_one_new_decoder_serves_several_threads(name, preset):
    used, syndromes, expected = decoded(name, preset)
    decoder, parts = fbp.Decoder(used.model, preset, seed=5, threads=1), np.split(np.arange(30), 3)
    with ThreadPoolExecutor(len(parts)) as pool:
        results = pool.map(lambda shots: decoder.decode_batch(syndromes[shots], **EVERYTHING), parts)
    for shots, result in zip(parts, results, strict=True):
        assert_same(result, expected, shots)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("threads", [1, 2])
@every_preset
def test_ctrl_c_stops_a_long_call_and_its_threads(preset, threads):
    decoded("toric code", preset)  # so that no compilation is timed
    model = fbp.codes.toric(12).with_noise(fbp.depolarizing(0.1))
    decoder, some = fbp.Decoder(model, preset, threads=threads), sampled(model, 300).syndromes
    before = decoder.decode_batch(some[:2])
    syndromes, pressed = np.concatenate(some[:, None] ^ some), []

    def press():
        pressed.append(time.monotonic())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    others, timer = set(threading.enumerate()), threading.Timer(0.15, press)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            decoder.decode_batch(syndromes)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    while set(threading.enumerate()) - others and time.monotonic() < pressed[0] + 2:
        time.sleep(0.01)
    assert time.monotonic() < pressed[0] + 2
    assert_same(decoder.decode_batch(some[:2]), before)
