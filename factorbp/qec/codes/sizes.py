"""Checks on the parameters of a code family, made before anything is built."""

from numbers import Integral

from ...limits import refuse_above
from ..stabilizer.pauli import MAX_QUBITS

MAX_EDGES = 20_000_000


def whole_number(value: int, name: str, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} is {value!r:.60}; expected an integer")
    if value < least:
        raise ValueError(f"{name} is {value}; expected at least {least}")
    return int(value)


def require_buildable(qubits: int, edges: int) -> None:
    refuse_above(qubits, MAX_QUBITS, "qubits")
    refuse_above(edges, MAX_EDGES, "edges in the code's Tanner graph")
