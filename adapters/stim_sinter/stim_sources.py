"""A circuit or a detector error model as stim's own objects, with their coordinates, tags and `^` parts."""

import os
from contextlib import suppress

import stim

from ..formats.files import Source, source_name
from ..formats.stim_files import check_circuit, checked_model_text, read_circuit_or_dem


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


def dem_of(
    source: stim.Circuit | stim.DetectorErrorModel, *, decompose: bool = False
) -> stim.DetectorErrorModel:
    """With `decompose`, a circuit's errors are split into edges for matching, if all of them can be."""
    if isinstance(source, stim.DetectorErrorModel):
        return source
    if decompose:
        with suppress(ValueError, IndexError):
            return source.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    try:
        return source.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        raise ValueError(f"stim cannot make an error model of the circuit: {error}") from None
