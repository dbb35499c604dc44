"""What every matrix format is parsed into, and the size limits that they share."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from factorbp.limits import refuse_above

MAX_MATRIX_SIDE = 10**7
MAX_MATRIX_ENTRIES = 10**7
MAX_TEXT_ROWS = 10**6

# Files number a Pauli x + 2z, as GF(4) does: I, X, Z, Y. This table converts either way.
SWAP_Y_AND_Z = np.array([0, 1, 3, 2], dtype=np.uint8)


@dataclass(frozen=True)
class StoredMatrix:
    """A matrix as its file has it.

    `entries` holds ones, or with `paulis` 1, 2 and 3 for X, Y and Z. `either_way` marks a file that
    does not say whether its checks are the rows or the columns. `bars` holds, for the rows
    that one bar divides, the numbers of entries before it.
    """

    name: str
    entries: csr_array
    paulis: bool = False
    either_way: bool = False
    bars: frozenset[int] = frozenset()


def check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or min(shape) < 0:
        raise ValueError(f"{name}: expected a matrix with two dimensions, got shape {shape}")
    refuse_above(shape[0], MAX_MATRIX_SIDE, f"rows in {name}")
    refuse_above(shape[1], MAX_MATRIX_SIDE, f"columns in {name}")


def check_entries(count: int, name: str) -> None:
    refuse_above(count, MAX_MATRIX_ENTRIES, f"matrix entries in {name}")


def check_text_rows(count: int, name: str) -> None:
    refuse_above(count, MAX_TEXT_ROWS, f"rows of text in {name}")


def assemble(
    shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, values: np.ndarray | int, name: str
) -> csr_array:
    """The matrix with these entries, whose indices are in range. Zeros are dropped; repeats are refused."""
    check_shape(shape, name)
    check_entries(len(rows), name)
    values = np.broadcast_to(values, rows.shape).astype(np.uint8)
    present = values != 0
    rows, columns, values = rows[present], columns[present], values[present]
    matrix = coo_array((values, (rows, columns)), shape=shape).tocsr()
    if matrix.nnz < len(values):
        places = np.sort(rows.astype(np.int64) * shape[1] + columns)
        row, column = divmod(int(places[np.diff(places).argmin()]), shape[1])
        raise ValueError(
            f"{name}: row {row + 1}, column {column + 1} (counted from 1) is listed twice, "
            "which could mean 1 or 0; list each entry once"
        )
    return matrix
