"""Small models on which a decoder can be wrong without a word."""

import warnings

import numpy as np
import pytest
import stim

import factorbp as fbp
from factorbp import adapters
from factorbp.kernels.gf2 import rank

CASCADES = ["factorbp", "factorbp-fast", "factorbp-accurate"]


@pytest.mark.parametrize("checks", [3, 4, 5, 6])
def test_every_single_flip_of_a_hamming_code_is_corrected(checks):
    matrix = np.arange(1, 2**checks) >> np.arange(checks)[:, None] & 1
    decoder, flips = fbp.ClassicalDecoder(matrix), np.eye(2**checks - 1, dtype=int)
    np.testing.assert_array_equal(decoder.decode_syndrome_batch(matrix.T, 0.01).bits, flips)
    assert not decoder.decode_channel_batch(4.0 - 7.0 * flips).bits.any()


@pytest.mark.parametrize("preset", ["factorbp", "factorbp-accurate"])
def test_under_pure_y_noise_the_lighter_of_the_two_candidates_wins(preset):
    code = fbp.codes.rotated_surface(3)
    errors = 2 * (np.arange(512)[:, None] >> np.arange(9) & 1).astype(np.uint8)
    errors = errors[np.count_nonzero(errors, axis=1) <= 4]
    decoder = fbp.Decoder(code.with_noise(fbp.pauli_channel(y=0.05)), preset)
    np.testing.assert_array_equal(
        decoder.decode_batch(code.syndrome(errors), corrections=True).corrections, errors
    )


@pytest.mark.parametrize("preset", fbp.PRESETS)
@pytest.mark.parametrize("chance", [1e-30, 1e-150, 1e-300])
def test_only_probability_zero_is_impossible(preset, chance):
    result = fbp.Decoder(fbp.ErrorModel([[1, 1]], [0, chance], observables=[[0, 1]]), preset).decode([1])
    assert result.converged and result.correction.tolist() == [0, 1] and result.observables.all()


def test_among_very_faint_faults_the_likelier_explanation_wins():
    model = fbp.ErrorModel([[1, 0, 1], [0, 1, 1]], [1e-30, 1e-30, 1e-100], observables=[[0, 0, 1]])
    assert fbp.Decoder(model).decode([1, 1]).correction.tolist() == [1, 1, 0]


def surface(distance, p):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=distance, **noise
    )


@pytest.mark.parametrize("preset", [*CASCADES, "factorbp-plain"])
@pytest.mark.parametrize("chance", [0.3, 0.7])
def test_an_invisible_fault_limits_the_confidence(preset, chance):
    dem = surface(5, 0.001).detector_error_model() + stim.DetectorErrorModel(f"error({chance}) L0")
    decoder = fbp.Decoder(adapters.from_stim(dem), preset)
    result = decoder.decode(np.zeros(dem.num_detectors), observable_confidence=True)
    assert result.observables.tolist() == [chance > 0.5]
    assert 0.8 < result.confidence <= np.log(0.7 / 0.3)
    assert result.observable_confidence == pytest.approx([result.confidence], abs=1e-3)


@pytest.mark.parametrize("preset", ["factorbp", "factorbp-accurate"])
@pytest.mark.parametrize(("bits", "weight"), [(21, 10), (21, 9), (41, 20), (8, 3)])
def test_on_a_chain_no_error_under_half_the_distance_fails(preset, bits, weight):
    checks = np.eye(bits - 1, bits) + np.eye(bits - 1, bits, 1)
    errors = np.random.default_rng(0).permuted(np.tile(np.arange(bits) < weight, (1000, 1)), axis=1)
    decoder = fbp.Decoder(fbp.ErrorModel(checks, 0.01, observables=np.eye(1, bits)), preset)
    np.testing.assert_array_equal(decoder.decode_batch(errors @ checks.T % 2).observables, errors[:, :1])


@pytest.mark.parametrize("preset", CASCADES)
def test_heralded_erasures_that_leave_one_class_are_always_decoded(preset):
    circuit, heralds, real = stim.Circuit(), [], []
    for instruction in surface(3, 0.1).flattened():
        if instruction.name == "DEPOLARIZE2":
            for target in instruction.targets_copy()[::4]:
                circuit.append("HERALDED_ERASE", [target], 0.25)
                circuit.append("DETECTOR", [stim.target_rec(-1)])
                heralds.append(circuit.num_detectors - 1)
        elif instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = [
                stim.target_rec(real[t.value] - circuit.num_measurements) for t in instruction.targets_copy()
            ]
            circuit.append(instruction.name, targets, instruction.gate_args_copy())
        elif instruction.name not in ("DEPOLARIZE1", "X_ERROR"):
            real += range(circuit.num_measurements, circuit.num_measurements + instruction.num_measurements)
            circuit.append(instruction)
    model = adapters.from_stim(circuit)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(500, separate_observables=True)
    result = fbp.Decoder(model, preset).decode_batch(events, corrections=True)
    np.testing.assert_array_equal(result.corrections @ model.checks.T % 2, events)

    everything = np.vstack([model.checks.toarray(), model.observables.toarray()])
    is_herald = np.isin(np.arange(model.num_detectors), heralds)
    unique = []
    for fired in events:
        allowed = everything[:, ~everything[:-1][is_herald & ~fired].any(axis=0)]
        unique.append(rank(allowed) == rank(allowed[:-1]))
    assert 100 < sum(unique) < 500
    np.testing.assert_array_equal(result.observables[unique], flips[unique])


def test_options_without_a_preset_warn_and_give_plain_bp():
    model = fbp.codes.steane().with_noise(fbp.depolarizing(0.1))
    with pytest.warns(UserWarning, match="plain BP.*PRESETS"):
        implied = fbp.Decoder(model, max_iterations=100)
    with pytest.warns(UserWarning, match="plain BP"):
        adapters.SinterDecoder(max_iterations=100)
    with warnings.catch_warnings(action="error"):
        assert fbp.Decoder(model, "factorbp-plain", max_iterations=100).stages == implied.stages
        fbp.ClassicalDecoder([[1, 1]], max_iterations=5)
