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
_DETECTORS_NAMED = 10


def from_stim(
    source: stim.Circuit | stim.DetectorErrorModel | Source, *, allow_gauge_detectors: bool = False
) -> ErrorModel:
    """The error model of a stim circuit, a detector error model, or a file that holds either.

    The parts of a decomposed error are joined again, and errors that flip the same detectors and
    observables become one fault. Faults are sorted by their detectors, so the result does not depend on
    how the model was written. Channels with disjoint cases go through stim's approximation as
    independent errors.

    Args:
        source: a `stim.Circuit`, a `stim.DetectorErrorModel`, a path or an open file.
        allow_gauge_detectors: whether a circuit may have detectors that are random even without noise. As
            in stim, each such degree of freedom becomes a fault of probability 1/2.

    Returns:
        An `ErrorModel` with stim's numbering of detectors and observables.

    Example:
        >>> adapters.from_stim(stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.2) D0 D1"))
        <ErrorModel: 2 detectors, 1 observables, 2 faults>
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
        model = circuit_error_model(model, name, allow_gauge_detectors=allow_gauge_detectors)
    return flat_error_model(model, name)


def circuit_error_model(
    circuit: stim.Circuit, name: str, *, allow_gauge_detectors: bool = False
) -> stim.DetectorErrorModel:
    """stim's error model of a circuit within the size limits, or a ValueError that says why there is none."""
    check_circuit(circuit, name)
    try:
        return circuit.detector_error_model(
            approximate_disjoint_errors=True, allow_gauge_detectors=allow_gauge_detectors
        )
    except (ValueError, IndexError) as error:
        reason = str(error)
    if "non-deterministic detectors" in reason and (gauges := _gauge_detectors(circuit, name)):
        listed = ", ".join(f"D{detector}" for detector in gauges[:_DETECTORS_NAMED])
        more = f" and {len(gauges) - _DETECTORS_NAMED} more" * (len(gauges) > _DETECTORS_NAMED)
        raise ValueError(
            f"{name} has non-deterministic (gauge) detectors, which are random even without noise: "
            f"{listed}{more}. If that is intended, pass --allow_gauge_detectors "
            "(allow_gauge_detectors=True in Python)"
        )
    raise ValueError(f"stim cannot make an error model of {name}: {reason}")


def _gauge_detectors(circuit: stim.Circuit, name: str) -> list[int]:
    """All of them, where stim's message stops at the first gauge. None if an observable is random too."""
    try:
        gauges = circuit.without_noise().detector_error_model(allow_gauge_detectors=True)
    except (ValueError, IndexError):
        return []
    return np.unique(_read_errors(gauges, name)[0].indices).tolist()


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
