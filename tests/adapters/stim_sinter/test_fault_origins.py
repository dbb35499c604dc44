import itertools

import numpy as np
import pytest
import stim

from factorbp import Decoder, adapters

DEM = stim.DetectorErrorModel("""
    error[late](0.2) D1 L0
    detector(3) D0
    repeat 2 {
        error(0.05) D0 D2 ^ D2
        error(0.3) D0
        error(0.7) D0
        error(0) D0
        shift_detectors 1
    }
    error(0.5) D0
    error(0.1) D0
""")
ORIGINS = adapters.FaultOrigins(DEM)
P = np.array([error.args_copy()[0] for error in DEM.flattened() if error.type == "error"])
ERRORS = np.array(list(itertools.product((0, 1), repeat=P.size)))
CHANCES = np.where(ERRORS, P, 1 - P).prod(axis=1)
FAULTS = ERRORS @ np.eye(ORIGINS.model.num_faults, dtype=int)[ORIGINS.fault_of_error] % 2


def test_errors_are_numbered_as_stim_samples_them():
    events, flips, errors = DEM.compile_sampler(seed=0).sample(200, return_errors=True)
    faults = errors @ np.eye(ORIGINS.model.num_faults, dtype=int)[ORIGINS.fault_of_error] % 2
    model = adapters.from_stim(DEM)
    np.testing.assert_array_equal(faults @ model.checks.T % 2, events)
    np.testing.assert_array_equal(faults @ model.observables.T % 2, flips)


def test_a_correction_becomes_its_likeliest_errors():
    corrections = np.unique(FAULTS, axis=0)
    for correction, errors in zip(corrections, ORIGINS.error_corrections(corrections), strict=True):
        row = (errors == ERRORS).all(axis=1).argmax()
        assert FAULTS[row].tolist() == correction.tolist()
        assert CHANCES[row] == pytest.approx(CHANCES[(correction == FAULTS).all(axis=1)].max())


def test_exact_beliefs_in_faults_give_exact_beliefs_in_errors():
    posterior = CHANCES * (FAULTS @ ORIGINS.model.checks.T % 2 == [1, 1, 0, 0]).all(axis=1)
    posterior /= posterior.sum()
    np.testing.assert_allclose(ORIGINS.error_beliefs((posterior @ FAULTS).clip(0, 1)), posterior @ ERRORS)


def test_instructions_keep_their_tags_and_parts():
    assert [str(error) for error in ORIGINS.instructions(ORIGINS.fault_of_error[0])] == [str(DEM[0])]
    merged = ORIGINS.instructions(ORIGINS.fault_of_error[1])
    assert len(merged) == 4 and str(merged[0]).endswith("D0 D2 ^ D2")


def test_a_correction_leads_to_the_place_where_the_error_was_made():
    noisy = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=4, before_round_data_depolarization=0.01
    )
    spoilt = stim.Circuit(str(noisy).replace("DEPOLARIZE1(0.01)", "X_ERROR(1) 4\nI", 1)).flattened()
    spoilt = stim.Circuit(str(spoilt).replace("DEPOLARIZE1(0.01)", "I"))
    events = spoilt.compile_detector_sampler().sample(1)[0]
    for origins in (
        adapters.FaultOrigins(noisy),
        adapters.FaultOrigins(noisy.detector_error_model(), circuit=noisy),
    ):
        [places] = origins.locations(np.flatnonzero(Decoder(origins.model).decode(events).correction))
        assert {
            (place.tick_offset, place.flipped_pauli_product[0].gate_target.value) for place in places
        } == {(1, 4)}
        assert origins.locations([]) == []


def test_a_fault_that_the_circuit_lacks_has_no_place():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]")
    origins = adapters.FaultOrigins(stim.DetectorErrorModel("error(0.1) D0\nerror(0.1) D1"), circuit=circuit)
    assert [len(places) for places in origins.locations([1, 0, 0])] == [0, 1, 1]


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: ORIGINS.locations([0]), "pass circuit="),
        (lambda: ORIGINS.instructions(4), "from 0 to 3"),
        (lambda: ORIGINS.error_beliefs([0.1]), r"expected \(4,\)"),
        (lambda: ORIGINS.error_beliefs(None), "beliefs=True"),
        (lambda: ORIGINS.error_corrections([0, 2, 0, 0]), "only 0 and 1"),
        (lambda: adapters.FaultOrigins(DEM, circuit=stim.Circuit()), "the same experiment"),
        (lambda: adapters.FaultOrigins(DEM, circuit=DEM), "expected a stim circuit"),
        (lambda: adapters.FaultOrigins(3), "got a int"),
    ],
)
def test_bad_input_is_named(call, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        call()
