"""Circuit noise models. Each method gives the lines of some operations together with their noise."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .stim_text import gate


@dataclass(frozen=True)
class Uniform:
    """Every reset, measurement, CNOT and idle step fails with probability p."""

    p: float
    largest_p: ClassVar[float] = 0.75

    def reset(self, basis: str, qubits: np.ndarray) -> list[str]:
        return [gate(f"R{basis}", qubits), gate(f"{'Z' if basis == 'X' else 'X'}_ERROR({self.p})", qubits)]

    def measure(self, basis: str, qubits: np.ndarray) -> list[str]:
        return [gate(f"M{basis}({self.p})", qubits)]

    def two_qubit(self, name: str, pairs: np.ndarray) -> list[str]:
        return [gate(name, pairs), gate(f"DEPOLARIZE2({self.p})", pairs)]

    def idle(self, qubits: np.ndarray) -> list[str]:
        return [gate(f"DEPOLARIZE1({self.p})", qubits)]


@dataclass(frozen=True)
class Si1000:
    """The superconducting-inspired model SI1000, whose gates are H and CZ, with resets and readout in Z."""

    p: float
    largest_p: ClassVar[float] = 0.1

    def reset(self, qubits: np.ndarray) -> list[str]:
        return [gate("R", qubits), gate(f"X_ERROR({2 * self.p})", qubits)]

    def measure(self, qubits: np.ndarray) -> list[str]:
        return [gate(f"M({5 * self.p})", qubits), gate(f"DEPOLARIZE1({self.p})", qubits)]

    def hadamard(self, qubits: np.ndarray) -> list[str]:
        return [gate("H", qubits), gate(f"DEPOLARIZE1({self.p / 10})", qubits)]

    def cz(self, pairs: np.ndarray) -> list[str]:
        return [gate("CZ", pairs), gate(f"DEPOLARIZE2({self.p})", pairs)]

    def idle(self, qubits: np.ndarray) -> list[str]:
        return [gate(f"DEPOLARIZE1({self.p / 10})", qubits)]

    def wait(self, qubits: np.ndarray) -> list[str]:
        """Idling while other qubits are measured or reset, which takes far longer than a gate."""
        return [*self.idle(qubits), gate(f"DEPOLARIZE1({2 * self.p})", qubits)]
