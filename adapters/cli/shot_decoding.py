"""What `predict` and `count_mistakes` share: their flags, and decoding a stream of shots."""

import argparse
import os
import stat
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from typing import IO, TYPE_CHECKING, NamedTuple

from ..formats.files import Target, source_name
from ..formats.shot_layout import Bits, ShotLayout
from ..formats.shots import SHOT_FORMATS, read_shots
from ..progress import progress_bar

if TYPE_CHECKING:
    from factorbp.qec.decoders.decoder import Decoder
    from factorbp.qec.decoders.result import BatchResult
    from factorbp.qec.models.error_model import ErrorModel


class DecodedBatch(NamedTuple):
    result: "BatchResult"
    appended: Bits  # the observables that came with the detection events, if any


def add_format_argument(parser: argparse.ArgumentParser, flag: str, default: str) -> None:
    parser.add_argument(
        flag,
        type=str.lower,
        choices=SHOT_FORMATS,
        default=default,
        help=f"a stim format (default: {default})",
    )


def add_gauge_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--allow_gauge_detectors",
        action="store_true",
        help="accept a circuit with detectors that are random even without noise, as stim does",
    )


def add_decoding_arguments(parser: argparse.ArgumentParser, *, in_format: str) -> None:
    model = parser.add_mutually_exclusive_group(required=True)
    model.add_argument("--dem", metavar="FILE", help="a stim detector error model")
    model.add_argument("--circuit", metavar="FILE", help="a noisy stim circuit")
    add_gauge_argument(parser)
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
    parser.add_argument("--threads", metavar="N", type=int, help="decoding threads (default: one per core)")


class ShotDecoding:
    """The decoder and the input that the flags name. `resources` closes what this opens."""

    def __init__(self, arguments: argparse.Namespace, resources: ExitStack) -> None:
        self._arguments = arguments
        self._resources = resources
        self._events = open_input(arguments.events, resources)
        self._decoder, self._model = _build_decoder(arguments)
        self._detectors, observables = self._model.num_detectors, self._model.num_observables
        self.predictions = ShotLayout(observables=observables)
        # `stim detect` writes observables into dets unasked, and there their labels tell them apart.
        appended = arguments.in_includes_appended_observables or arguments.in_format == "dets"
        self._layout = ShotLayout(detectors=self._detectors, observables=observables if appended else 0)
        self.batch_shots = min(self._layout.batch_shots, self.predictions.batch_shots)
        self.decoding_seconds = 0.0

    def warm_up(self) -> None:
        """Load the kernels and build the graphs that the first shots would otherwise wait for."""
        self._decoder.decode_batch(self._model.checks[:, :1].T.toarray())

    def batches(self, *, show_progress: bool = True, **requests: bool) -> Iterator[DecodedBatch]:
        """`requests` are options of `decode_batch`."""
        size = _file_size(self._events)
        report = self._resources.enter_context(progress_bar("decoding", size, enabled=show_progress))
        reader = read_shots(
            self._events, self._arguments.in_format, self._layout, batch_shots=self.batch_shots
        )
        shots = unexplained = 0
        for bits in self._resources.enter_context(closing(reader)):
            start = time.perf_counter()
            result = self._decoder.decode_batch(bits[:, : self._detectors], **requests)
            self.decoding_seconds += time.perf_counter() - start
            shots += len(bits)
            unexplained += len(bits) - int(result.converged.sum())
            report(self._bytes_decoded(shots) if size else shots, f"{shots:,} shots")
            yield DecodedBatch(result, bits[:, self._detectors :])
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


def output_target(path: str) -> Target:
    return sys.stdout.buffer if path == "-" else path


def error_model_from_arguments(arguments: argparse.Namespace) -> "ErrorModel":
    """The model of --circuit or --dem."""
    from ..formats.stim_files import read_circuit, read_dem
    from ..stim_sinter.error_models import circuit_error_model, from_stim

    if arguments.dem is not None:
        return from_stim(read_dem(arguments.dem))
    circuit, gauges = read_circuit(arguments.circuit), arguments.allow_gauge_detectors
    return from_stim(circuit_error_model(circuit, arguments.circuit, allow_gauge_detectors=gauges))


def refuse_to_overwrite(arguments: argparse.Namespace, outputs: Mapping[str, str | None]) -> None:
    """Refuse an output that is also an input or another output. `outputs` maps flags to paths."""
    inputs = {"--in": arguments.events, "--dem": arguments.dem, "--circuit": arguments.circuit}
    inputs["--obs_in"] = getattr(arguments, "obs_in", None)
    taken = {flag: path for flag, path in inputs.items() if path not in (None, "-") and os.path.isfile(path)}
    for flag, path in outputs.items():
        if path is None or (os.path.exists(path) and not os.path.isfile(path)):
            continue
        for other_flag, other in taken.items():
            both_exist = "-" not in (path, other) and os.path.exists(path) and os.path.exists(other)
            if os.path.realpath(path) == os.path.realpath(other) or (
                both_exist and os.path.samefile(path, other)
            ):
                what = "standard output" if path == "-" else other
                raise ValueError(f"{flag} and {other_flag} both name {what}; write to another file")
        taken[flag] = path


def _build_decoder(arguments: argparse.Namespace) -> tuple["Decoder", "ErrorModel"]:
    # Imported late, so that --help and a wrong flag do not wait for numba.
    from factorbp.qec.cascade.presets import resolve_stages
    from factorbp.qec.decoders.decoder import Decoder

    stages = resolve_stages(arguments.decoder, {})
    model = error_model_from_arguments(arguments)
    return Decoder(model, stages, seed=arguments.seed, threads=arguments.threads), model


def _file_size(handle: IO[bytes]) -> int | None:
    try:
        status = os.fstat(handle.fileno())
    except OSError:  # a stream in memory
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None
