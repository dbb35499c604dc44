"""Optimal decoding of small models, by dynamic programming over (syndrome, logical class) pairs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...kernels import gf2
from ...limits import refuse_above
from ..models.error_model import ErrorModel
from ..models.pauli_model import PauliModel
from ..stabilizer import arrays
from ..stabilizer.pauli import to_symplectic
from .result import BatchResult, Result, first_shot

MAX_CLASS_BITS = 22
MAX_CELLS = 2**27
MAX_VARIABLES = 4096


class _Tables(NamedTuple):
    best: NDArray[np.float64]
    """(syndromes, classes): the log-probability of the likeliest error."""
    total: NDArray[np.float64]
    """(syndromes, classes): the log-probability of all errors together."""
    choices: NDArray[np.uint8]
    """(variables, syndromes * classes): each variable's state in the likeliest error that ends at it."""


class ExactDecoder:
    """The best possible decoder of a small `PauliModel` or `ErrorModel`.

    With `most_likely="coset"` it picks the logical class of greatest total probability, which fails
    least often, and returns that class's likeliest error. With "error" it returns the likeliest
    error of all.

    The tables have 2**r entries, where r is the rank of the checks and observables together: n + k
    for a stabilizer code. r may be at most 22, and the qubits or faults times 2**r at most 2**27.
    """

    def __init__(self, model: PauliModel | ErrorModel, *, most_likely: str = "coset") -> None:
        if not isinstance(model, PauliModel | ErrorModel):
            raise TypeError(
                f"model is a {type(model).__name__}; expected an ErrorModel or code.with_noise(channel)"
            )
        if most_likely not in ("coset", "error"):
            raise ValueError(f"most_likely is {most_likely!r}; expected 'coset' or 'error'")
        self._model, self._most_likely = model, most_likely
        variables = len(model.probabilities)
        refuse_above(variables, MAX_VARIABLES, "qubits or faults to decode exactly")
        self._checks, self._observables = _binary_form(model)
        # Only independent rows index the tables. The others follow from them.
        matrix = sparse.vstack([self._checks, self._observables], format="csr")
        free = np.ones(matrix.shape[0], bool)
        rows = np.sort(gf2.eliminate(gf2.pack(matrix), np.arange(matrix.shape[1]), free)[0])
        refuse_above(len(rows), MAX_CLASS_BITS, "independent checks and observables to decode exactly")
        refuse_above(variables << len(rows), MAX_CELLS, "table cells to decode exactly")
        self._check_rows = rows[rows < self._checks.shape[0]]
        self._shape = (1 << len(self._check_rows), 1 << (len(rows) - len(self._check_rows)))
        bits_per_variable = 2 if isinstance(model, PauliModel) else 1
        effects = _numbered(matrix[rows].toarray().T).reshape(bits_per_variable, variables)
        self._effects = gf2.span(effects).T
        self._tables = self._tabulate(model.probabilities)

    def decode(self, syndrome: Any, *, priors: Any = None) -> Result:
        """Decode one syndrome, shape (checks,). `priors` is (faults,), or (n, 4) for a code."""
        if np.ndim(syndrome) != 1:
            raise ValueError(
                f"syndrome has shape {np.shape(syndrome)}; expected ({self._checks.shape[0]},), "
                "or use decode_batch for many"
            )
        batch = self.decode_batch([syndrome], priors=None if priors is None else [priors], corrections=True)
        return first_shot(batch)

    def decode_batch(
        self, syndromes: Any, *, bit_packed: bool = False, priors: Any = None, corrections: bool = False
    ) -> BatchResult:
        """Decode (shots, checks) syndromes. `priors` is (shots, faults), or (shots, n, 4) for a code.

        The predicted observables are wrong with probability exactly exp(-confidence). A syndrome of
        probability zero is not converged, and gets an empty correction. Each shot with its own
        priors costs as much as building the decoder.
        """
        syndromes = arrays.binary_rows(syndromes, self._checks.shape[0], "syndromes", bit_packed=bit_packed)
        shots = len(syndromes)
        numbers = _numbered(syndromes[:, self._check_rows])
        states, log_odds = np.zeros((shots, len(self._effects)), np.uint8), np.zeros(shots)
        if priors is None:
            distinct, which = np.unique(numbers, return_inverse=True)
            found, odds = self._look_up(self._tables, distinct)
            states, log_odds = found[which], odds[which]
        else:
            for shot, prior in enumerate(self._validated(priors, shots)):
                here = slice(shot, shot + 1)
                states[here], log_odds[here] = self._look_up(self._tabulate(prior), numbers[here])
        converged = (log_odds > -np.inf) & (self._flips(self._checks, states) == syndromes).all(axis=1)
        states[~converged], log_odds[~converged] = 0, -np.inf
        return BatchResult(
            observables=self._flips(self._observables, states),
            converged=converged,
            iterations=np.zeros(shots, np.int64),
            confidence=np.logaddexp(0, log_odds),
            corrections=states if corrections else None,
            beliefs=None,
        )

    def _validated(self, priors: Any, shots: int) -> NDArray[np.float64]:
        priors = arrays.probabilities(priors, (shots, *self._model.probabilities.shape), "priors")
        if priors.ndim == 3 and not priors.any(axis=2).all():
            raise ValueError("priors gives a qubit four zeros; expected the probabilities of I, X, Y and Z")
        return priors

    def _tabulate(self, priors: NDArray[np.float64]) -> _Tables:
        with np.errstate(divide="ignore"):
            weights = np.log(priors) if priors.ndim == 2 else np.stack([np.log1p(-priors), np.log(priors)], 1)
        classes = np.arange(self._shape[0] * self._shape[1])
        best = total = np.where(classes == 0, 0.0, -np.inf)
        choices = np.zeros((len(weights), len(classes)), np.uint8)
        for chosen, effects, state_weights in zip(choices, self._effects, weights, strict=True):
            next_best, next_total = best + state_weights[0], total + state_weights[0]
            for state in np.flatnonzero(state_weights[1:] > -np.inf) + 1:
                origins = classes ^ effects[state]
                candidate = best[origins] + state_weights[state]
                chosen[candidate > next_best] = state
                np.maximum(next_best, candidate, out=next_best)
                np.logaddexp(next_total, total[origins] + state_weights[state], out=next_total)
            best, total = next_best, next_total
        return _Tables(best.reshape(self._shape), total.reshape(self._shape), choices)

    def _look_up(
        self, tables: _Tables, syndromes: NDArray[np.int64]
    ) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
        shots, totals = np.arange(len(syndromes)), tables.total[syndromes]
        winners = (totals if self._most_likely == "coset" else tables.best[syndromes]).argmax(axis=1)
        log_odds = totals[shots, winners]
        totals[shots, winners] = -np.inf
        possible = log_odds > -np.inf
        log_odds[possible] -= np.logaddexp.reduce(totals[possible], axis=1)
        classes = syndromes * self._shape[1] + winners
        states = np.zeros((len(syndromes), len(self._effects)), np.uint8)
        for variable in reversed(range(len(self._effects))):
            states[:, variable] = tables.choices[variable, classes]
            classes ^= self._effects[variable, states[:, variable]]
        return states, log_odds

    def _flips(self, matrix: sparse.csr_array, states: NDArray[np.uint8]) -> NDArray[np.bool_]:
        bits = np.hstack([states & 1, states >> 1]) if isinstance(self._model, PauliModel) else states
        return np.ascontiguousarray(gf2.parities(matrix, bits))


def _binary_form(model: PauliModel | ErrorModel) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The checks and observables flipped by each variable's low bit, then by each one's high bit."""
    if isinstance(model, ErrorModel):
        return sparse.csr_array(model.checks), sparse.csr_array(model.observables)
    # State 1 is X, which anticommutes with a Z part. State 2 is Y, which does so with X or Z alone.
    parts = map(to_symplectic, (model.code.checks, model.code.logicals))
    checks, observables = (sparse.hstack([z, x != z], format="csr", dtype=np.uint8) for x, z in parts)
    return checks, observables


def _numbered(bits: NDArray[Any]) -> NDArray[np.int64]:
    """Each row as an integer, first bit highest."""
    return bits @ (1 << np.arange(bits.shape[1], dtype=np.int64)[::-1])
