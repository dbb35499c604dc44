"""A circuit or a detector error model as stim's own objects, with their coordinates, tags and `^` parts."""

import os

import stim

from ..formats.files import Source, source_name
from ..formats.stim_files import check_circuit, checked_model_text, read_circuit_or_dem
from .error_models import circuit_error_model


def circuit_or_dem(
    source: stim.Circuit | stim.DetectorErrorModel | Source,
) -> stim.Circuit | stim.DetectorErrorModel:
    """The object itself, or what the file holds, if it is within the size limits."""
    name = "the circuit" if isinstance(source, stim.Circuit) else "the detector error model"
    if isinstance(source, str) and ("\n" in source or source.startswith("error(")):
        raise ValueError("a string is taken as a path; parse text with stim first")
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        source, name = read_circuit_or_dem(source), source_name(source)
    if isinstance(source, stim.Circuit):
        check_circuit(source, name)
    elif isinstance(source, stim.DetectorErrorModel):
        checked_model_text(source, name)
    else:
        raise TypeError(
            "expected a stim.Circuit, a stim.DetectorErrorModel, a path or an open file; "
            f"got a {type(source).__name__}"
        )
    return source


def decomposed_dem(circuit: stim.Circuit, *, allow_gauge_detectors: bool) -> stim.DetectorErrorModel:
    """The circuit's error model, with its errors split into edges for matching if all of them can be."""
    try:
        return circuit.detector_error_model(
            decompose_errors=True,
            approximate_disjoint_errors=True,
            allow_gauge_detectors=allow_gauge_detectors,
        )
    except (ValueError, IndexError):
        return circuit_error_model(circuit, "the circuit", allow_gauge_detectors=allow_gauge_detectors)
