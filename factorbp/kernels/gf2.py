"""Linear algebra over GF(2) on rows packed 64 columns to a word."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..limits import refuse_above

MAX_BITS = 2**32
_WORD = np.dtype("<u8")
_WORDS_IN_CACHE = 2**15


def word_count(columns: int) -> int:
    return -(-columns // 64)


def pack(matrix: Any) -> NDArray[np.uint64]:
    """Pack a dense or sparse integer matrix, modulo 2. Column c is bit c % 64 of word c // 64."""
    height, width = np.shape(matrix)
    refuse_above(height * width, MAX_BITS, "bits in a matrix to eliminate over GF(2)")
    rows = np.zeros((height, word_count(width)), _WORD)
    matrix = sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix)
    for chunk in _chunks(rows):
        dense = matrix[chunk].toarray() if sparse.issparse(matrix) else matrix[chunk]
        packed = np.packbits(dense.astype(np.uint8) & 1, axis=1, bitorder="little")
        rows.view(np.uint8)[chunk, : packed.shape[1]] = packed
    return rows


def unpack(rows: NDArray[np.uint64], width: int) -> NDArray[np.bool_]:
    octets = np.ascontiguousarray(rows).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=width, bitorder="little").view(np.bool_)


def unpack_sparse(rows: NDArray[np.uint64], width: int) -> sparse.csr_array:
    """Unpack without ever holding the whole matrix at a byte an entry."""
    if not rows.size:
        return sparse.csr_array((len(rows), width), dtype=np.uint8)
    columns = [
        (np.flatnonzero(unpack(rows[chunk], width)) % width).astype(np.int32) for chunk in _chunks(rows)
    ]
    indices = np.concatenate(columns)
    starts = np.zeros(len(rows) + 1, np.int32 if len(indices) < 2**31 else np.int64)
    starts[1:] = np.bitwise_count(rows).sum(axis=1).cumsum()
    return sparse.csr_array((np.ones(len(indices), np.uint8), indices, starts), shape=(len(rows), width))


def eliminate(
    rows: NDArray[np.uint64], columns: NDArray[np.intp], free: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Gauss-Jordan elimination in place on the given columns; returns the pivots' rows and columns.

    Each pivot is the first row still marked in `free`, and is then unmarked. Rows never move, so
    the rows left free are exactly those that depend on earlier ones. Pivots are applied eight at a
    time from a table of their sums (the method of four Russians), and only to the rows they change.
    """
    octets = rows.view(np.uint8)
    pivot_rows: list[int] = []
    pivot_columns: list[int] = []
    for block in np.split(columns, np.flatnonzero(np.diff(columns // 8)) + 1):
        if not len(block) or not free.any():
            break
        live = np.flatnonzero(octets[:, block[0] // 8])
        values = octets[live, block[0] // 8]
        available = free[live]
        sums = np.zeros(len(live), np.uint8)  # bit j: this row takes the block's j-th pivot row
        pivots: list[int] = []
        for column in block.tolist():
            hit = (values >> column % 8) & 1
            candidates = hit.view(np.bool_) & available
            if not candidates.any():
                continue
            pivot = candidates.argmax()
            hit[pivot] = available[pivot] = False
            values ^= hit * values[pivot]
            sums ^= hit * (sums[pivot] ^ np.uint8(1 << len(pivots)))
            pivots.append(live[pivot])
            pivot_columns.append(column)
        free[pivots] = False
        pivot_rows += pivots
        changed = np.flatnonzero(sums)
        if len(changed):
            _add_sums(rows, pivots, live[changed], sums[changed])
    return np.array(pivot_rows, np.intp), np.array(pivot_columns, np.intp)


def span(rows: NDArray[Any]) -> NDArray[Any]:
    """Every XOR of the rows: entry i combines the rows named by the bits of i."""
    table = np.zeros((1 << len(rows), *rows.shape[1:]), rows.dtype)
    for index, row in enumerate(rows):
        np.bitwise_xor(table[: 1 << index], row, out=table[1 << index : 2 << index])
    return table


def parities(matrix: sparse.sparray, bits: NDArray[np.bool_] | NDArray[np.uint8]) -> NDArray[np.bool_]:
    """`(shots, rows)`: a uint8 matrix times each row of `bits`, modulo 2."""
    # Sums wrap around at 256, which keeps their parity.
    return (matrix @ bits.view(np.uint8).T).T % 2 == 1


def rank(matrix: Any) -> int:
    rows = pack(matrix)
    return len(eliminate(rows, np.arange(np.shape(matrix)[1]), np.ones(len(rows), bool))[0])


def null_space(matrix: Any) -> NDArray[np.bool_]:
    """A basis of the vectors v with matrix @ v = 0, one a row."""
    rows, width = pack(matrix), np.shape(matrix)[1]
    pivot_rows, pivot_columns = eliminate(rows, np.arange(width), np.ones(len(rows), bool))
    others = np.setdiff1d(np.arange(width), pivot_columns)
    refuse_above(len(others) * width, MAX_BITS // 8, "bytes in a null space")
    basis = np.zeros((len(others), width), bool)
    basis[np.arange(len(others)), others] = True
    basis[:, pivot_columns] = unpack(rows[pivot_rows], width)[:, others].T
    return basis


def _add_sums(
    rows: NDArray[np.uint64], pivots: list[int], targets: NDArray[np.intp], sums: NDArray[np.uint8]
) -> None:
    used = np.flatnonzero(rows[pivots].any(axis=0))
    window = rows[:, used[0] : used[-1] + 1]
    table = span(window[pivots])
    step = max(1, _WORDS_IN_CACHE // window.shape[1])
    for start in range(0, len(targets), step):
        window[targets[start : start + step]] ^= table[sums[start : start + step]]


def _chunks(rows: NDArray[np.uint64]) -> list[slice]:
    step = max(1, _WORDS_IN_CACHE // max(1, rows.shape[1]))
    return [slice(start, start + step) for start in range(0, len(rows), step)]
