"""The decoder that users call."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...graph.factor_graph import FactorGraph
from ...kernels.records import Bytes
from ...kernels.sparse_columns import random_names
from ...validation import require_count
from ..cascade.answers import Decoded
from ..cascade.cascade import Request
from ..cascade.presets import resolve_stages
from ..graphs.explicit_graph import explicit_graph
from ..graphs.stage import Stage
from ..models.changes import Changes
from ..models.conditional_heralds import ConditionalHeralds, herald_numbers
from ..models.error_model import ErrorModel
from ..models.pauli_model import PauliModel
from ..stabilizer import arrays
from .pipelines import FaultPipeline
from .reductions import pipeline_for
from .result import BatchResult, Result, batch_result, first_shot
from .stream import Stream
from .stream_input import EventInput
from .threads import SHORTEST_SLICE, longest_slice, run_slices, usable_cores

# With more detectors, syndromes repeat too seldom to pay for the search.
_MAX_REPEATING_DETECTORS = 256
_MIXERS = random_names(4) | np.uint64(1)

# It gives the changed priors of a slice of a batch, so that those of the whole batch are never held at once.
ChangesOf = Callable[[slice], Changes]


class Decoder:
    """Decodes the syndromes of one model. It is immutable, pickles, and may be shared by threads.

    A shot's result depends only on the model, the settings, the seed and that shot's own input.

    Args:
        model: an `ErrorModel`, or a code with its noise from `StabilizerCode.with_noise`.
        preset: a name in `PRESETS`, a `Stage` or a list of stages. The default is "factorbp", or
            "factorbp-plain", with a warning, if any options are given.
        seed: for all random numbers: those of the members, the shuffles and the hooks.
        threads: by default, as many as the process may use.
        conditional_heralds: the numbers of detectors that are heralds of leakage or loss. A fault that names
            one does not flip it, and can happen only in the shots where it fired.
        options: arguments of `Stage`, which change a preset of one stage.

    Example:
        >>> circuit = stim.Circuit.generated(
        ...     "surface_code:rotated_memory_z", distance=5, rounds=5, after_clifford_depolarization=0.001
        ... )
        >>> events, flips = circuit.compile_detector_sampler(seed=0).sample(100, separate_observables=True)
        >>> result = Decoder(adapters.from_stim(circuit)).decode_batch(events)
        >>> int((result.observables != flips).sum())
        0
    """

    def __init__(
        self,
        model: ErrorModel | PauliModel,
        preset: str | Stage | Sequence[Stage] | None = None,
        *,
        seed: int = 0,
        threads: int | None = None,
        conditional_heralds: Iterable[int] | None = None,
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
        self._heralds: ConditionalHeralds | None = None
        if heralds := herald_numbers(conditional_heralds):
            if isinstance(model, PauliModel):
                raise TypeError(
                    "conditional_heralds are detectors of an ErrorModel, and a code with noise has none"
                )
            self._heralds = ConditionalHeralds(model, heralds)
        self._pipeline = pipeline_for(model, self._stages, self._seed, self._heralds)
        self._detectors = (model if isinstance(model, ErrorModel) else model.code).checks.shape[0]
        self._observables = (
            model.num_observables if isinstance(model, ErrorModel) else model.code.logicals.shape[0]
        )

    @property
    def model(self) -> ErrorModel | PauliModel:
        """The model that it was built for."""
        return self._model

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The stages that the preset and the options stand for."""
        return self._stages

    def __reduce__(self) -> tuple[Any, ...]:
        heralds = None if self._heralds is None else self._heralds.heralds
        build = partial(type(self), seed=self._seed, threads=self._threads, conditional_heralds=heralds)
        return build, (self._model, self._stages)

    def decode(
        self,
        syndrome: ArrayLike,
        *,
        priors: ArrayLike | None = None,
        beliefs: bool = False,
        observable_confidence: bool = False,
    ) -> Result:
        """Find a correction for one shot. For only the observables, `decode_batch` is quicker.

        Args:
            syndrome: `(detectors,)` of 0 and 1, with 1 where the detector fired.
            priors: `(faults,)` or `(qubits, 4)` probabilities that replace the model's for this shot.
            beliefs: also return the beliefs.
            observable_confidence: also return a confidence for each observable.

        Returns:
            A `Result`.

        Example:
            >>> model = ErrorModel([[1, 1, 0], [0, 1, 1]], 0.01, observables=[[1, 0, 0]])
            >>> result = Decoder(model).decode([1, 0])
            >>> result.correction.tolist(), result.observables.tolist()
            ([1, 0, 0], [True])
        """
        events = arrays.packed_rows(self._one_row(syndrome), self._detectors, "syndromes")
        given = None if priors is None else self._changes_of(priors, 1)(slice(None))
        decoded = self._pipeline.solve(
            events, given, request_for(True, bool(beliefs), bool(observable_confidence))
        )
        return first_shot(batch_result(decoded))

    def decode_batch(
        self,
        syndromes: ArrayLike,
        *,
        bit_packed: bool = False,
        priors: ArrayLike | None = None,
        corrections: bool = False,
        beliefs: bool = False,
        observable_confidence: bool = False,
    ) -> BatchResult:
        """Predict the observable flips of many shots.

        Args:
            syndromes: `(shots, detectors)` of 0 and 1. With `bit_packed`, uint8
                `(shots, ceil(detectors / 8))` in little-endian bit order, as stim packs them.
            priors: `(shots, faults)` or `(shots, qubits, 4)` probabilities that replace the model's.
            corrections: also return a correction for each shot.
            beliefs: also return the beliefs of each shot's last stage, or if that was an "observed" one,
                of the next stage that is not. A region without hooks takes them from a further run.
            observable_confidence: also return the log-odds that each observable, by itself, is right.

        Returns:
            A `BatchResult` with one row per shot.

        Example:
            >>> model = ErrorModel([[1, 1]], [0.1, 0.01], observables=[[1, 0]])
            >>> Decoder(model).decode_batch([[0], [1]]).observables.astype(int).tolist()
            [[0], [1]]
        """
        events = arrays.packed_rows(syndromes, self._detectors, "syndromes", bit_packed=bit_packed)
        changes_of = None if priors is None else self._changes_of(priors, len(events))
        return self._decode_packed(
            events, changes_of, request_for(bool(corrections), bool(beliefs), bool(observable_confidence))
        )

    def _decode_packed(self, events: Bytes, changes_of: ChangesOf | None, request: Request) -> BatchResult:
        """`decode_batch` for input that has been checked."""
        if 0 < len(events) <= SHORTEST_SLICE:
            decoded = self._pipeline.solve(
                events, None if changes_of is None else changes_of(slice(None)), request
            )
        else:
            decoded = self._solve_in_slices(events, changes_of, request)
        return batch_result(decoded)

    def _solve_in_slices(self, events: Bytes, changes_of: ChangesOf | None, request: Request) -> Decoded:
        shots, shape = len(events), self._model.probabilities.shape
        total = Decoded.of_nothing(shots, self._observables, risks=request.risks)
        total.assignments = np.zeros((shots, shape[0]), np.uint8) if request.assignments else None
        total.beliefs = np.zeros((shots, *shape)) if request.beliefs else None

        def decode_slice(part: slice, cancelled: Event | None) -> None:
            own = None if changes_of is None else changes_of(part)
            distinct, copies = _distinct_rows(events[part]) if own is None else (events[part], slice(None))
            total.adopt(
                part, self._pipeline.solve(distinct, own, replace(request, cancelled=cancelled)), copies
            )

        per_fault = request.assignments or request.beliefs or changes_of is not None
        shot_bytes = 8 * self._model.probabilities.size if per_fault else self._detectors
        run_slices(decode_slice, shots, longest_slice(shot_bytes), self._threads or usable_cores())
        return total

    def stream(self, shots: int = 1, *, observable_confidence: bool = False) -> Stream:
        """Decode shots whose detection events arrive a few at a time.

        Args:
            shots: how many advance in step.
            observable_confidence: as for `decode_batch`.

        Returns:
            A `Stream`, whose final result is that of `decode_batch`.

        Example:
            >>> stream = Decoder(ErrorModel([[1, 1, 0], [0, 1, 1]], 0.01, observables=[[1, 0, 0]])).stream()
            >>> stream.push([[1]])
            >>> stream.push([[0]])
            >>> stream.finish().observables.tolist()
            [[True]]
        """
        return Stream(self._event_input, shots, self._threads, bool(observable_confidence))

    @cached_property
    def _event_input(self) -> EventInput:
        return EventInput(self._pipeline, self._detectors, len(self._model.probabilities), self._observables)

    def factor_graph(self, syndrome: ArrayLike | None = None) -> FactorGraph:
        """A new `FactorGraph` of the distribution that this decoder passes messages on.

        Variable `j` is the model's fault or qubit `j`, and factor `i` is its detector `i`. If the decoder
        splits the model into two bases, the detectors check variables named `("symptom", k)`, and a further
        parity ties each of those to its faults. Changing the graph does not change the decoder.

        Args:
            syndrome: `(detectors,)` of 0 and 1, which sets the parities. By default nothing has fired.

        Example:
            >>> graph = Decoder(ErrorModel([[1, 1]], [0.3, 0.1])).factor_graph([1])
            >>> infer(graph).marginals[0].round(2).tolist()
            [0.21, 0.79]
        """
        given = np.zeros((1, self._detectors), bool) if syndrome is None else self._one_row(syndrome)
        events = arrays.binary_rows(given, self._detectors, "syndrome")[0]
        if self._heralds is not None:
            model = self._heralds.conditioned(events)
            events[self._heralds.heralds] = False
            return explicit_graph(model, None, events)
        runs_on = self._pipeline.graph if isinstance(self._pipeline, FaultPipeline) else None
        return explicit_graph(self._model, runs_on, events)

    def _one_row(self, syndrome: ArrayLike) -> NDArray[Any]:
        row = np.asarray(syndrome)
        if row.shape != (self._detectors,):
            raise ValueError(
                f"the syndrome has shape {row.shape}; expected ({self._detectors},). "
                "For many shots, use decode_batch."
            )
        return row[None]

    def _changes_of(self, priors: ArrayLike, shots: int) -> ChangesOf:
        shape = (shots, *self._model.probabilities.shape)
        if np.shape(priors) not in (shape, shape[1:]):
            raise ValueError(
                f"priors has shape {np.shape(priors)}; expected {shape[1:]} for each of {shape[0]} shots."
            )
        given = arrays.probabilities(priors, np.shape(priors), "priors")
        if isinstance(self._model, PauliModel) and not np.allclose(given.sum(axis=-1), 1):
            raise ValueError(
                "each qubit's priors are the probabilities of I, X, Y and Z, and must add up to 1."
            )
        common = self._model.probabilities.ravel()
        rows = np.broadcast_to(given, shape).reshape(shots, common.size)
        return lambda part: Changes.between(common, rows[part])


@cache
def request_for(corrections: bool, beliefs: bool, risks: bool) -> Request:
    return Request(assignments=corrections, complete=corrections, beliefs=beliefs, risks=risks)


def _distinct_rows(events: Bytes) -> tuple[Bytes, NDArray[np.intp] | slice]:
    """Small models at low noise repeat their syndromes, and each need be decoded only once."""
    if len(events) < 2 or not 0 < 8 * events.shape[1] <= _MAX_REPEATING_DETECTORS:
        return events, slice(None)
    words = np.zeros((len(events), _MAX_REPEATING_DETECTORS // 64), np.uint64)
    words.view(np.uint8)[:, : events.shape[1]] = events
    # Equal rows fall together in the order of any hash. Rows that only collide are told apart below.
    order = ((words ^ words >> np.uint64(29)) @ _MIXERS).argsort()
    ordered, is_first = words[order].view("V32").ravel(), np.ones(len(order), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    copies = np.empty_like(order)
    copies[order] = is_first.cumsum() - 1
    return events[order[is_first]], copies
