"""Quasi-cyclic LDPC codes from their base matrices, as 5G, WiMAX and Wi-Fi publish them.

An entry s stands for the Z x Z identity shifted right by s, where Z is the lifting size, and -1 for a block
of zeros. A .qc file, as AFF3CT defines it, opens with `columns rows Z` and may end with a puncturing pattern.
"""

import re
import warnings
from collections.abc import Iterator
from itertools import islice

import numpy as np

from factorbp.limits import refuse_above

from .printed_matrix import Rows
from .stored_matrix import (
    MAX_MATRIX_ENTRIES,
    StoredMatrix,
    assemble,
    check_entries,
    check_shape,
    check_text_rows,
)
from .text_numbers import (
    MAX_TITLE_LINES,
    content_lines,
    is_integer,
    note_heading,
    quoted,
    to_float,
    words,
)

_TITLE = re.compile(r"[^\W\d_]{2}|^\s*[^\W\d_]\w*\s*=")


def looks_like_quasi_cyclic(text: str, name: str) -> bool:
    rows = list(islice(_untitled(text, name, []), 2))
    header = _header(rows)
    return header is not None and max(header) > 1


def base_rows(text: str, name: str) -> Rows:
    check_text_rows(text.count("\n"), name)
    titles: Rows = []
    rows = list(_untitled(text, name, titles))
    for title in titles:
        note_heading(name, *title)
    return rows


def parse_quasi_cyclic(rows: Rows, name: str, lifting: int | None) -> StoredMatrix:
    header = _header(rows)
    # Three columns of shifts can look like a header, but a shift is less than the lifting size.
    if header and lifting not in (None, header[2]) and len(words(rows[1][1])) == 3:
        header = None
    if header:
        if lifting not in (None, header[2]):
            raise ValueError(f"{name} gives the lifting size {header[2]}, not {lifting}; leave lifting out")
        lifting, rows = header[2], _below_header(rows, header, name)
    if lifting is None or not rows:
        raise ValueError(
            f"{name}: expected a line 'columns rows Z' and then rows of that many shifts; for rows alone, "
            "give the lifting size Z as --lifting (lifting= in Python)"
        )
    shifts = _shifts(rows, name)
    shape = shifts.shape[0] * lifting, shifts.shape[1] * lifting
    check_shape(shape, name)
    block_rows, block_columns = np.nonzero(shifts >= 0)
    check_entries(len(block_rows) * lifting, name)
    if shifts.max() >= lifting:
        warnings.warn(
            f"{name}: shifts up to {shifts.max()} were taken modulo the lifting size {lifting}, as in 5G; "
            "most WiMAX codes scale their shifts instead, which must be done beforehand",
            stacklevel=5,
        )
    within = np.arange(lifting)
    checks = block_rows[:, None] * lifting + within
    bits = block_columns[:, None] * lifting + (within + shifts[shifts >= 0][:, None]) % lifting
    return StoredMatrix(name, assemble(shape, checks.ravel(), bits.ravel(), 1, name))


def _untitled(text: str, name: str, titles: Rows) -> Iterator[tuple[int, str]]:
    lines = content_lines(text, name)
    for number, line in islice(lines, MAX_TITLE_LINES + 1):
        if _TITLE.search(line[:200]) and not re.match(r'[\s"]*-', line):
            titles.append((number, line))
        else:
            yield number, line
            yield from lines


def _header(rows: Rows) -> tuple[int, int, int] | None:
    """The columns, rows and lifting size. Some writers put the rows first."""
    counts = words(rows[0][1][:200]) if len(rows) > 1 else []
    if len(counts) != 3 or not all(re.fullmatch(r"[1-9][0-9]{0,17}", count) for count in counts):
        return None
    first, second, lifting = map(int, counts)
    width = len(words(rows[1][1]))
    return (width, first + second - width, lifting) if width in (first, second) else None


def _below_header(rows: Rows, header: tuple[int, int, int], name: str) -> Rows:
    width, height, _ = header
    body, rest = rows[1 : height + 1], rows[height + 1 :]
    pattern = words(rest[0][1]) if len(rest) == 1 else []
    if len(body) < height or (rest and (len(pattern) != width or not set(pattern) <= {"0", "1"})):
        raise ValueError(
            f"{name}, line {rows[0][0]}: the header gives {height} rows, but {len(rows) - 1} follow"
        )
    if "0" in pattern:
        warnings.warn(
            f"{name}, line {rest[0][0]}: the puncturing pattern is not applied; the matrix has every bit",
            stacklevel=6,
        )
    return body


def _shifts(rows: Rows, name: str) -> np.ndarray:
    width = len(words(rows[0][1]))
    refuse_above(width * len(rows), MAX_MATRIX_ENTRIES, f"blocks in the base matrix of {name}")
    shifts = np.empty((len(rows), width))
    for values, (number, line) in zip(shifts, rows, strict=True):
        cells = words(line)
        if len(cells) != width:
            raise ValueError(
                f"{name}, line {number}: expected {width} entries as on line {rows[0][0]}, got {len(cells)}"
            )
        values[:] = [-1 if cell == "-" else to_float(cell) for cell in cells]
        if not (valid := is_integer(values, -1, 2**53)).all():
            raise ValueError(
                f"{name}, line {number}: expected a shift of at least 0, or -1 for a block of zeros, "
                f"got {quoted(cells[int(valid.argmin())])}"
            )
    return shifts.astype(np.int64)
