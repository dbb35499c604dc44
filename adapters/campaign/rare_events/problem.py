"""What is estimated: a model with a decoder. It is sent to workers, where it becomes a judge of errors."""

import contextlib
import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import stim
from scipy import sparse

from factorbp.qec.models.error_model import ErrorModel
from factorbp.qec.models.pauli_model import PauliModel
from factorbp.qec.stabilizer.stabilizer_code import StabilizerCode
from factorbp.validation import require_number

from ...formats.stim_files import check_circuit, checked_model_text, read_circuit_or_dem
from ...stim_sinter.error_models import from_stim
from ...stim_sinter.sinter_decoder import SinterDecoder
from ..tasks.identity import fingerprint
from ..tasks.names import circuit_metadata, experiment_name
from ..tasks.sweep import Noise, sweep
from .decoders import build, find_decoder
from .erasures import exclusive_sites
from .faults import Faults


@dataclass(frozen=True)
class Problem:
    model: ErrorModel | PauliModel
    sites: np.ndarray | None
    """See `Faults`."""
    dem: str | None
    """What a sinter decoder is built from, if the model came from stim."""
    metadata: dict[str, Any]
    decoder_name: str
    decoder: Any
    identity: str

    def __str__(self) -> str:
        return f"{experiment_name(self.metadata)} with {self.decoder_name}"


class Judge:
    """A problem with its decoder built."""

    def __init__(self, problem: Problem) -> None:
        self.faults = Faults(problem.model, problem.sites)
        decoder = problem.decoder
        if isinstance(decoder, SinterDecoder):
            decoder = copy.deepcopy(decoder)  # a hook may write to itself
        try:
            self._verdicts = build(decoder, problem.model, problem.dem, is_code="code" in problem.metadata)
        except ValueError as error:
            raise ValueError(f"{problem}: {error}") from error

    def focused(self, quietness: float | None) -> "Judge":
        focused = copy.copy(self)
        focused.faults = self.faults.focused(quietness)
        return focused

    def fails(self, errors: np.ndarray) -> np.ndarray:
        if not len(errors):
            return np.zeros(0, bool)
        detectors, observables = self.faults.symptoms(errors)
        if (spare := 8 - detectors.shape[1] - observables.shape[1]) < 0:
            return self._verdicts(detectors, observables)
        # The errors of a small model often repeat a shot, which is then decoded once.
        words = np.hstack([detectors, observables, np.zeros((len(errors), spare), np.uint8)]).view(np.uint64)
        _, firsts, places = np.unique(words[:, 0], return_index=True, return_inverse=True)
        return self._verdicts(detectors[firsts], observables[firsts])[places]


def pose(
    source: Any,
    *,
    name: str | None,
    p: float | None,
    noise: Noise | None,
    decoder: Any,
    custom_decoders: Mapping[str, Any] | None,
) -> Problem:
    """The arguments are those of `estimate`."""
    decoder_name, decoder, decoder_identity = find_decoder(decoder, custom_decoders)
    dem = sites = None
    if isinstance(source, stim.Circuit | stim.DetectorErrorModel | os.PathLike | ErrorModel | PauliModel) or (
        isinstance(source, str) and p is None
    ):
        if p is not None or noise is not None:
            raise ValueError("p and noise apply to codes only; a circuit or a model carries its own noise")
        model: ErrorModel | PauliModel
        if isinstance(source, ErrorModel | PauliModel):
            kind = "code" if isinstance(source, PauliModel) else "circuit"
            model, metadata = source, {kind: name or f"model-{_digest(source)[:8]}"}
        else:
            model, sites, dem, metadata = _from_stim(
                source, name, decompose=not isinstance(decoder, SinterDecoder)
            )
    else:
        model, metadata = _from_code(source, name, p, noise)
    _refuse_unfit(model, experiment_name(metadata))
    identity = fingerprint([_digest(model), sites, dem, metadata, decoder_identity])
    return Problem(model, sites, dem, metadata, decoder_name, decoder, identity)


def _digest(model: ErrorModel | PauliModel) -> str:
    matrices = [model.code.checks] if isinstance(model, PauliModel) else [model.checks, model.observables]
    return fingerprint([*matrices, model.probabilities.tobytes()])


def _from_stim(
    source: Any, name: str | None, *, decompose: bool
) -> tuple[ErrorModel, np.ndarray | None, str, dict[str, Any]]:
    if isinstance(source, str | os.PathLike):
        name = name or name_of_file(source)
        source = read_circuit_or_dem(source)
    circuit = source if isinstance(source, stim.Circuit) else stim.Circuit()
    if source is circuit:
        check_circuit(circuit, name or "the circuit")
        source = _error_model_of(circuit, name or "the circuit", decompose)
    checked_model_text(source, name or "the detector error model")
    model = from_stim(source)
    metadata = circuit_metadata(name or f"model-{_digest(model)[:8]}", circuit)
    return model, exclusive_sites(circuit, model), str(source), metadata


def name_of_file(path: str | os.PathLike[str]) -> str:
    return Path(path).name.removesuffix(".gz").removesuffix(".stim").removesuffix(".dem")


def _error_model_of(circuit: stim.Circuit, name: str, decompose: bool) -> stim.DetectorErrorModel:
    """As sinter makes it for a decoder: with errors split into graphlike parts, if they all can be."""
    if decompose:
        with contextlib.suppress(ValueError, IndexError):
            return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    try:
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        raise ValueError(f"stim cannot make an error model of {name}: {error}") from None


def _from_code(
    code: Any, name: str | None, p: float | None, noise: Noise | None
) -> tuple[ErrorModel | PauliModel, dict[str, Any]]:
    if not isinstance(code, str | StabilizerCode | np.ndarray | list) and not sparse.issparse(code):
        raise TypeError(
            f"cannot estimate the failures of a {type(code).__name__}; expected a stim circuit or error "
            "model, the path of one, an ErrorModel, or a code with p"
        )
    if p is None:
        raise ValueError("a code needs a noise strength p, such as 0.001")
    require_number("p", p, 0, 1)
    code = np.array(code) if isinstance(code, list) else code
    (task,) = sweep((), [code] if name is None else {name: code}, p, noise, "factorbp")
    model = task.experiment.model()
    if isinstance(model, ErrorModel):  # a classical code, all of whose bits must come out right
        bits = sparse.eye_array(model.num_faults, dtype=np.uint8)
        model = ErrorModel(model.checks, model.probabilities, observables=bits)
    return model, task.metadata


def _refuse_unfit(model: ErrorModel | PauliModel, name: str) -> None:
    if isinstance(model, PauliModel):
        if model.code.k == 0:
            raise ValueError(f"{name} has no logical qubit, so it has no logical error rate")
        if model.sample(0)[1] is not None:
            raise ValueError("estimate takes Pauli noise only; measure a code under erasure with simulate")
    elif model.num_observables == 0:
        raise ValueError(
            f"{name} has no observable, so no shot can fail; add one, as with OBSERVABLE_INCLUDE"
        )
    faults = Faults(model)
    if not faults.observables.nnz:
        raise ValueError(f"{name} cannot fail: no fault that is left to chance flips an observable")
