"""Pauli operators up to phase, as uint8 0, 1, 2, 3 = I, X, Y, Z, so that XOR multiplies them."""

import re
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ...limits import refuse_above
from ...validation import require_count

LETTERS = "IXYZ"
MAX_QUBITS = 1_000_000
MAX_CHECKS = 2_000_000

_STATE_OF_BYTE = np.zeros(128, np.uint8)
_STATE_OF_BYTE[list(b"XYZ")] = 1, 2, 3
_TERM = re.compile(r"([IXYZ])_?(?:([0-9]{1,18})|\{([0-9]{1,18})\})")
_PLAIN_SPELLINGS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⊗·⋅", "0123456789 **")
_FORMS = "write one of I, X, Y, Z or _ for each qubit, as in XZZXI, or a product such as X0*Z1*Z2*X3"


def pauli_string(paulis: ArrayLike) -> str:
    """Spell one operator, given as the states 0, 1, 2, 3 of I, X, Y, Z or as one row of a sparse matrix.

    Example:
        >>> pauli_string([1, 3, 3, 1, 0])
        'XZZXI'
    """
    states = pauli_array(paulis, None, "paulis")
    if states.ndim == 2 and len(states) != 1:
        raise ValueError(f"pauli_string spells one operator but got {len(states)}; call it on each row")
    return "".join(LETTERS[state] for state in states.ravel().tolist())


def plain_spelling(text: str) -> str:
    """Replace the subscripts and product signs of typeset operators."""
    return text.replace("\\otimes", " ").replace("\\cdot", "*").translate(_PLAIN_SPELLINGS)


def parse_paulis(
    paulis: Iterable[Any], n: int | None = None, *, first_qubit: int | None = 0, source: str = "paulis"
) -> sparse.csr_array:
    """One row for each Pauli string, stim.PauliString or sequence of states. Signs are dropped.

    Strings that spell every qubit must agree in length. Products such as X0*Z3, and stim's objects,
    are padded with identities. Products number the qubits from `first_qubit`; if that is None it is
    inferred, and a warning that names `source` says when it is taken to be 1.
    """
    if isinstance(paulis, str | bytes) or _is_stim_pauli(paulis):
        raise TypeError(
            f"expected a list of Pauli strings but got the single {paulis!r:.60}; put it in a list"
        )
    width, width_source = (None if n is None else require_count("n", n, 0)), "n is"
    rows = []
    for row, pauli in enumerate(paulis):
        try:
            parsed = _parse(pauli)
        except ValueError as error:
            raise ValueError(f"row {row}: {error}") from None
        if not parsed.padded and width is None:
            width, width_source = parsed.length, f"row {row} has"
        rows.append(parsed)
    inferred = first_qubit is None and _counts_from_one(rows, width)
    if inferred or (first_qubit is not None and require_count("first_qubit", first_qubit, 0, 1)):
        rows = [_counted_from_zero(parsed, row) for row, parsed in enumerate(rows)]
    if width is None:
        if not rows:
            raise ValueError("got no Pauli strings; give at least one, or the number of qubits as n")
        width = max(parsed.length for parsed in rows)
    for row, (_, _, length, padded, _) in enumerate(rows):
        if length > width or (length < width and not padded):
            raise ValueError(f"row {row} has {length} qubits but {width_source} {width}; they must agree")
    refuse_above(width, MAX_QUBITS, "qubits")
    if inferred:
        warnings.warn(
            f"{source}: no product names qubit 0, so the qubits were taken as numbered from 1 to {width}, "
            f"and become 0 to {width - 1}; --first_qubit 0 (first_qubit=0) keeps an idle qubit 0",
            stacklevel=3,
        )
    if not rows:
        return sparse.csr_array((0, width), dtype=np.uint8)
    indices, data, *_ = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, indices)])
    return sparse.csr_array((np.concatenate(data), np.concatenate(indices), starts), shape=(len(rows), width))


def pauli_array(value: Any, n: int | None, name: str) -> NDArray[np.uint8]:
    """Validate one operator, shape (n,), or several, shape (shots, n), given as states or strings."""
    if isinstance(value, str) or _is_stim_pauli(value):
        return parse_paulis([value], n).toarray()[0]
    if isinstance(value, list | tuple) and any(isinstance(row, str) or _is_stim_pauli(row) for row in value):
        return parse_paulis(value, n).toarray()
    array = value.toarray() if sparse.issparse(value) else np.asarray(value)
    if array.ndim not in (1, 2) or (n is not None and array.shape[-1] != n):
        width = "qubits" if n is None else n
        raise ValueError(f"{name} has shape {array.shape}; expected ({width},) or (shots, {width})")
    return _states(array, name)


def pauli_matrix(value: Any, name: str) -> sparse.csr_array:
    """A validated sparse copy of a matrix of states, sorted and without stored identities."""
    if not sparse.issparse(value):
        value = _states(np.asarray(value), name)
    if value.ndim != 2:
        raise ValueError(f"{name} has shape {value.shape}; expected a matrix, (operators, qubits)")
    refuse_above(value.shape[0], MAX_CHECKS, "checks")
    refuse_above(value.shape[1], MAX_QUBITS, "qubits")
    entries = sparse.coo_array(value)
    stored = entries.data != 0
    states = _states(entries.data[stored], name)
    matrix = sparse.coo_array((states, (entries.row[stored], entries.col[stored])), shape=value.shape).tocsr()
    if matrix.nnz != len(states):
        raise ValueError(f"{name} stores some entries twice; give each operator one Pauli per qubit")
    return matrix


def to_symplectic(paulis: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The X part and the Z part of each row."""
    x, z = paulis.copy(), paulis.copy()
    x.data, z.data = _parts(paulis.data)
    x.eliminate_zeros()
    z.eliminate_zeros()
    return x, z


def from_symplectic(x: sparse.csr_array, z: sparse.csr_array) -> sparse.csr_array:
    paulis = sparse.csr_array(x + z * np.uint8(3))
    paulis.data[paulis.data == 4] = 2
    paulis.sort_indices()
    return paulis


class Commutator:
    """Says which of some fixed operators anticommute with each of many errors."""

    def __init__(self, operators: sparse.csr_array) -> None:
        self._x, self._z = to_symplectic(operators)

    def __call__(self, errors: NDArray[np.uint8]) -> NDArray[np.bool_]:
        x, z = _parts(np.ascontiguousarray(errors.T))
        # The sums wrap at 256, which keeps their parity.
        return np.ascontiguousarray(((self._x @ z + self._z @ x) & 1).T).view(np.bool_)


def products(operators: sparse.csr_array, exponents: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """For each row of exponents, the product of the operators that it selects."""
    selected = np.ascontiguousarray(exponents.T, dtype=np.uint8)
    x, z = ((part.T @ selected) & 1 for part in to_symplectic(operators))
    return np.ascontiguousarray((x ^ (z * np.uint8(3))).T)


def read_only(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.sum_duplicates()  # records the canonical form, so scipy never tries to sort it later
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


def _parts(states: NDArray[np.uint8]) -> tuple[NDArray[Any], NDArray[Any]]:
    z = states >> 1
    return (states ^ z) & 1, z


def _states(array: NDArray[Any], name: str) -> NDArray[np.uint8]:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} has dtype {array.dtype}; expected the numbers 0, 1, 2, 3 for I, X, Y, Z")
    if array.dtype.kind == "f" or array.min(initial=0) < 0 or array.max(initial=0) > 3:
        wrong = array[~np.isin(array, range(4))]
        if wrong.size:
            raise ValueError(f"{name} holds {wrong[0]}; expected 0, 1, 2 or 3 for I, X, Y or Z")
    return array.astype(np.uint8, copy=False)


def _is_stim_pauli(value: Any) -> bool:
    return hasattr(value, "pauli_indices") and hasattr(value, "sign")


class _Parsed(NamedTuple):
    qubits: NDArray[np.intp]  # those acted on
    states: NDArray[np.uint8]
    length: int
    padded: bool  # whether identities may be appended
    lowest: int | None = None  # the lowest qubit that a product names, be it with I


def _counts_from_one(rows: list[_Parsed], width: int | None) -> bool:
    """Whether products start at qubit 1. If the width is known, they must also reach one beyond it."""
    products = [row for row in rows if row.lowest is not None]
    if min((row.lowest or 0 for row in products), default=0) != 1:
        return False
    if width is None:
        return len(products) == len(rows)
    return max(row.length for row in products) == width + 1


def _counted_from_zero(parsed: _Parsed, row: int) -> _Parsed:
    if parsed.lowest == 0:
        raise ValueError(f"row {row} names qubit 0, but the first qubit was said to be 1")
    if parsed.lowest is None:
        return parsed
    return parsed._replace(qubits=parsed.qubits - 1, length=parsed.length - 1)


def _parse(pauli: Any) -> _Parsed:
    if isinstance(pauli, str) or _is_stim_pauli(pauli):
        text = plain_spelling(str(pauli)).strip()
        # A leading i is the identity in lower-case text, but stim's imaginary unit before capitals.
        if re.match(r"[+-]?i", text) and (text[2:] != text[2:].lower() or not isinstance(pauli, str)):
            raise ValueError(f"{text!r:.60} has an imaginary sign, so it is not Hermitian; use + or -")
        body = re.sub(r"^[+-]", "", text).upper()
        if re.search(r"[0-9]", body):
            return _parse_product(body, text)
        if all(len(word) == 1 for word in body.split()):
            body = "".join(body.split())
        if not re.fullmatch(r"[IXYZ_]+", body):
            stray = re.search(r"[^IXYZ_]", body)
            problem = f"holds {stray.group()!r}" if stray else "names no qubit"
            raise ValueError(f"{text!r:.60} {problem}; {_FORMS}")
        states = _STATE_OF_BYTE[np.frombuffer(body.encode(), np.uint8)]
    else:
        states = _states(np.asarray(pauli), "the operator")
        if states.ndim != 1:
            raise ValueError(f"the operator has shape {states.shape}; expected one state for each qubit")
    qubits = np.flatnonzero(states)
    return _Parsed(qubits, states[qubits], len(states), _is_stim_pauli(pauli))


def _parse_product(body: str, text: str) -> _Parsed:
    states: dict[int, int] = {}
    for term in re.split(r"\s*\*\s*|\s+|(?<=[0-9}])(?=[IXYZ])", body.strip()):
        match = _TERM.fullmatch(term)
        if not match:
            raise ValueError(f"{text!r:.60} holds the term {term!r:.30}; {_FORMS}")
        qubit = int(match[2] or match[3])
        if qubit in states:
            raise ValueError(f"{text!r:.60} names qubit {qubit} twice; give each qubit one Pauli")
        states[qubit] = LETTERS.index(match[1])
    qubits = sorted(qubit for qubit, state in states.items() if state)
    acting = np.array([states[qubit] for qubit in qubits], np.uint8)
    return _Parsed(np.array(qubits, np.intp), acting, max(states) + 1, True, min(states))
