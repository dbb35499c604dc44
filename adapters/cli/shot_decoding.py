"""What `predict` and `count_mistakes` share: their flags, and decoding a stream of shots."""

import argparse
import os
import stat
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import IO, TYPE_CHECKING, NamedTuple

from ..formats.files import source_name
from ..formats.shot_layout import Bits, ShotLayout
from ..formats.shots import SHOT_FORMATS, read_shots
from ..progress import progress_bar

if TYPE_CHECKING:
    from factorbp.qec.decoders.decoder import Decoder


class DecodedBatch(NamedTuple):
    predicted: Bits
    appended: Bits  # the observables that came with the detection events, if any


def add_format_argument(parser: argparse.ArgumentParser, flag: str, default: str) -> None:
    parser.add_argument(
        flag,
        type=str.lower,
        choices=SHOT_FORMATS,
        default=default,
        help=f"a stim format (default: {default})",
    )


def add_decoding_arguments(parser: argparse.ArgumentParser, *, in_format: str) -> None:
    model = parser.add_mutually_exclusive_group(required=True)
    model.add_argument("--dem", metavar="FILE", help="a stim detector error model")
    model.add_argument("--circuit", metavar="FILE", help="a noisy stim circuit")
    parser.add_argument(
        "--in", dest="events", metavar="FILE", default="-", help="detection events (default: standard input)"
    )
    add_format_argument(parser, "--in_format", in_format)
    parser.add_argument(
        "--in_includes_appended_observables",
        action="store_true",
        help="each shot ends with its observables, as from 'stim detect --append_observables'",
    )
    parser.add_argument(
        "--decoder",
        metavar="NAME",
        default="factorbp",
        help="a preset: factorbp (default), factorbp-fast, factorbp-accurate, ...",
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seeds the decoder (default: 0)")
    parser.add_argument("--threads", metavar="N", type=int, help="decoding threads (default: one a core)")


class ShotDecoding:
    """The decoder and the input that the flags name. `resources` closes what this opens."""

    def __init__(self, arguments: argparse.Namespace, resources: ExitStack) -> None:
        self._arguments = arguments
        self._resources = resources
        self._events = open_input(arguments.events, resources)
        self._decoder, self._detectors, observables = _build_decoder(arguments)
        self.predictions = ShotLayout(observables=observables)
        # `stim detect` writes observables into dets unasked, and there their labels tell them apart.
        appended = arguments.in_includes_appended_observables or arguments.in_format == "dets"
        self._layout = ShotLayout(detectors=self._detectors, observables=observables if appended else 0)
        self.batch_shots = min(self._layout.batch_shots, self.predictions.batch_shots)

    def batches(self, *, show_progress: bool = True) -> Iterator[DecodedBatch]:
        size = _file_size(self._events)
        report = self._resources.enter_context(progress_bar("decoding", size, enabled=show_progress))
        reader = read_shots(
            self._events, self._arguments.in_format, self._layout, batch_shots=self.batch_shots
        )
        shots = unexplained = 0
        for bits in self._resources.enter_context(closing(reader)):
            result = self._decoder.decode_batch(bits[:, : self._detectors])
            shots += len(bits)
            unexplained += len(bits) - int(result.converged.sum())
            report(self._bytes_decoded(shots) if size else shots, f"{shots:,} shots")
            yield DecodedBatch(result.observables, bits[:, self._detectors :])
        if not shots:
            warnings.warn(f"{source_name(self._events)} holds no shots", stacklevel=1)
        if unexplained:
            warnings.warn(
                f"in {unexplained} of {shots} shots the decoder found no faults that explain the detection "
                "events; their predictions are guesses",
                stacklevel=1,
            )

    def _bytes_decoded(self, shots: int) -> int:
        # Reading runs a megabyte ahead of decoding, which in a packed format is a great many shots.
        if self._arguments.in_format in ("b8", "ptb64"):
            return min(self._events.tell(), shots * -(-self._layout.width // 8))
        return self._events.tell()


def open_input(path: str, resources: ExitStack) -> IO[bytes]:
    if path != "-":
        return resources.enter_context(open(path, "rb"))
    if sys.stdin.buffer.isatty():
        warnings.warn("waiting for shots from the terminal; to read a file, pass --in", stacklevel=1)
    return sys.stdin.buffer


def _build_decoder(arguments: argparse.Namespace) -> tuple["Decoder", int, int]:
    # Imported late, so that --help and a wrong flag do not wait for numba.
    from factorbp.qec.cascade.presets import resolve_stages
    from factorbp.qec.decoders.decoder import Decoder

    from ..formats.stim_files import read_circuit, read_dem
    from ..stim_sinter.error_models import from_stim

    stages = resolve_stages(arguments.decoder, {})
    model = from_stim(read_circuit(arguments.circuit) if arguments.dem is None else read_dem(arguments.dem))
    decoder = Decoder(model, stages, seed=arguments.seed, threads=arguments.threads)
    return decoder, model.num_detectors, model.num_observables


def _file_size(handle: IO[bytes]) -> int | None:
    try:
        status = os.fstat(handle.fileno())
    except OSError:  # a stream in memory
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None
