"""A schedule written out as rounds of gates, for each noise model.

The data qubits come first, and then an ancilla for each check, in the code's order. A detector's
coordinates are (check, 0 for X or 1 for Z, round).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np
import stim

from .css_checks import CssChecks
from .noise import Si1000, Uniform
from .stim_text import records, repeated_rounds, supports


class Rounds(ABC):
    """The detectors and observables of a memory experiment. A subclass gives the gates."""

    largest_p: ClassVar[float]

    def __init__(self, checks: CssChecks, layers: np.ndarray, basis: str) -> None:
        self.checks, self.basis = checks, basis
        count, n = checks.matrix.shape
        self.data, self.ancillas = np.arange(n), n + np.arange(count)
        self.layers = [np.flatnonzero(layers == layer) for layer in range(layers.max(initial=-1) + 1)]
        # X checks are measured before Z checks. This is each one's place in the record, just afterwards.
        self.measured = self.ancillas[np.argsort(~checks.is_x, kind="stable")]
        self._record = np.argsort(self.measured) - count

    def circuit(self, rounds: int, p: float) -> stim.Circuit:
        return repeated_rounds(partial(self._cycle, p), self._readout(p), rounds)

    @abstractmethod
    def gates(self, p: float, *, first: bool, last: bool) -> Iterator[str]:
        """A round, up to the measurement of the ancillas. The first also prepares the data."""

    @abstractmethod
    def measure_data(self, p: float) -> list[str]:
        """In the same time step as the last round's measurements."""

    def others(self, qubits: np.ndarray) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.data) + len(self.ancillas)), qubits)

    def _cycle(self, p: float, *, first: bool, last: bool) -> Iterator[str]:
        yield from self.gates(p, first=first, last=last)
        for check in np.flatnonzero(self.checks.of(self.basis) | (not first)).tolist():
            record = self._record[check]
            yield self._detector(check, [record] if first else [record, record - len(self.ancillas)])
        yield "SHIFT_COORDS(0, 0, 1)"
        if not last:
            yield "TICK"

    def _readout(self, p: float) -> Iterator[str]:
        n, rows = len(self.data), supports(self.checks.matrix)
        yield from self.measure_data(p)
        for check in np.flatnonzero(self.checks.of(self.basis)).tolist():
            yield self._detector(check, [self._record[check] - n, *(rows[check] - n)])
        for index, support in enumerate(supports(self.checks.logicals[self.basis])):
            yield records(f"OBSERVABLE_INCLUDE({index})", support - n)

    def _detector(self, check: int, offsets: list[int]) -> str:
        return records(f"DETECTOR({check}, {int(not self.checks.is_x[check])}, 0)", offsets)


class UniformRounds(Rounds):
    """A step of resets, the layers of CNOTs, and a step of measurements."""

    largest_p = Uniform.largest_p

    def gates(self, p: float, *, first: bool, last: bool) -> Iterator[str]:
        checks, noise = self.checks, Uniform(p)
        yield from noise.reset(self.basis, self.data) if first else noise.idle(self.data)
        for basis in "XZ":
            yield from noise.reset(basis, self.ancillas[checks.of(basis)])
        yield "TICK"
        for edges in self.layers:
            pairs = np.column_stack([self.ancillas[checks.check[edges]], checks.qubit[edges]])
            pairs = np.where(checks.is_x[checks.check[edges], None], pairs, pairs[:, ::-1]).ravel()
            yield from [*noise.two_qubit("CX", pairs), *noise.idle(self.others(pairs)), "TICK"]
        for basis in "XZ":
            yield from noise.measure(basis, self.ancillas[checks.of(basis)])
        if not last:
            yield from noise.idle(self.data)

    def measure_data(self, p: float) -> list[str]:
        return Uniform(p).measure(self.basis, self.data)


class Si1000Rounds(Rounds):
    """Every check is measured with CZ gates, so a data qubit is turned by H while it meets X checks."""

    largest_p = Si1000.largest_p

    def gates(self, p: float, *, first: bool, last: bool) -> Iterator[str]:
        checks, noise = self.checks, Si1000(p)
        yield from noise.reset(np.append(self.data, self.ancillas) if first else self.ancillas)
        yield from [] if first else noise.wait(self.data)
        yield "TICK"
        # A turned qubit that is reset or measured in Z is, in effect, reset or measured in X.
        turned = np.full(len(self.data), first and self.basis == "X")
        for layer, (edges, wanted) in enumerate(zip(self.layers, self._next_turns(), strict=True)):
            qubits = checks.qubit[edges]
            # A step of H gates is spent only when it must be, and then serves every qubit's next gate.
            if layer == 0 or (turned != wanted)[qubits].any():
                yield from self._turn(noise, turned != wanted, with_ancillas=layer == 0)
                turned = wanted
            pairs = np.column_stack([qubits, self.ancillas[checks.check[edges]]]).ravel()
            yield from [*noise.cz(pairs), *noise.idle(self.others(pairs)), "TICK"]
        yield from self._turn(noise, turned != (last and self.basis == "X"), with_ancillas=True)
        yield from noise.measure(self.measured)
        yield from [] if last else noise.wait(self.data)

    def measure_data(self, p: float) -> list[str]:
        return Si1000(p).measure(self.data)

    def _next_turns(self) -> list[np.ndarray]:
        """For each layer, whether each data qubit's next gate, from that layer on, is with an X check."""
        turns = [np.zeros(len(self.data), bool)]
        for edges in reversed(self.layers):
            turns.append(turns[-1].copy())
            turns[-1][self.checks.qubit[edges]] = self.checks.is_x[self.checks.check[edges]]
        return turns[:0:-1]

    def _turn(self, noise: Si1000, changing: np.ndarray, *, with_ancillas: bool) -> list[str]:
        qubits = self.data[changing]
        qubits = np.append(qubits, self.ancillas) if with_ancillas else qubits
        return [*noise.hadamard(qubits), *noise.idle(self.others(qubits)), "TICK"]


NOISE_MODELS: dict[str, type[Rounds]] = {"uniform": UniformRounds, "si1000": Si1000Rounds}
