"""What a decoder returns."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from ..cascade.answers import Decoded


class _NotAnArray:
    """Other decoders return bare predictions. Compared with an array, this would silently differ."""

    def __array__(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} is not an array; use its .observables or its corrections")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(_NotAnArray):
    """The answer for one shot.

    Attributes:
        correction: uint8. For an error model `(faults,)` of 0 and 1; for a code `(qubits,)` with
            0, 1, 2, 3 for I, X, Y, Z.
        observables: bool `(observables,)`: the predicted flips.
        converged: whether the correction reproduces the syndrome.
        iterations: how many were run, over all stages.
        confidence: the log-odds that all the observables are right, and 0 if not converged.
            `ExactDecoder` may give infinity.
        beliefs: `(faults,)` or `(qubits, 4)` probabilities if asked for, else None.
        observable_confidence: `(observables,)` log-odds that each is right if asked for, else None.
    """

    correction: NDArray[np.uint8]
    observables: NDArray[np.bool_]
    converged: bool
    iterations: int
    confidence: float
    beliefs: NDArray[np.float64] | None
    observable_confidence: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchResult(_NotAnArray):
    """The answers for many shots. A shot that no faults explain is not `converged`, and stops no other.

    Attributes:
        observables: bool `(shots, observables)`: the predicted flips.
        converged: `(shots,)`: whether the correction reproduces the syndrome.
        iterations: `(shots,)`: how many were run, over all stages.
        confidence: `(shots,)`: the log-odds that all the observables are right, and 0 if not converged.
        corrections: a `Result.correction` for each shot if asked for, else None.
        beliefs: `(shots, faults)` or `(shots, qubits, 4)` probabilities if asked for, else None.
        observable_confidence: `(shots, observables)` log-odds that each is right if asked for, else None.
    """

    observables: NDArray[np.bool_]
    converged: NDArray[np.bool_]
    iterations: NDArray[np.int64]
    confidence: NDArray[np.float64]
    corrections: NDArray[np.uint8] | None
    beliefs: NDArray[np.float64] | None
    observable_confidence: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasurementResult(BatchResult):
    """A `BatchResult`, whose `observables` are the predicted flips, and what the record itself says.

    Attributes:
        logical_results: bool `(shots, observables)`: each observable's measured value, corrected.
        measured_flips: bool `(shots, observables)`: where the measured value differs from that of a run
            without noise. A shot has failed if these are not its `observables`.
    """

    logical_results: NDArray[np.bool_]
    measured_flips: NDArray[np.bool_]


def _each_confidence(decoded: Decoded) -> NDArray[np.float64] | None:
    if decoded.risks is None:
        return None
    return np.maximum(-np.log(np.maximum(decoded.risks, 1e-300)), 0) * decoded.solved[:, None]


def batch_result(decoded: Decoded) -> BatchResult:
    return BatchResult(
        observables=decoded.flips,
        converged=decoded.solved,
        iterations=decoded.iterations,
        confidence=decoded.confidence,
        corrections=decoded.assignments,
        beliefs=decoded.beliefs,
        observable_confidence=_each_confidence(decoded),
    )


def first_shot(batch: BatchResult) -> Result:
    """The batch must hold corrections."""
    assert batch.corrections is not None
    return Result(
        correction=batch.corrections[0],
        observables=batch.observables[0],
        converged=bool(batch.converged[0]),
        iterations=int(batch.iterations[0]),
        confidence=float(batch.confidence[0]),
        beliefs=None if batch.beliefs is None else batch.beliefs[0],
        observable_confidence=None if batch.observable_confidence is None else batch.observable_confidence[0],
    )
