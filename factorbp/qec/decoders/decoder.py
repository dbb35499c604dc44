"""The decoder that users call."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...validation import require_count
from ..cascade.presets import resolve_stages
from ..cascade.warm_up import warm_up
from ..graphs.stage import Stage
from ..models.error_model import ErrorModel
from ..models.pauli_model import PauliModel
from ..stabilizer import arrays
from .pipelines import FaultSolver, QubitSolver
from .result import BatchResult, Result, first_shot
from .threads import run_slices, usable_cores

# Shots are decoded in slices, which bounds the working memory and gives threads their work.
_SLICE_SHOTS = 1024
_SLICE_BYTES = 32 << 20

# With more detectors, syndromes repeat too seldom to pay for the search.
_MAX_REPEATING_DETECTORS = 256


class Decoder:
    """Decodes the syndromes of one model. It is immutable, pickles, and may be shared by threads.

    A shot's result depends only on the model, the settings, the seed and that shot's own input.

    Args:
        model: an `ErrorModel`, or a code with its noise from `StabilizerCode.with_noise`.
        preset: a name in `PRESETS`, a `Stage` or a list of stages. The default is "factorbp", or
            "factorbp-plain" if any options are given.
        seed: for the shuffles and the hooks' random numbers.
        threads: by default, as many as the process may use.
        options: arguments of `Stage`, which change a preset of one stage.
    """

    def __init__(
        self,
        model: ErrorModel | PauliModel,
        preset: str | Stage | Sequence[Stage] | None = None,
        *,
        seed: int = 0,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(model, ErrorModel | PauliModel):
            raise TypeError(
                f"the model is of type {type(model).__name__}; expected adapters.from_stim(circuit), "
                "ErrorModel(matrix, probabilities) or code.with_noise(channel)"
            )
        require_count("seed", seed, least=0)
        if threads is not None:
            require_count("threads", threads)
        self._model, self._seed, self._threads = model, int(seed), threads
        self._stages = resolve_stages(preset, options)
        self._solver = (
            FaultSolver(model, self._stages, self._seed)
            if isinstance(model, ErrorModel)
            else QubitSolver(model, self._stages, self._seed)
        )
        self._formulation = self._solver.formulation
        if len(self._stages) > 1:
            warm_up(self._solver.first_cascade)

    @property
    def model(self) -> ErrorModel | PauliModel:
        return self._model

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self._stages

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), seed=self._seed, threads=self._threads), (self._model, self._stages)

    def decode(
        self, syndrome: ArrayLike, *, priors: ArrayLike | None = None, beliefs: bool = False
    ) -> Result:
        """Decode one shot: `(detectors,)` of 0 and 1, with 1 where the check fired.

        `priors` replaces the model's probabilities for this shot, and has their shape.
        """
        count = self._formulation.detectors.shape[0]
        if np.shape(syndrome) != (count,):
            raise ValueError(
                f"the syndrome has shape {np.shape(syndrome)}; expected ({count},). "
                "For many shots, use decode_batch."
            )
        batch = self.decode_batch(
            np.asarray(syndrome)[None], priors=priors, corrections=True, beliefs=beliefs
        )
        return first_shot(batch)

    def decode_batch(
        self,
        syndromes: ArrayLike,
        *,
        bit_packed: bool = False,
        priors: ArrayLike | None = None,
        corrections: bool = False,
        beliefs: bool = False,
    ) -> BatchResult:
        """Decode many shots.

        Args:
            syndromes: `(shots, detectors)` of 0 and 1. With `bit_packed`, uint8
                `(shots, ceil(detectors / 8))` in little-endian bit order, as stim packs them.
            priors: `(shots, faults)` or `(shots, qubits, 4)` probabilities that replace the model's.
            corrections: also return a correction for each shot.
            beliefs: also return the beliefs of each shot's last stage, or if that was an "observed" one,
                of the next stage that is not.
        """
        events = arrays.binary_rows(
            syndromes, self._formulation.detectors.shape[0], "syndromes", bit_packed=bit_packed
        )
        shots, shape = len(events), self._model.probabilities.shape
        given = None if priors is None else self._checked_priors(priors, (shots, *shape))
        result = BatchResult(
            observables=np.zeros((shots, self._formulation.observables.shape[0]), bool),
            converged=np.zeros(shots, bool),
            iterations=np.zeros(shots, np.int64),
            confidence=np.zeros(shots),
            corrections=np.zeros((shots, shape[0]), np.uint8) if corrections else None,
            beliefs=np.zeros((shots, *shape)) if beliefs else None,
        )

        def decode_slice(part: slice, cancelled: Event | None) -> None:
            own = None if given is None else np.ascontiguousarray(given[part])
            distinct, copies = _distinct_rows(events[part]) if own is None else (events[part], slice(None))
            answer = self._solver.solve(distinct, own, corrections, beliefs, cancelled)
            for field in fields(result):
                if (target := getattr(result, field.name)) is not None:
                    target[part] = getattr(answer, field.name)[copies]

        threads = self._threads or usable_cores()
        per_fault = corrections or beliefs or given is not None
        shot_bytes = (
            8 * self._model.probabilities.size if per_fault else self._formulation.layout.num_variables
        )
        longest = min(_SLICE_SHOTS, max(_SLICE_BYTES // max(shot_bytes, 1), 16))
        run_slices(decode_slice, shots, longest, threads)
        return result

    def _checked_priors(self, priors: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float64]:
        if np.shape(priors) not in (shape, shape[1:]):
            raise ValueError(
                f"priors has shape {np.shape(priors)}; expected {shape[1:]} for each of {shape[0]} shots."
            )
        given = arrays.probabilities(priors, np.shape(priors), "priors")
        if isinstance(self._model, PauliModel) and not np.allclose(given.sum(axis=-1), 1):
            raise ValueError(
                "each qubit's priors are the probabilities of I, X, Y and Z, and must add up to 1."
            )
        return np.broadcast_to(given, shape)


def _distinct_rows(syndromes: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], NDArray[np.intp] | slice]:
    """Small models at low noise repeat their syndromes, and each need be decoded only once."""
    if len(syndromes) < 2 or not 0 < syndromes.shape[1] <= _MAX_REPEATING_DETECTORS:
        return syndromes, slice(None)
    packed = np.packbits(syndromes, axis=1)
    _, firsts, copies = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    return syndromes[firsts], copies
