"""Error models from stim's circuits and detector error models."""

import os
import re
from collections.abc import Iterator

import numpy as np
import stim
from scipy import sparse

from factorbp.kernels.sparse_columns import modulo_two
from factorbp.qec.models.error_model import ErrorModel

from ..formats.files import Source, source_name
from ..formats.stim_files import check_circuit, checked_model_text, read_circuit_or_dem
from .repeat_blocks import flat_error_model

_CHUNK_CHARACTERS = 1 << 20
_DECLARATION = re.compile(r"detector.*|logical_observable.*")
_ERROR_MARK, _OBSERVABLE_MARK = -1, -2


def from_stim(source: stim.Circuit | stim.DetectorErrorModel | Source) -> ErrorModel:
    """The error model of a stim circuit, a detector error model, or a file that holds either.

    The parts of a decomposed error are joined again, and errors that flip the same detectors and
    observables become one fault. Faults are sorted by their detectors, so the result does not depend on
    how the model was written. Channels with disjoint cases go through stim's approximation as
    independent errors.
    """
    name = "the circuit" if isinstance(source, stim.Circuit) else "the detector error model"
    if isinstance(source, stim.Circuit | stim.DetectorErrorModel):
        model = source
    elif isinstance(source, str) and ("\n" in source or source.startswith("error(")):
        raise ValueError("from_stim takes a string as a path; parse text with stim first")
    elif isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        model, name = read_circuit_or_dem(source), source_name(source)
    else:
        raise TypeError(
            f"from_stim got a {type(source).__name__}; "
            "expected a stim.Circuit, a stim.DetectorErrorModel, a path or an open file."
        )
    if isinstance(model, stim.Circuit):
        check_circuit(model, name)
        try:
            model = model.detector_error_model(approximate_disjoint_errors=True)
        except (ValueError, IndexError) as error:
            raise ValueError(f"stim cannot make an error model of {name}: {error}") from None
    return flat_error_model(model, name)


def _read_errors(model: stim.DetectorErrorModel, name: str) -> tuple[sparse.csc_array, np.ndarray]:
    """A column for each error instruction, with observables below the detectors, and its probability."""
    detectors, observables = model.num_detectors, model.num_observables
    parts = [_tokenise(chunk, detectors, observables) for chunk in _flat_chunks(model, name)]
    columns, probabilities = zip(*parts, strict=True)
    return sparse.hstack(columns, format="csc"), np.concatenate(probabilities)


def _flat_chunks(model: stim.DetectorErrorModel, name: str) -> Iterator[str]:
    """The flattened text as at least one run of whole lines."""
    text = checked_model_text(model, name)
    if "repeat" in text or "shift_detectors" in text:
        del text
        text = str(model.without_tags().flattened())
    start = 0
    while (end := text.find("\n", start + _CHUNK_CHARACTERS)) >= 0:
        yield text[start:end]
        start = end
    yield text[start:]


def _tokenise(text: str, detectors: int, observables: int) -> tuple[sparse.csc_array, np.ndarray]:
    """Rewrite the text as numbers for numpy to read, far faster than visiting stim's target objects.

    `error(0.1) D3 ^ L0` becomes `-1 0.1 3 -2 0`.
    """
    text = (
        _DECLARATION.sub("", text).replace("error(", f"{_ERROR_MARK} ").replace("L", f"{_OBSERVABLE_MARK} ")
    )
    text = text.translate(str.maketrans("", "", "D^)")).strip()
    numbers = np.fromstring(text, sep=" ")
    errors = np.flatnonzero(numbers == _ERROR_MARK)
    numbers[np.flatnonzero(numbers == _OBSERVABLE_MARK) + 1] += detectors
    is_target = numbers >= 0
    is_target[errors + 1] = False
    rows = numbers[is_target].astype(np.int32)
    starts = np.append(np.cumsum(is_target)[errors], rows.size).astype(np.int32)
    columns = sparse.csc_array(
        (np.ones(rows.size, np.uint8), rows, starts), shape=(detectors + observables, errors.size)
    )
    return modulo_two(columns), numbers[errors + 1]
