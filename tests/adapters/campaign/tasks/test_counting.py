"""Postselection and custom counts, against the same shots counted one at a time."""

import io
import math
from collections import Counter
from functools import partial

import pytest
import sinter
import stim
from campaign_support import PLAIN, counts

import factorbp as fbp
from factorbp.adapters import SinterDecoder, from_stim, simulate
from factorbp.adapters.campaign.storage.stats_csv import parse_rows
from factorbp.adapters.campaign.tasks.counting import confidence_counts
from factorbp.adapters.campaign.tasks.experiments import CircuitExperiment
from factorbp.adapters.cli import main

# Nine repetition codes, so that detectors and observables both run past one byte.
CIRCUIT = stim.Circuit(
    "\n".join(
        f"X_ERROR(0.1) 0 1 2\nMR 0 1 2\nDETECTOR({code}, 0, 0, {int(code == 5)}) rec[-1] rec[-2]\n"
        f"DETECTOR({code}, 1) rec[-2] rec[-3]\nOBSERVABLE_INCLUDE({code}) rec[-1]"
        for code in range(9)
    )
)
COUNTS = {"count_observable_error_combos": True, "count_detection_events": True, "count_confidence": True}
run = partial(simulate, circuits={"level=3": CIRCUIT}, decoders=PLAIN, max_shots=2500, processes=1)


def further_counts(total):
    return {key: count for key, count in total.custom_counts.items() if not key.startswith("seed")}


def test_counts_and_discards_are_those_of_a_plain_loop(monkeypatch):
    events, flips = CIRCUIT.compile_detector_sampler(seed=5).sample(1024, separate_observables=True)
    sample = CircuitExperiment.sample
    monkeypatch.setattr(CircuitExperiment, "sample", lambda self, shots, seed: sample(self, shots, 5))
    result = fbp.Decoder(from_stim(CIRCUIT), PLAIN).decode_batch(events)
    expected, discards, errors = Counter(), 0, 0
    for shot in (number % 1024 for number in range(2500)):
        expected.update(detectors_checked=18, detection_events=int(events[shot].sum()))
        wrong = result.observables[shot] != flips[shot]
        if events[shot, 10] or events[shot, 7] or wrong[8]:
            discards += 1
            continue
        band = min(math.floor(4 * result.confidence[shot]) / 4, 40)
        expected[f"confidence={band:g}"] += 1
        if wrong.any():
            errors += 1
            expected[f"confidence_errors={band:g}"] += 1
            expected["obs_mistake_mask=" + "".join("_E"[int(bit)] for bit in wrong)] += 1
    (total,) = run(
        postselect_detectors_with_non_zero_4th_coord=True,
        postselected_detectors_predicate=lambda index, metadata, coords: coords == (metadata["level"], 1),
        postselected_observables_predicate=lambda index, metadata: index == 8,
        **COUNTS,
    )
    assert errors and (total.shots, total.errors, total.discards) == (2500, errors, discards)
    assert further_counts(total) == expected


def test_counts_stop_with_the_error_budget_and_survive_resuming(tmp_path):
    resume = partial(run, max_shots=10**6, save_resume_filepath=tmp_path / "stats.csv", **COUNTS)
    resume(max_shots=700)
    (total,) = resume(max_errors=1000)
    assert counts([total]) == counts(run(max_shots=total.shots, **COUNTS))
    for prefix, sum_ in ("confidence=", total.shots), ("obs_mistake_mask=", total.errors):
        assert sum(count for key, count in total.custom_counts.items() if key.startswith(prefix)) == sum_


def test_each_choice_makes_a_task_of_its_own_on_the_same_shots():
    choices = [{}, *({name: True} for name in COUNTS), {"postselect_detectors_with_non_zero_4th_coord": True}]
    totals = [run(max_shots=300, **choice)[0] for choice in choices]
    assert len({total.strong_id for total in totals}) == 5
    assert len({total.errors for total in totals[:4]}) == 1
    (nothing,) = run(max_shots=300, postselected_observables_predicate=lambda index, metadata: False)
    assert nothing.strong_id == totals[0].strong_id


def test_every_shot_may_be_discarded():
    circuit = stim.Circuit("X_ERROR(1) 0\nM 0\nDETECTOR(0, 0, 0, 1) rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    (total,) = run(circuits=circuit, postselect_detectors_with_non_zero_4th_coord=True, **COUNTS)
    assert (total.discards, total.errors) == (2500, 0)


def test_bands_of_confidence():
    found = confidence_counts([-0.0, 0.24, 0.25, 7.99, 39.9, 40.3, math.inf, -0.1], "c")
    assert found == {"c=-0.25": 1, "c=0": 2, "c=0.25": 1, "c=7.75": 1, "c=39.75": 1, "c=40": 2}


def test_a_codes_bands_hold_its_kept_shots_and_both_kinds_of_failure():
    decoder = SinterDecoder(PLAIN, discard_below=-1)
    (total,) = run(circuits=(), codes="toric:distance=3", p=0.1, decoders=decoder, count_confidence=True)
    bands = Counter()
    for key, count in total.custom_counts.items():
        bands[key.partition("=")[0]] += count
    assert bands["detected"] and bands["undetected"]
    assert (bands["confidence"], bands["confidence_errors"]) == (total.shots, total.errors)


def test_gauge_detectors_need_the_option():
    circuit = CIRCUIT + stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]")
    with pytest.raises(ValueError, match=r"non-deterministic|gauge"):
        run(circuits=circuit)
    (total,) = run(circuits=circuit, allow_gauge_detectors=True)
    assert total.errors / total.shots == pytest.approx(1 - (1 - 0.028) ** 9, abs=0.04)


def test_a_row_may_hold_thousands_of_patterns():
    patterns = Counter({f"obs_mistake_mask={number:040b}": 1 for number in range(4000)})
    row = sinter.TaskStats("id", "name", None, shots=4000, errors=4000, custom_counts=patterns)
    assert list(parse_rows(f"{sinter.CSV_HEADER}\n{row.to_csv_line()}\n", "file")) == [row]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"postselected_detectors_predicate": "index == 0"}, TypeError, "must be a function"),
        ({"count_confidence": "no"}, TypeError, "True or False"),
        ({"codes": "steane", "p": 0.1, "count_detection_events": True}, ValueError, "circuits only"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        run(**options)


def test_the_command_takes_sinters_flags(tmp_path, capsys):
    CIRCUIT.to_file(path := tmp_path / "level=3.stim")
    command = ["simulate", "--circuits", str(path), "--decoders", PLAIN, "--processes", "1", "--csv"]
    flags = [
        *("--max_shots", "2500", *(f"--{name}" for name in COUNTS)),
        *("--postselected_detectors_predicate", "any(x == metadata['level'] for x in coords)"),
        *("--postselected_observables_predicate", "index >= 7"),
    ]
    assert main(command + flags) == 0
    expected = run(
        postselected_detectors_predicate=lambda index, metadata, coords: index in (6, 7),
        postselected_observables_predicate=lambda index, metadata: index in (7, 8),
        **COUNTS,
    )
    assert counts(sinter.read_stats_from_csv_files(io.StringIO(capsys.readouterr().out))) == counts(expected)
    for text, cause in ("index ==", "not a Python expression"), ("coords[3]", "IndexError"):
        assert main([*command, "--postselected_detectors_predicate", text]) == 2
        assert cause in capsys.readouterr().err
