"""Estimate a decoder's logical error rate, even where failures are too rare to sample.

Examples:
  factorbp estimate --circuit d=7,p=0.0005.stim --save_resume_filepath stats.csv
  factorbp estimate --dem model.dem --decoder pymatching-correlated --json
  factorbp estimate --code toric:distance=8 --p 0.002 --save_failure failure.txt

It samples plainly where that is cheaper, and otherwise follows failing errors down
from a higher noise. It stops when the 95% interval is within --max_ratio.
"""

import argparse
import json
import pkgutil
import sys
import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np

from factorbp.qec.stabilizer.pauli import pauli_string

from ..campaign.rare_events.problem import name_of_file
from ..campaign.rare_events.result import Estimate, summary
from ..campaign.rare_events.run import DEFAULT_DECODES, METHODS, estimate
from ..campaign.tasks.names import experiment_name
from ..formats.files import atomic_output
from ..formats.stim_files import read_circuit, read_dem
from .code_arguments import add_code_arguments, code_from_arguments
from .shot_decoding import refuse_to_overwrite
from .simulate import number, workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--circuit", metavar="FILE", help="a stim circuit")
    add("--dem", metavar="FILE", help="a stim detector error model")
    add_code_arguments(parser)
    add("--p", type=float, help="for a code: the depolarizing strength, or the bit-flip rate with --pcm")
    add(
        "--decoder",
        default="factorbp",
        metavar="NAME",
        help="a preset (default: factorbp), one of sinter's such as pymatching, or a custom one",
    )
    add(
        "--custom_decoders_module_function",
        nargs="+",
        action="extend",
        default=[],
        metavar="MODULE:FUNCTION",
        help="functions that return sinter decoders by name, as for sinter collect",
    )
    add("--method", choices=METHODS, default="auto", help="splitting forces the rare-event methods")
    add("--max_decodes", type=number, default=DEFAULT_DECODES, metavar="N", help="the budget (default: 1e8)")
    add("--max_ratio", type=float, default=3, metavar="R", help="stop when high <= R * low (default: 3)")
    add("--seed", type=int, default=0, metavar="N", help="the result depends on nothing else (default: 0)")
    add("--processes", type=workers, metavar="N", help="local workers (default: auto, one per core)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add("--save_resume_filepath", metavar="FILE", help="a CSV to go on from and append to; plot reads it")
    add(
        "--save_failure",
        metavar="FILE",
        help="write the lightest failing error: a shot in stim's dets format, or for a code the error itself",
    )
    add("--json", action="store_true", help="print one JSON object, which plot reads too")
    add("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> None:
    refuse_to_overwrite(
        argparse.Namespace(events=None, dem=arguments.dem, circuit=arguments.circuit),
        {"--save_resume_filepath": arguments.save_resume_filepath, "--save_failure": arguments.save_failure},
    )
    name, source = _source(arguments)
    with ExitStack() as stack:
        # Opened first, so that a wrong path is found before the work and not after it.
        stream = arguments.save_failure and stack.enter_context(atomic_output(arguments.save_failure))
        result = estimate(
            source,
            p=arguments.p,
            name=name,
            decoder=arguments.decoder,
            custom_decoders=_custom_decoders(arguments.custom_decoders_module_function),
            method=arguments.method,
            max_decodes=arguments.max_decodes,
            max_ratio=arguments.max_ratio,
            seed=arguments.seed,
            processes=arguments.processes,
            scheduler=arguments.scheduler,
            save_resume_filepath=arguments.save_resume_filepath,
            progress=not arguments.quiet,
        )
        print(json.dumps(_as_json(result)) if arguments.json else _as_text(result))
        for warning in result.warnings:
            warnings.warn(warning, stacklevel=1)
        if stream and result.failures:
            stream.write(f"{_failure_line(result)}\n".encode())
        elif stream:
            warnings.warn(f"no failure was found, so {arguments.save_failure} is empty", stacklevel=1)


def _source(arguments: argparse.Namespace) -> tuple[str, Any]:
    code = code_from_arguments(arguments)
    if sum(given is not None for given in (arguments.circuit, arguments.dem, code)) != 1:
        raise ValueError(
            "give one of --circuit, --dem, or a code (--code, --hx and --hz, --stabilizers, --pcm)"
        )
    if (arguments.p is None) != (code is None):
        raise ValueError(
            "a code needs --p, such as --p 0.001; a circuit or a model carries its own noise instead"
        )
    if code is not None:
        return code
    read, path = (read_circuit, arguments.circuit) if arguments.dem is None else (read_dem, arguments.dem)
    return ("stdin", read(sys.stdin.buffer)) if path == "-" else (name_of_file(path), read(path))


def _custom_decoders(entries: list[str]) -> dict[str, Any]:
    decoders: dict[str, Any] = {}
    if entries and "" not in sys.path:
        sys.path.append("")  # a module in the working folder, which an installed command does not see
    for entry in entries:
        complaint = f"--custom_decoders_module_function {entry}"
        if entry.count(":") != 1:
            raise ValueError(f"{complaint}: expected MODULE:FUNCTION, such as my_decoders:sinter_decoders")
        try:
            function = pkgutil.resolve_name(entry)
        except (ImportError, AttributeError, ValueError) as error:
            raise ValueError(f"{complaint}: {error}") from None
        if not callable(function) or not isinstance(found := function(), dict):
            raise ValueError(f"{complaint}: expected a function that returns a dict of decoders by name")
        decoders |= found
    return decoders


def _failure_line(result: Estimate) -> str:
    failure = result.failures[0]
    if "circuit" in result.metadata:
        fired, flipped = np.flatnonzero(failure.syndrome), np.flatnonzero(failure.observables)
        return " ".join(["shot", *(f"D{index}" for index in fired), *(f"L{index}" for index in flipped)])
    return pauli_string(failure.error) if "k" in result.metadata else "".join(map(str, failure.error))


def _as_json(result: Estimate) -> dict[str, Any]:
    failure = None
    if result.failures:
        lightest = result.failures[0]
        parts = {
            "faults": lightest.error,
            "detectors": lightest.syndrome,
            "observables": lightest.observables,
        }
        failure = {key: np.flatnonzero(part).tolist() for key, part in parts.items()}
    return {
        **summary(result),
        "failure": failure and {**failure, "text": _failure_line(result)},
        "decoder": result.decoder,
        "metadata": result.metadata,
    }


def _as_text(result: Estimate) -> str:
    name, p = experiment_name(result.metadata), result.metadata.get("p")
    strength = "" if p is None or "p=" in name else f" at p = {p}"
    weight = result.lightest_failure
    lightest = "none found" if weight is None else f"{weight} fault" + "s" * (weight != 1)
    return "\n".join(
        [
            f"{name}{strength}, decoded by {result.decoder}",
            f"logical errors per shot  {result.rate:.2e}",
            f"95% interval             {result.low:.2e} to {result.high:.2e}",
            f"method                   {result.method}",
            f"decodes                  {result.decodes:,}",
            f"lightest failure         {lightest}",
        ]
    )
