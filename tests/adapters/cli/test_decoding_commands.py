import gzip
import io
import os
import re
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import stim

import factorbp
from factorbp import adapters
from factorbp.adapters.cli import main
from factorbp.adapters.formats.shots import SHOT_FORMATS

# Each fault has a detector of its own, so the right prediction can be read off the events.
MODEL = "error(0.1) D0 L0\nerror(0.1) D1 L1\nerror(0.1) D2\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.dem").write_text(MODEL)


def run(words):
    return main([*words.split(), "--threads", "1"])


def sample(shots, events_format="01", truth_format="01"):
    sampler = stim.DetectorErrorModel(MODEL).compile_sampler(seed=0)
    sampler.sample_write(
        shots,
        det_out_file="events",
        det_out_format=events_format,
        obs_out_file="truth",
        obs_out_format=truth_format,
    )


@pytest.mark.parametrize("format", SHOT_FORMATS)
def test_every_format_in_and_out(format, capsys):
    sample(4160, format, format)
    inputs = f"--dem model.dem --in events --in_format {format}"
    assert run(f"predict {inputs} --out predicted --out_format {format}") == 0
    assert Path("predicted").read_bytes() == Path("truth").read_bytes()
    assert run(f"count_mistakes {inputs} --obs_in truth --obs_in_format {format}") == 0
    assert capsys.readouterr().out == "0 / 4160\n"


def test_predict_defaults_to_b8_in_and_01_out_on_standard_streams(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(bytes([1, 4, 6])))))
    assert run("predict --dem model.dem") == 0
    assert capsys.readouterr().out == "10\n00\n01\n"


def test_appended_observables(capsys):
    Path("events").write_text("10010\n10001\n00100\n00001\n")
    inputs = "--dem model.dem --in events --in_format 01 --in_includes_appended_observables"
    assert run(f"predict {inputs}") == run(f"count_mistakes {inputs}") == 0
    assert capsys.readouterr().out == "10\n10\n00\n00\n2 / 4\n"


def test_dets_may_name_observables_unasked(capsys):
    Path("events").write_text("shot L1 D0\n")
    assert run("predict --dem model.dem --in events --in_format dets") == 0
    assert capsys.readouterr().out == "10\n"


def test_a_circuit_decodes_as_in_python(capsys):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    circuit.to_file("c.stim")
    circuit.compile_detector_sampler(seed=0).sample_write(500, filepath="events", obs_out_filepath="truth")
    events = stim.read_shot_data_file(path="events", format="01", num_detectors=circuit.num_detectors)
    truth = stim.read_shot_data_file(path="truth", format="01", num_observables=1)
    decoder = factorbp.Decoder(adapters.from_stim(circuit), "factorbp-perturb", seed=7)
    mistakes = np.sum(decoder.decode_batch(events).observables != truth)
    assert mistakes < truth.sum()
    assert (
        run("count_mistakes --circuit c.stim --in events --obs_in truth --decoder factorbp-perturb --seed 7")
        == 0
    )
    assert capsys.readouterr().out == f"{mistakes} / 500\n"


@pytest.mark.parametrize(
    ("events", "out", "warning"),
    [("1000\n0001\n", "10\n00\n", "in 1 of 2 shots the decoder found no"), ("", "", "events holds no shots")],
)
def test_doubtful_input_gets_a_warning(events, out, warning, capsys):
    Path("model.dem").write_text(MODEL + "detector D3")
    Path("events").write_text(events)
    assert run("predict --dem model.dem --in events --in_format 01") == 0
    said = capsys.readouterr()
    assert said.out == out and f"factorbp: warning: {warning}" in said.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("count_mistakes --in events", "pass --obs_in or --in_includes_appended_observables"),
        ("count_mistakes --obs_in -", "cannot both be standard input"),
        ("count_mistakes --in events --obs_in short", "--obs_in ends after 4096 shots, but --in has more"),
        ("count_mistakes --in events --obs_in long", "--in ends after 5000 shots, but --obs_in has more"),
        ("count_mistakes --in events --obs_in events", "line 1: got 3 bits, expected 2 observables"),
        ("predict --in events --in_format 01 --decoder bposd", "factorbp-fast"),
        ("predict --in events --in_format 01 --out events", "--out and --in both name events"),
        ("predict --in events --in_format 01 --out absent/out", "absent/out: No such file"),
        ("predict --in events", "events, read as b8: shot 1"),
    ],
)
def test_bad_input_names_its_cause(words, cause, capsys):
    sample(5000)
    Path("short").write_text("00\n" * 4096)
    Path("long").write_text("00\n" * 5001)
    assert run(f"{words} --dem model.dem") == 2
    said = capsys.readouterr()
    assert not said.out and cause in said.err


def test_a_late_error_keeps_the_old_output(capsys):
    Path("events").write_bytes(bytes(9000) + b"\x80")
    Path("out").write_text("old")
    assert run("predict --dem model.dem --in events --out out") == 2
    assert "shot 9001" in capsys.readouterr().err
    assert Path("out").read_text() == "old"
    assert sorted(os.listdir()) == ["events", "model.dem", "out"]


def test_ten_times_the_shots_take_no_more_memory():
    Path("model.dem").write_text("".join(f"error(0.1) D{index} L{index}\n" for index in range(64)))
    peaks = []
    for shots in (1, 10_000, 100_000):  # the first run loads the kernels
        Path("events").write_bytes(bytes(8 * shots))
        tracemalloc.start()
        assert run("predict --dem model.dem --in events --out out --decoder factorbp-plain") == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert os.path.getsize("out") == 65 * shots
    assert peaks[2] < peaks[1] + 500_000


def test_predictions_stream_through_pipes_until_ctrl_c():
    command = [sys.executable, "-m", "factorbp.adapters.cli", "predict", "--dem", "model.dem"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs ignore it
    ) as process:
        process.stdin.write(b"\x01" * 5000)
        process.stdin.flush()
        assert process.stdout.read(3 * 4096) == b"10\n" * 4096
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=20) == 130
        assert process.stderr.read().endswith(b"factorbp: interrupted\n")


def test_count_mistakes_has_the_out_and_time_of_pymatching(capsys):
    sample(50)
    flags = "count_mistakes --dem model.dem --in events --obs_in truth --time --out"
    assert run(f"{flags} count") == 0
    out, err = capsys.readouterr()
    assert (out, Path("count").read_text()) == ("", "0 / 50\n")
    times = re.search(r"Total decoding time: (\d+)us\nDecoding time per shot: (\S+)us\n", err)
    assert 0 < float(times[1]) == pytest.approx(50 * float(times[2]), abs=1, rel=1e-4)
    assert run(f"{flags} truth") == 2
    assert "--out and --obs_in both name truth" in capsys.readouterr().err


def test_predict_writes_the_confidence_of_each_shot(capsys):
    Path("model.dem").write_text("error(0.1) D0 L0\nerror(0.02) D0 D1\nerror(0.3) D1\nerror(0.1) D1 L1")
    Path("events").write_text("00\n10\n01\n11\n")
    flags = "predict --dem model.dem --in events --in_format 01"
    assert run(f"{flags} --confidence_out sure --observable_confidence_out each") == 0
    expected = factorbp.Decoder(adapters.from_stim("model.dem")).decode_batch(
        [[0, 0], [1, 0], [0, 1], [1, 1]], observable_confidence=True
    )
    np.testing.assert_allclose(np.loadtxt("sure"), expected.confidence, rtol=1e-5)
    np.testing.assert_allclose(np.loadtxt("each", ndmin=2), expected.observable_confidence, rtol=1e-5)
    assert len(capsys.readouterr().out.split()) == 4
    for clash in "--confidence_out -", "--confidence_out new --out ./new", "--confidence_out events":
        assert run(f"{flags} {clash}") == 2
        assert "both name" in capsys.readouterr().err
    Path("events").write_text("00\n1")
    assert run(f"{flags} --confidence_out sure") == 2 and len(np.loadtxt("sure")) == 4


def test_gauge_detectors_need_their_flag(capsys):
    circuit = stim.Circuit(
        "H 0\nCX 0 1\nX_ERROR(0.2) 1\nM 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\n"
        "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
    )
    circuit.to_file("gauge.stim")
    circuit.compile_detector_sampler(seed=0).sample_write(200, filepath="events", obs_out_filepath="truth")
    flags = "count_mistakes --circuit gauge.stim --in events --obs_in truth"
    assert run(flags) == 2
    assert re.search("gauge.stim has .* D0, D1.*--allow_gauge_detectors", capsys.readouterr().err)
    assert run(f"{flags} --allow_gauge_detectors") == 0
    assert capsys.readouterr().out == "0 / 200\n"
    assert main(["info", "--circuit", "gauge.stim", "--allow_gauge_detectors"]) == 0
