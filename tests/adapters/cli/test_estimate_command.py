import io
import json
import sys

import pytest
from campaign_support import PLAIN, repetition_circuit
from estimate_support import Lookup, chain, chain_rate

import factorbp as fbp
from factorbp import adapters
from factorbp.adapters.cli import main

QUICK = "--processes 1 --max_decodes 3e4"
LOOKUP = "--decoder lookup --custom_decoders_module_function estimate_support:lookup_decoders"


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    repetition_circuit(1e-6).to_file("three.stim")
    chain(5, 1e-4).to_file("five.dem")
    (tmp_path / "blind.dem").write_text("error(0.1) D0")
    (tmp_path / "safe.dem").write_text("error(0.1) D0\nlogical_observable L0")


def output(line, capsys):
    assert main(line.split()) == 0
    return capsys.readouterr().out


def test_the_lightest_failure_of_a_circuit_is_saved_and_replays(capsys):
    model = f"--circuit three.stim --decoder {PLAIN}"
    text = output(f"estimate {model} {QUICK} --save_failure failure.dets", capsys)
    assert text.startswith(f"three at p = 1e-06, decoded by {PLAIN}\n") and "2 faults" in text
    assert float(text.splitlines()[1].split()[-1]) == pytest.approx(chain_rate(3, 1e-6), rel=0.3, abs=0)
    replay = f"count_mistakes {model} --in failure.dets --in_format dets --in_includes_appended_observables"
    assert output(replay, capsys) == "1 / 1\n"


def test_json_is_the_functions_result_and_plot_reads_it_like_the_resume_file(capsys, tmp_path):
    text = output(
        f"estimate --dem five.dem {LOOKUP} {QUICK} --seed 3 --json --save_resume_filepath a", capsys
    )
    printed = json.loads(text)
    result = adapters.estimate("five.dem", decoder=Lookup(), seed=3, max_decodes=3e4, processes=1)
    for key in ("rate", "low", "high", "decodes", "lightest_failure"):
        assert printed[key] == getattr(result, key)
    assert len(printed["failure"]["faults"]) == 3
    (tmp_path / "b").write_text(text)
    for name in "ab":
        output(f"plot {name} --out {name}.png", capsys)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


def test_the_failure_of_a_code_is_saved_as_paulis(capsys, tmp_path):
    output(f"estimate --code five_qubit --p 0.05 {LOOKUP} {QUICK} --save_failure failure.txt", capsys)
    error = (tmp_path / "failure.txt").read_text().strip()
    assert len(error) == 5 and error.count("I") == 3 and fbp.codes.five_qubit().syndrome(error).any()


def test_a_model_may_be_piped_to_one_of_sinters_decoders(capsys, monkeypatch):
    pytest.importorskip("pymatching")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(str(chain(3, 0.1)).encode())))
    printed = json.loads(output(f"estimate --dem - --decoder pymatching --json {QUICK}", capsys))
    assert printed["low"] / 1.3 < chain_rate(3, 0.1) < 1.3 * printed["high"]


def test_warnings_go_to_standard_error(capsys):
    assert main(f"estimate --dem five.dem {LOOKUP} --processes 1 --max_decodes 100 --json".split()) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["lightest_failure"] is None and "warning: 100 decodes were too few" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "give one of"),
        ("--dem five.dem --circuit three.stim", "give one of"),
        ("--code steane", "needs --p"),
        ("--dem five.dem --p 0.1", "its own noise"),
        ("--dem missing.dem", "missing.dem"),
        ("--dem blind.dem", "blind has no observable"),
        ("--dem safe.dem", "safe cannot fail"),
        ("--dem five.dem --decoder lookup", "no decoder is named 'lookup'"),
        ("--dem five.dem --custom_decoders_module_function estimate_support", "MODULE:FUNCTION"),
        ("--dem five.dem --custom_decoders_module_function nowhere:decoders", "nowhere"),
        ("--dem five.dem --custom_decoders_module_function os:getcwd", "dict of decoders"),
        ("--dem five.dem --max_decodes 0", "max_decodes"),
        ("--dem five.dem --save_failure nowhere/failure.dets", "nowhere"),
        ("--dem five.dem --save_failure five.dem", "five.dem"),
        ("--dem five.dem --save_failure a.csv --save_resume_filepath a.csv", "a.csv"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause, capsys):
    assert main(["estimate", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
