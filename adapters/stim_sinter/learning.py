"""Learning a stim detector error model from detection events."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np
import stim

from factorbp.limits import refuse_above
from factorbp.qec.models.learning.learn import learn_model
from factorbp.qec.stabilizer import arrays
from factorbp.validation import require_choice, require_count

from ..formats.files import Source
from ..formats.shot_layout import ShotLayout
from ..formats.shots import SHOT_FORMATS, read_shots
from ..progress import progress_bar
from .fault_origins import FaultOrigins
from .learned_model import LearnedModel
from .stim_sources import circuit_or_dem, decomposed_dem

MAX_ERRORS = 2_000_000


def learn(
    source: stim.Circuit | stim.DetectorErrorModel | Source,
    events: Any,
    *,
    format: str = "b8",
    bit_packed: bool = False,
    appended_observables: bool = False,
    allow_gauge_detectors: bool = False,
    new_faults: bool = True,
    seed: int = 0,
    progress: bool = False,
) -> LearnedModel:
    """Fit an error model to an experiment's detection events. No observable flips are needed.

    Args:
        source: the rough model to start from: a noisy `stim.Circuit`, a `stim.DetectorErrorModel`, or a
            file that holds either.
        events: (shots, detectors), 1 where a detector fired; an iterator of such arrays; or a path or an
            open file. They are read once, and memory does not grow with their number.
        format: stim's name for the format of a file.
        bit_packed: arrays are (shots, ceil(detectors / 8)) uint8, in stim's little-endian order.
        appended_observables: each shot ends with its observables, which are skipped.
        allow_gauge_detectors: accept a circuit with detectors that are random even without noise.
        new_faults: add faults that the model lacks, where held-out shots support them.
        seed: decides which shots are held out.
        progress: show progress on standard error.

    Returns:
        A `LearnedModel`, with the fitted model as `.dem` and an account of the fit as `.report()`.

    Example:
        >>> device = stim.DetectorErrorModel("error(0.2) D0 D1\\nerror(0.05) D1 L0")
        >>> events, _, _ = device.compile_sampler(seed=1).sample(100_000)
        >>> rough = stim.DetectorErrorModel("error(0.1) D0 D1\\nerror(0.1) D1 L0")
        >>> [round(error.args_copy()[0], 2) for error in adapters.learn(rough, events).dem]
        [0.2, 0.05]
    """
    require_choice("format", format, SHOT_FORMATS)
    seed = require_count("seed", seed, 0)
    given = circuit_or_dem(source)
    circuit = given if isinstance(given, stim.Circuit) else None
    dem = given if circuit is None else decomposed_dem(circuit, allow_gauge_detectors=allow_gauge_detectors)
    refuse_above(dem.num_errors, MAX_ERRORS, "errors in a model to learn")
    origins = FaultOrigins(dem, circuit=circuit)
    model = origins.model
    coordinates = origins.dem.get_detector_coordinates()
    # `stim detect` writes observables into dets unasked, and there their labels tell them apart.
    appended = appended_observables or (format == "dets" and _is_file(events))
    layout = ShotLayout(detectors=model.num_detectors, observables=model.num_observables * appended)
    batches = read_shots(events, format, layout) if _is_file(events) else _batches(events, layout, bit_packed)
    with progress_bar("learning", 1.0, enabled=progress) as report, closing(batches):
        learned = learn_model(
            model,
            (batch[:, : model.num_detectors] for batch in batches),
            coordinates=[coordinates[detector] for detector in range(model.num_detectors)],
            new_faults=new_faults,
            seed=seed,
            progress=report,
        )
        return LearnedModel(origins, learned)


def _is_file(events: object) -> bool:
    return isinstance(events, str | os.PathLike) or hasattr(events, "read")


def _batches(events: Any, layout: ShotLayout, bit_packed: bool) -> Generator[np.ndarray, None, None]:
    """Checked bool arrays of bounded size, so that a large or memory-mapped array is never copied whole."""
    if isinstance(events, list | tuple) and events and all(getattr(part, "ndim", 0) == 2 for part in events):
        events = iter(events)
    columns = -(-layout.width // 8) if bit_packed else layout.width
    for part in events if isinstance(events, Iterator) else [events]:
        # An array of the wrong shape is passed whole, to be refused by its true shape.
        fits = isinstance(part, np.ndarray) and part.shape[1:] == (columns,)
        for piece in np.array_split(part, len(part) // layout.batch_shots + 1) if fits else [part]:
            yield arrays.binary_rows(piece, layout.width, "events", bit_packed=bit_packed)
