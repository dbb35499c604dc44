"""Checks on the parameters of a code family, made before anything is built."""

from ...limits import refuse_above
from ..stabilizer.pauli import MAX_QUBITS

MAX_EDGES = 20_000_000


def require_buildable(qubits: int, edges: int) -> None:
    refuse_above(qubits, MAX_QUBITS, "qubits")
    refuse_above(edges, MAX_EDGES, "edges in the code's Tanner graph")
