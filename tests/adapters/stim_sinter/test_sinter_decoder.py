import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

import factorbp as fbp
from factorbp.adapters import SinterDecoder, from_stim, sinter_decoders

# Each fault has a detector of its own, so the observables are the first nine detection events.
COPYING = stim.DetectorErrorModel(
    "".join(f"error(0.1) D{index} L{index}\n" for index in range(9)) + "error(0.1) D9\nerror(0.1) D10"
)
EVENTS = np.random.default_rng(0).random((4200, 11)) < 0.3

# One detector with two causes, of which the rarer flips the observable.
TWO_CAUSES = "X_ERROR(0.2) 0\nX_ERROR(0.05) 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
USER_MODULE = """
import numpy as np
import factorbp as fbp
from factorbp.adapters import SinterDecoder

class Contrary(fbp.Hook):
    def start(self, problems):
        everywhere = np.ones(problems.assignment.shape, bool)
        problems.set_priors(everywhere, problems.priors_at(everywhere)[:, ::-1])

def decoders():
    return {"contrary": SinterDecoder(hooks=[Contrary()]), "picky": SinterDecoder(discard_below=1e300)}
"""


def packed(bits):
    return np.packbits(bits, axis=1, bitorder="little")


def decode(rows, dem=COPYING, **settings):
    compiled = SinterDecoder(**settings).compile_decoder_for_dem(dem=dem)
    return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=rows)


def decode_via_files(folder, **changes):
    COPYING.to_file(folder / "model")
    sizes = {"num_shots": len(EVENTS), "num_dets": 11, "num_obs": 9}
    SinterDecoder(discard_below=np.inf).decode_via_files(
        **sizes | changes,
        dem_path=folder / "model",
        dets_b8_in_path=folder / "in",
        obs_predictions_b8_out_path=folder / "out",
        tmp_dir=folder,
    )


def test_every_preset_is_offered_and_pickles():
    decoders = sinter_decoders()
    assert {name: decoder.stages for name, decoder in decoders.items()} == dict(fbp.PRESETS)
    assert all(isinstance(decoder, sinter.Decoder) for decoder in decoders.values())
    assert pickle.loads(pickle.dumps(decoders)) == decoders
    assert SinterDecoder() == decoders["factorbp"]


def test_settings_are_immutable():
    with pytest.raises(AttributeError):
        SinterDecoder().seed = 1


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"preset": "bposd"}, "bposd"),
        ({"max_iter": 5}, "max_iter"),
        ({"threads": 4}, "threads"),
        ({"seed": 0.5}, "seed"),
        ({"seed": -1}, "seed"),
        ({"discard_below": "high"}, "discard_below"),
        ({"discard_below": np.nan}, "discard_below"),
    ],
)
def test_bad_settings_fail_before_any_worker_starts(settings, named):
    with pytest.raises((TypeError, ValueError), match=named):
        SinterDecoder(**settings)


def test_padding_bits_and_strided_rows():
    wider = np.full((2 * len(EVENTS), 5), 0xFF, np.uint8)
    rows = wider[::2, 1:3]
    rows[:] = packed(EVENTS) | np.array([0, 0xF8], np.uint8)
    rows.flags.writeable = False
    assert np.array_equal(decode(rows), packed(EVENTS[:, :9]))


@pytest.mark.parametrize(("discard_below", "width"), [(None, 2), (1.0, 3)])
def test_an_empty_batch(discard_below, width):
    flips = decode(np.empty((0, 2), np.uint8), discard_below=discard_below)
    assert (flips.shape, flips.dtype) == ((0, width), np.uint8)


def test_a_wrong_width_is_an_error_that_pickles():
    with pytest.raises(ValueError) as caught:
        decode(np.zeros((4, 3), np.uint8))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_workers_start_no_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    assert np.array_equal(decode(packed(EVENTS)), packed(EVENTS[:, :9]))


def test_the_last_byte_flags_shots_of_low_confidence():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=0.02
    )
    dem = circuit.detector_error_model()
    events, actual = circuit.compile_detector_sampler(seed=0).sample(1000, separate_observables=True)
    result = fbp.Decoder(from_stim(dem), seed=3).decode_batch(events)
    threshold = np.sort(result.confidence)[400]
    flips, discarded = decode(packed(events), dem, seed=3, discard_below=threshold).T
    assert np.array_equal(flips, result.observables[:, 0])
    assert np.array_equal(discarded, result.confidence < threshold)
    wrong = flips != actual[:, 0]
    assert wrong[discarded == 0].mean() < wrong[discarded == 1].mean() / 2


@pytest.mark.parametrize("shots", [0, 100])
def test_predict_observables(shots):
    flips = sinter.predict_observables(
        dem=COPYING, dets=EVENTS[:shots], decoder="factorbp", custom_decoders=sinter_decoders()
    )
    assert np.array_equal(flips, EVENTS[:shots, :9])


def test_predict_on_disk(tmp_path):
    COPYING.to_file(tmp_path / "model")
    (tmp_path / "in").write_text("0,10\n\n8\n")
    sinter.predict_on_disk(
        decoder="factorbp-fast",
        dem_path=tmp_path / "model",
        dets_path=tmp_path / "in",
        dets_format="hits",
        obs_out_path=tmp_path / "out",
        obs_out_format="dets",
        custom_decoders=sinter_decoders(),
    )
    assert (tmp_path / "out").read_text() == "shot L0\nshot\nshot L8\n"


def test_named_pipes_whose_writer_stays_open(tmp_path):
    os.mkfifo(tmp_path / "in")
    os.mkfifo(tmp_path / "out")
    received = []

    def other_end():
        with open(tmp_path / "in", "wb") as events:
            events.write(packed(EVENTS).tobytes())
            events.flush()
            received.append((tmp_path / "out").read_bytes())

    thread = threading.Thread(target=other_end, daemon=True)
    thread.start()
    decode_via_files(tmp_path)
    thread.join()
    assert received == [packed(EVENTS[:, :9]).tobytes()]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({}, "ends at byte 8399; expected 4200 shots of 2 bytes"), ({"num_dets": 12}, "has 11 detectors")],
)
def test_files_that_do_not_fit(changes, message, tmp_path):
    (tmp_path / "in").write_bytes(bytes(8399))
    with pytest.raises(ValueError, match=message):
        decode_via_files(tmp_path, **changes)


def test_sinter_collect_with_presets_a_user_hook_and_discards(tmp_path):
    (tmp_path / "circuit.stim").write_text(TWO_CAUSES)
    (tmp_path / "mine.py").write_text(USER_MODULE)
    words = (
        "collect --circuits circuit.stim --max_shots 2000 --processes 1 --quiet "
        "--save_resume_filepath stats.csv "
        "--custom_decoders_module_function factorbp.adapters:sinter_decoders mine:decoders --decoders"
    )
    subprocess.run(
        [Path(sys.executable).with_name("sinter"), *words.split(), *fbp.PRESETS, "contrary", "picky"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        check=True,
        timeout=300,
    )
    stats = {row.decoder: row for row in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")}
    # The best prediction is never a flip, which is wrong 100 times in 2000, give or take 10.
    for name in fbp.PRESETS:
        assert (stats[name].shots, stats[name].discards) == (2000, 0)
        assert 40 < stats[name].errors < 170
    assert stats["contrary"].errors > 1800
    assert stats["picky"].discards > 300
