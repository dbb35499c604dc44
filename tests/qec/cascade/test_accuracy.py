"""Fails if a preset gets clearly worse, or its confidence stops meaning what it says.

Errors are drawn with numpy from fixed seeds, so the counts are the same wherever stim's sampler is not.
"""

from functools import cache

import numpy as np
import pytest
import stim
from scipy.special import expit

import factorbp as fbp
from factorbp import adapters


def generated(task, distance, p):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated(task, distance=distance, rounds=distance, **noise)


CIRCUITS = {
    "bivariate bicycle": (lambda: adapters.bivariate_bicycle_memory("bb72", rounds=3, p=0.006), 3000),
    "colour": (lambda: generated("color_code:memory_xyz", 5, 0.005), 2000),
    "surface": (lambda: generated("surface_code:rotated_memory_z", 5, 0.012), 2500),
}

# A quarter above the failures measured when the presets were last tuned.
MOST_FAILURES = {
    "bivariate bicycle": {"factorbp-fast": 125, "factorbp": 106, "factorbp-accurate": 99},
    "colour": {"factorbp-fast": 59, "factorbp": 47, "factorbp-accurate": 47},
    "surface": {"factorbp-fast": 124, "factorbp": 117, "factorbp-accurate": 114},
}


@cache
def shots_of(name):
    build, shots = CIRCUITS[name]
    model = adapters.from_stim(build())
    faults = (
        np.random.default_rng(0).random((shots, model.num_faults), np.float32) < model.probabilities
    ).view(np.uint8)
    return model, faults @ model.checks.T % 2, faults @ model.observables.T % 2


@cache
def decoded(name, preset):
    model, events, flips = shots_of(name)
    result = fbp.Decoder(model, preset, threads=1).decode_batch(events, observable_confidence=True)
    return result, result.observables != flips


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.parametrize("preset", ["factorbp-fast", "factorbp", "factorbp-accurate"])
def test_a_preset_fails_no_more_than_it_did(name, preset):
    assert decoded(name, preset)[1].any(axis=1).sum() <= MOST_FAILURES[name][preset]


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.parametrize("preset", ["factorbp", "factorbp-accurate"])
def test_confidences_predict_the_failures(name, preset):
    result, wrong = decoded(name, preset)
    assert 1 / 1.6 < wrong.any(axis=1).sum() / expit(-result.confidence).sum() < 1.6
    assert 1 / 2 < wrong.sum() / expit(-result.observable_confidence).sum() < 2
    assert (result.observable_confidence >= result.confidence[:, None] - 1e-9).all()


@pytest.mark.parametrize("name", CIRCUITS)
def test_discarding_the_least_confident_shots_removes_most_failures(name):
    result, wrong = decoded(name, "factorbp-accurate")
    kept = result.confidence > np.quantile(result.confidence, 0.3)
    assert wrong[kept].any(axis=1).sum() < 0.12 * wrong.any(axis=1).sum()


def test_the_odds_that_earlier_shots_left_behind_do_not_steer_a_search():
    model, events, _ = shots_of("bivariate bicycle")
    decoder, confidences = fbp.Decoder(model, fbp.PRESETS["factorbp"][2], threads=1), ([], [])
    (work,) = decoder._pipeline.cascade._idle
    for shot in events[:200]:
        for left_behind, found in enumerate(confidences):
            work.clusters.odds[:] = left_behind
            found.append(decoder.decode_batch(shot[None]).confidence[0])
    np.testing.assert_array_equal(*confidences)


def test_the_confidence_is_near_the_exact_log_odds():
    small = adapters.from_stim(
        stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=3, rounds=2, after_clifford_depolarization=0.01
        )
    )
    faults = np.random.default_rng(1).random((600, small.num_faults)) < small.probabilities
    events = faults.view(np.uint8) @ small.checks.T % 2
    exact, ours = (
        decoder.decode_batch(events)
        for decoder in (fbp.ExactDecoder(small), fbp.Decoder(small, "factorbp-accurate"))
    )
    close = exact.confidence < 5
    assert close.sum() > 30 and np.abs(ours.confidence - exact.confidence)[close].mean() < 0.5


def test_faint_stray_faults_neither_undo_the_split_nor_change_the_answers():
    circuit, rng = generated("surface_code:rotated_memory_z", 5, 0.003), np.random.default_rng(0)
    dem = circuit.detector_error_model()
    strays = "\n".join(
        f"error(1e-6) D{i} D{j}" for i, j in rng.choice(dem.num_detectors, (20, 2), replace=False)
    )
    events = circuit.compile_detector_sampler(seed=0).sample(2000)
    clean, stray = (
        fbp.Decoder(adapters.from_stim(model)).decode_batch(events)
        for model in (dem, stim.DetectorErrorModel(strays) + dem)
    )
    assert (clean.observables != stray.observables).sum() <= 4
    assert stray.iterations.sum() < 1.3 * clean.iterations.sum()


def test_the_fast_presets_confidence_holds_on_a_long_chain():
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=29,
        rounds=10,
        after_clifford_depolarization=0.12,
        before_measure_flip_probability=0.06,
    )
    events, flips = circuit.compile_detector_sampler(seed=0).sample(3000, separate_observables=True)
    result = fbp.Decoder(adapters.from_stim(circuit), "factorbp-fast").decode_batch(events)
    counted, implied = (result.observables != flips).sum(), expit(-result.confidence).sum()
    assert counted > 20 and 1 / 2.5 < counted / implied < 2.5
