import io
import re
import tracemalloc

import numpy as np
import pytest
import stim
from shared_data import shared

from factorbp import adapters


def surface(rounds=6, p=0.005, task="surface_code:rotated_memory_z", distance=3):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


def shots_of(dem, shots, seed=0):
    dem = stim.DetectorErrorModel(dem) if isinstance(dem, str) else dem
    return dem.compile_sampler(seed=seed).sample(shots)[0]


def scattered(dem, seed=0):
    rng = np.random.default_rng(seed)
    text = str(dem.flattened())
    return stim.DetectorErrorModel(
        re.sub(r"error\((.*?)\)", lambda m: f"error({float(m[1]) * 3 ** rng.uniform(-1, 1)})", text)
    )


def divergence(truth, model):
    """Between the faults' own distributions, in nats per shot."""
    p, q = (adapters.from_stim(source).probabilities for source in (truth, model))
    return (p * np.log(p / q) - p + q).sum()


def probabilities(dem):
    return [error.args_copy()[0] for error in dem if error.type == "error"]


def added(learned):
    return list(learned.dem)[len(learned.dem) - np.count_nonzero(learned.given_probabilities == 0) :]


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_z", "color_code:memory_xyz"])
def test_scattered_rates_are_recovered(task):
    circuit = surface(task=task)
    truth = scattered(circuit.detector_error_model())
    learned = adapters.learn(circuit, shots_of(truth, 50_000))
    assert divergence(truth, learned.dem) < 0.08 * divergence(truth, circuit)
    assert learned.log_likelihood_after > learned.log_likelihood_before
    np.testing.assert_allclose(learned.learned_probabilities, adapters.from_stim(learned.dem).probabilities)
    np.testing.assert_allclose(learned.learned_rates, learned.observed_rates, atol=0.004)


def test_a_right_model_is_left_alone():
    circuit = surface()
    learned = adapters.learn(circuit, shots_of(circuit.detector_error_model(), 5000))
    # Fitting each fault freely would cost (faults / 2 shots) nats.
    assert divergence(circuit, learned.dem) < 0.05 * learned.given_probabilities.size / (2 * 5000)
    assert learned.report().count(": none") == 3


def test_rounds_share_their_statistics():
    circuit = surface(rounds=40)
    rng, factors = np.random.default_rng(1), {}
    truth = stim.Circuit()
    for gate in circuit.flattened():
        if gate.name != "DEPOLARIZE2":
            truth.append(gate)
            continue
        for pair in gate.target_groups():
            truth.append(gate.name, pair, 0.005 * factors.setdefault(str(pair), 4 ** rng.uniform(-1, 1)))
    events = truth.compile_detector_sampler(seed=1).sample(2000)
    assert divergence(truth, adapters.learn(circuit, events).dem) < 0.1 * divergence(truth, circuit)


def test_the_report_names_a_bad_qubit():
    circuit = surface()
    truth = stim.Circuit(str(circuit).replace("MR 2", "X_ERROR(0.05) 11\nMR 2"))
    report = adapters.learn(circuit, truth.compile_detector_sampler(seed=2).sample(10_000)).report(rows=1)
    x, y = circuit.get_final_qubit_coordinates()[11]
    assert f"({x:g}, {y:g}, " in report
    assert "X_ERROR 11 at tick" in report


def test_the_model_keeps_its_spelling():
    text = "error[a (b)](0.1) D0 D1 ^ D2 L0\nerror(0.02) D0 D1 D2 L0\nerror(0.1) D2\ndetector(1, 2) D3\n"
    dem = stim.DetectorErrorModel(f"repeat 3 {{\n{text}shift_detectors(0, 1) 4\n}}\nlogical_observable L2")
    learned = adapters.learn(dem, shots_of(scattered(dem), 5000)).dem

    def spelling(model):
        return re.sub(r"\([\d.e-]+\)", "", str(model.flattened()))

    assert spelling(learned) == spelling(dem)
    weights = np.log(1 - 2 * np.array(probabilities(learned)))
    assert weights[0] / weights[1] == pytest.approx(np.log(0.8) / np.log(0.96))


def test_a_circuit_gives_a_model_that_matching_reads():
    pymatching = pytest.importorskip("pymatching")
    circuit = surface()
    dem = circuit.detector_error_model(decompose_errors=True)
    learned = adapters.learn(circuit, shots_of(dem, 2000)).dem
    assert learned.get_detector_coordinates() == circuit.get_detector_coordinates()
    edges = [pymatching.Matching(model).num_edges for model in (dem, learned)]
    assert "^" in str(learned) and edges[0] == edges[1]


def test_crosstalk_is_added_in_every_round_with_its_observable():
    circuit = surface(rounds=4, distance=5)
    qubit = {tuple(place): qubit for qubit, place in circuit.get_final_qubit_coordinates().items()}
    truth = stim.Circuit(str(circuit).replace("MR 2", f"E(0.01) X{qubit[3, 1]} X{qubit[7, 5]}\nMR 2"))
    events = truth.compile_detector_sampler(seed=3).sample(40_000)
    learned = adapters.learn(circuit, events)
    ours, theirs = adapters.from_stim(learned.dem), adapters.from_stim(truth)
    assert ours.num_faults > adapters.from_stim(circuit).num_faults
    assert (ours.checks != theirs.checks).nnz == (ours.observables != theirs.observables).nnz == 0
    assert all("L0" in str(error) for error in added(learned))
    np.testing.assert_allclose(probabilities(added(learned)), 0.01, rtol=0.25)
    assert all(len(part) <= 3 for error in added(learned) for part in error.target_groups())
    assert not added(adapters.learn(circuit, events, new_faults=False))


@pytest.mark.parametrize("fault", ["D9 D38", "D13 D22 D31", "D48"])
def test_a_fault_of_one_round_is_added_once(fault):
    dem = surface().detector_error_model().flattened() + stim.DetectorErrorModel("detector D48")
    learned = adapters.learn(dem, shots_of(f"{dem}\nerror(0.02) {fault}", 30_000))
    [error] = added(learned)
    assert str(error).removesuffix(" L0").endswith(f") {fault}")
    assert error.args_copy()[0] == pytest.approx(0.02, rel=0.2)


def test_a_fault_that_other_faults_could_mimic_is_put_back():
    truth = surface(p=0.01).detector_error_model(flatten_loops=True).flattened()
    errors = [error for error in truth if error.type == "error" and len(error.targets_copy()) == 4]
    lost = max(errors, key=lambda error: error.args_copy())
    given = stim.DetectorErrorModel("\n".join(str(line) for line in truth if line != lost))
    [error] = added(
        adapters.learn(given, shots_of(f"{given}\nerror(0.01){str(lost).partition(')')[2]}", 50_000))
    )
    assert error.targets_copy() == lost.targets_copy()


def test_a_fault_may_have_more_detectors_than_a_block():
    wide = " ".join(f"D{d}" for d in range(30))
    singles = "".join(f"error(0.05) D{d}\n" for d in range(30))
    events = shots_of(f"{singles}error(0.06) {wide}", 10_000)
    learned = adapters.learn(stim.DetectorErrorModel(f"{singles}error(0.01) {wide}"), events)
    assert probabilities(learned.dem)[-1] == pytest.approx(0.06, rel=0.15)


def test_extreme_probabilities_stay_valid():
    template = "error({}) D0\nerror(0) D0 D1\nerror(1e-200) D1 L0\nerror({}) D1\nerror(0.3) L0\nerror(0.5) D2"
    given = stim.DetectorErrorModel(template.format(0.9, 1e-6))
    fitted = probabilities(adapters.learn(given, shots_of(template.format(0.8, 0.1), 20_000)).dem)
    assert fitted[1:3] + fitted[4:5] == [0, 1e-200, 0.3]
    np.testing.assert_allclose([fitted[0], fitted[3], fitted[5]], [0.8, 0.1, 0.5], atol=0.02)


def test_gauge_detectors_and_other_channels_are_learned_and_reported():
    template = (
        "RX 0\nPAULI_CHANNEL_1({0}, 0, 0.01) 1\nE({0}) X2 X3\nM({0}) 0 1 2\nMPP({0}) Z3*Z4\n"
        "HERALDED_ERASE({0}) 5\nM 5\n" + "".join(f"DETECTOR rec[-{back}]\n" for back in range(1, 7))
    )
    circuit = stim.Circuit(template.format(0.01))
    events = stim.Circuit(template.format(0.05)).compile_detector_sampler(seed=0).sample(20_000)
    with pytest.raises(ValueError, match="allow_gauge_detectors"):
        adapters.learn(circuit, events)
    learned = adapters.learn(circuit, events, allow_gauge_detectors=True)
    np.testing.assert_allclose(learned.learned_rates, learned.observed_rates, atol=0.01)
    assert all(place in learned.report() for place in ("E 2 3 at", "MPP 3 4 at", "HERALDED_ERASE 5 at"))


def test_every_spelling_of_the_shots_gives_one_result():
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 L0\nerror(0.1) D1 D8\nerror(0.1) D8")
    events = shots_of(scattered(dem), 9001)
    packed = np.packbits(events, axis=1, bitorder="little")
    text = "".join("".join(map(str, row)) + "1\n" for row in events.astype(int))
    expected = adapters.learn(dem, events).dem
    for spelling, options in [
        (events.astype(int).tolist(), {}),
        (iter(np.split(events, [7, 7, 5000])), {}),
        (np.split(events, [13]), {}),
        (packed, {"bit_packed": True}),
        (io.BytesIO(packed.tobytes()), {}),
        (io.StringIO(text), {"format": "01", "appended_observables": True}),
    ]:
        assert adapters.learn(dem, spelling, **options).dem == expected


def test_memory_does_not_grow_with_the_shots():
    dem = stim.DetectorErrorModel("".join(f"error(0.1) D{d}\n" for d in range(64)))
    sampler = dem.compile_sampler(seed=0)
    peaks = []
    for batches in (1, 25, 100):  # the first loads the kernels
        tracemalloc.start()
        adapters.learn(dem, (sampler.sample(4000)[0] for _ in range(batches)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 300_000  # one byte for each further shot


PAIR = "error(0.1) D0 D1\nerror(0.1) D1 D2"


@pytest.mark.parametrize(
    ("model", "events", "complaint"),
    [
        (PAIR, np.zeros((500, 4), bool), r"expected \(shots, 3\)"),
        (PAIR, np.zeros((50_000, 4), bool), r"shape \(50000, 4\)"),
        (PAIR, np.full((500, 3), 2), "only 0 and 1"),
        (PAIR, shots_of(PAIR, 99), "too few shots to learn from: got 99"),
        (PAIR, [], "too few shots"),
        (PAIR, shots_of(PAIR, 2000) | [False, True, False], "detector D1 fired in all 2,000 shots"),
        (PAIR, np.zeros((2000, 3), bool), "no detector fired"),
        ("repeat 3000000 {\nerror(0.1) D0\n}", np.zeros((2000, 1), bool), "too many errors"),
        ("detector D0", np.zeros((2000, 1), bool), "nothing to fit"),
    ],
)
def test_unusable_shots_are_refused(model, events, complaint):
    with pytest.raises(ValueError, match=complaint):
        adapters.learn(stim.DetectorErrorModel(model), events)


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda events: events ^ (np.arange(48) == 5), "detector D5 fired in most shots"),
        (lambda events: events & (np.arange(48) != 5), "detector D5 never fired"),
        (lambda events: events[:500], "500 shots say little"),
        (lambda events: events[:, np.random.default_rng(0).permutation(48)], "do not look like this model's"),
    ],
)
def test_suspect_shots_give_a_warning_and_a_valid_model(spoil, warning):
    dem = surface().detector_error_model()
    with pytest.warns(UserWarning, match=warning):
        learned = adapters.learn(dem, spoil(shots_of(dem, 5000)), new_faults=False)
    assert all(0 < p < 0.5 for p in probabilities(learned.dem))


def test_hardware_shots_are_fitted_better_than_by_the_circuit():
    folder = shared("sycamore/d3_r09")
    learned = adapters.learn(folder / "circuit_noisy.stim", folder / "detection_events.b8")
    assert learned.log_likelihood_after - learned.log_likelihood_before > 0.05
