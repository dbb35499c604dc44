import io
import sys
from pathlib import Path

import pytest
import stim

from factorbp.adapters.cli import main
from factorbp.adapters.formats.shots import SHOT_FORMATS

MODEL = "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\n"
DEVICE = stim.DetectorErrorModel("error(0.2) D0 D1 L0\nerror(0.03) D1 D2")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.dem").write_text(MODEL)
    sample("b8")


def sample(format):
    sampler = DEVICE.compile_sampler(seed=0)
    sampler.sample_write(6400, det_out_file="events", det_out_format=format, obs_out_file=None)


@pytest.mark.parametrize("format", SHOT_FORMATS)
def test_every_format_is_learned_from(format, capsys):
    sample(format)
    assert main(f"learn --dem model.dem --in events --in_format {format} --out out.dem".split()) == 0
    assert stim.DetectorErrorModel.from_file("out.dem").approx_equals(DEVICE, atol=0.015)
    assert "640 held-out shots" in capsys.readouterr().out


def test_in_a_pipe_the_model_alone_goes_to_standard_output(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("events").read_bytes())))
    assert main(["learn", "--dem", "model.dem", "--plot", "fit.svg"]) == 0
    printed = capsys.readouterr()
    assert stim.DetectorErrorModel(printed.out).approx_equals(DEVICE, atol=0.015)
    assert "log-likelihood" in printed.err
    assert "Each fault" in Path("fit.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "content", "complaint"),
    [
        ("--in bad --in_format 01", "0101\n" * 200, "3 detectors"),
        ("--in bad --in_format 01", "011\n000\n", "too few shots"),
        ("--in bad --in_format 01", "011\n110\n" * 100, "D1 fired in all"),
        ("--in events --plot fit.doc", "", "no picture format"),
        ("--in events --plot missing/fit.png", "", "missing/fit.png"),
        ("--in out.dem", "", "--out and --in both name"),
    ],
)
def test_bad_input_gets_one_message_and_replaces_nothing(flags, content, complaint, capsys):
    Path("bad").write_text(content)
    Path("out.dem").write_text("precious")
    assert main(f"learn --dem model.dem --out out.dem {flags}".split()) == 2
    [message] = capsys.readouterr().err.splitlines()
    assert complaint in message
    assert Path("out.dem").read_text() == "precious"
