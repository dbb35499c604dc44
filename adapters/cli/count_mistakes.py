"""Count the shots in which any observable is predicted wrongly, and print "mistakes / shots".

Example:
  stim detect --in memory.stim --shots 1000 --out events.01 --obs_out flips.01
  factorbp count_mistakes --circuit memory.stim --in events.01 --obs_in flips.01
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import zip_longest

import numpy as np

from ..formats.files import atomic_output
from ..formats.shot_layout import Bits
from ..formats.shots import read_shots
from .shot_decoding import (
    ShotDecoding,
    add_decoding_arguments,
    add_format_argument,
    open_input,
    output_target,
    refuse_to_overwrite,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_decoding_arguments(parser, in_format="01")
    parser.add_argument(
        "--obs_in", metavar="FILE", help="the true observable flips, unless they are appended"
    )
    add_format_argument(parser, "--obs_in_format", "01")
    parser.add_argument("--out", metavar="FILE", default="-", help="the count (default: standard output)")
    parser.add_argument("--time", action="store_true", help="print the decoding time to standard error")


def run(arguments: argparse.Namespace) -> None:
    if arguments.obs_in is None and not arguments.in_includes_appended_observables:
        raise ValueError(
            "no true observables to compare with; pass --obs_in or --in_includes_appended_observables"
        )
    if arguments.obs_in == arguments.events == "-":
        raise ValueError("--in and --obs_in cannot both be standard input; name a file for one of them")
    refuse_to_overwrite(arguments, {"--out": arguments.out})
    mistakes = shots = 0
    # The output is opened first, so that a path that cannot be written does not cost the whole run.
    with atomic_output(output_target(arguments.out)) as out, ExitStack() as resources:
        truth = None if arguments.obs_in is None else open_input(arguments.obs_in, resources)
        decoding = ShotDecoding(arguments, resources)
        if arguments.time:
            decoding.warm_up()
        pairs: Iterator[tuple[Bits, Bits]] = (
            (result.observables, appended) for result, appended in decoding.batches()
        )
        if truth is not None:
            reader = read_shots(
                truth, arguments.obs_in_format, decoding.predictions, batch_shots=decoding.batch_shots
            )
            pairs = _in_step((predicted for predicted, _ in pairs), resources.enter_context(closing(reader)))
        for predicted, actual in pairs:
            mistakes += int((predicted != actual).any(axis=1).sum())
            shots += len(predicted)
        resources.close()  # ends the progress bar, which may share the screen
        out.write(f"{mistakes} / {shots}\n".encode())
    if arguments.time:
        microseconds = 1e6 * decoding.decoding_seconds
        print(f"Total decoding time: {microseconds:.0f}us", file=sys.stderr)
        print(f"Decoding time per shot: {microseconds / max(shots, 1):.6g}us", file=sys.stderr)


def _in_step(predictions: Iterator[Bits], truths: Iterator[Bits]) -> Iterator[tuple[Bits, Bits]]:
    shots = 0
    for predicted, actual in zip_longest(predictions, truths, fillvalue=np.empty((0, 0), np.bool_)):
        shots += min(len(predicted), len(actual))
        if len(predicted) != len(actual):
            short, long = ("--in", "--obs_in") if len(predicted) < len(actual) else ("--obs_in", "--in")
            raise ValueError(
                f"{short} ends after {shots} shots, but {long} has more; they must hold the same shots"
            )
        yield predicted, actual
