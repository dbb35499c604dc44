"""Finds a decoder by its name, and builds it into a function that says which shots it fails on."""

import contextlib
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from factorbp.qec.cascade.presets import PRESETS
from factorbp.qec.decoders.decoder import Decoder
from factorbp.qec.models.error_model import ErrorModel
from factorbp.qec.models.pauli_model import PauliModel

from ...stim_sinter.sinter_decoder import SinterDecoder
from ..tasks.identity import fingerprint
from ..tasks.names import as_text
from ..tasks.sweep import sweep
from .faults import pauli_faults

Verdicts = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Says which shots fail, given their packed detectors and observables. A discarded shot does not."""


def find_decoder(decoder: Any, custom: Mapping[str, Any] | None) -> tuple[str, Any, str]:
    """The decoder's name, the sinter decoder itself, and the identity that results are stored under."""
    name = None
    if isinstance(decoder, str):
        known = {**sinter.BUILT_IN_DECODERS, **dict.fromkeys(PRESETS), **(custom or {})}
        if decoder not in known:
            raise ValueError(f"no decoder is named {decoder!r}; the names are {', '.join(map(str, known))}")
        name, decoder = decoder, SinterDecoder(decoder) if known[decoder] is None else known[decoder]
    if isinstance(decoder, SinterDecoder):
        # Whatever makes `simulate` begin a new task for this decoder changes this id too.
        (task,) = sweep((), "five_qubit", 0.1, None, decoder if name is None else {name: decoder})
        return task.decoder_name, decoder, task.strong_id()
    if isinstance(decoder, type) or not any(
        hasattr(decoder, method) for method in ("compile_decoder_for_dem", "decode_via_files")
    ):
        raise TypeError(
            f"a decoder must be a name or an instance of sinter.Decoder, got {decoder!r:.60}; "
            "a sinter.Sampler draws its own shots, and so cannot be given chosen errors"
        )
    kind = type(decoder)
    settings = None
    with contextlib.suppress(ValueError):  # a decoder that does not pickle is known by its class and name
        settings = fingerprint(decoder)
    name = as_text(name or kind.__name__)
    packages = kind.__module__.partition(".")[0], name.partition("-")[0]
    return name, decoder, fingerprint([name, kind, settings, *map(_version, packages)])


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        return None


def build(decoder: Any, model: ErrorModel | PauliModel, dem: str | None, *, is_code: bool) -> Verdicts:
    """`dem` is the model as stim wrote it, if it came from stim."""
    if isinstance(decoder, SinterDecoder) and dem is None:
        built = Decoder(model, decoder.stages, seed=decoder.seed, threads=1)
        return partial(_judge_directly, built, decoder.discard_below, is_code)
    parsed = stim.DetectorErrorModel(_as_dem(model) if dem is None else dem)
    if hasattr(decoder, "compile_decoder_for_dem"):
        with contextlib.suppress(NotImplementedError):
            compiled = decoder.compile_decoder_for_dem(dem=parsed)
            return partial(_judge_predictions, compiled.decode_shots_bit_packed)
    return partial(_judge_predictions, partial(_predict_via_files, decoder, parsed))


def _judge_directly(
    decoder: Decoder,
    discard_below: float | None,
    is_code: bool,
    detectors: np.ndarray,
    observables: np.ndarray,
) -> np.ndarray:
    result = decoder.decode_batch(detectors, bit_packed=True)
    wrong = (np.packbits(result.observables, axis=1, bitorder="little") != observables).any(axis=1)
    if is_code:  # as in `simulate`, a correction that leaves a check firing has failed
        wrong |= ~result.converged
    return wrong if discard_below is None else wrong & (result.confidence >= discard_below)


def _judge_predictions(
    predict: Callable[..., np.ndarray], detectors: np.ndarray, observables: np.ndarray
) -> np.ndarray:
    predictions = np.asarray(predict(bit_packed_detection_event_data=detectors))
    shots, size = observables.shape
    if predictions.dtype != np.uint8 or predictions.shape not in ((shots, size), (shots, size + 1)):
        raise ValueError(
            f"the decoder returned {predictions.dtype} of shape {predictions.shape}; "
            f"sinter expects packed predictions, uint8 of shape {(shots, size)}"
        )
    # By sinter's rule, a further byte that is not zero discards the shot.
    return (predictions[:, :size] != observables).any(axis=1) & ~predictions[:, size:].any(axis=1)


def _predict_via_files(
    decoder: Any, dem: stim.DetectorErrorModel, *, bit_packed_detection_event_data: np.ndarray
) -> np.ndarray:
    detectors = bit_packed_detection_event_data
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dem.to_file(folder / "model.dem")
        detectors.tofile(folder / "detectors.b8")
        (folder / "scratch").mkdir()
        decoder.decode_via_files(
            num_shots=len(detectors),
            num_dets=dem.num_detectors,
            num_obs=dem.num_observables,
            dem_path=folder / "model.dem",
            dets_b8_in_path=folder / "detectors.b8",
            obs_predictions_b8_out_path=folder / "predictions.b8",
            tmp_dir=folder / "scratch",
        )
        return np.fromfile(folder / "predictions.b8", np.uint8).reshape(len(detectors), -1)


def _as_dem(model: ErrorModel | PauliModel) -> str:
    """Every Y is written as X ^ Z, which matching needs."""
    flat = pauli_faults(model) if isinstance(model, PauliModel) else model
    targets = [
        " ".join([*(f"D{row}" for row in detectors), *(f"L{row}" for row in observables)])
        for detectors, observables in zip(
            flat.checks.T.tolil().rows, flat.observables.T.tolil().rows, strict=True
        )
    ]
    if isinstance(model, PauliModel):
        targets[1::3] = [
            " ^ ".join(filter(None, pair)) for pair in zip(targets[::3], targets[2::3], strict=True)
        ]
    lines = [
        f"error({chance!r}) {flipped}"
        for chance, flipped in zip(flat.probabilities.tolist(), targets, strict=True)
        if chance and flipped
    ]
    if flat.num_detectors:
        lines.append(f"detector D{flat.num_detectors - 1}")
    return "\n".join([*lines, f"logical_observable L{flat.num_observables - 1}"])
