"""One reader for parity-check matrices and stabilizer codes in every format, and one writer."""

import warnings
from itertools import product
from typing import Any, Literal

from scipy.sparse import csr_array, hstack

from factorbp.qec.stabilizer.arrays import binary_matrix
from factorbp.qec.stabilizer.stabilizer_code import StabilizerCode

from .alist import alist_lines, looks_like_alist, parse_alist
from .delimited import parse_delimited
from .files import Source, Target, decode_text, read_bytes, source_name, suffix, write_lines
from .matrix_market import looks_like_matrix_market, matrix_market_lines, parse_matrix_market
from .numpy_files import NPY_MAGIC, ZIP_MAGICS, parse_npy, parse_npz
from .pauli_list import looks_like_pauli_list, parse_pauli_list
from .stored_matrix import StoredMatrix

_WRITERS = {"alist": alist_lines, "mtx": matrix_market_lines}
_COLUMN_ORDERS = {"blocks": "all X columns, then all Z", "interleaved": "X and Z columns alternating"}


def read_matrix(source: Source, *, transpose: bool | None = None) -> csr_array:
    """Read a binary matrix, (checks, bits) uint8, from a path or a handle, gzipped or not.

    The content tells the format: alist, MatrixMarket, npy, npz or delimited text. `transpose=True`
    exchanges rows and columns and False never does. None exchanges them only for an alist that
    would otherwise have more checks than bits, and warns that it did.
    """
    stored = _load_binary(source)
    flip = _orientations(stored, transpose)[0]
    _announce(stored, flip, transpose)
    return _oriented(stored, flip)


def read_code(
    stabilizers: Source | None = None,
    *,
    hx: Source | None = None,
    hz: Source | None = None,
    transpose: bool | None = None,
    columns: Literal["blocks", "interleaved"] | None = None,
) -> StabilizerCode:
    """Read a stabilizer code from one file, or a CSS code from the two files `hx` and `hz`.

    `stabilizers` is a Pauli list, a GF(4) alist, a complex MatrixMarket file, or a binary matrix of
    2n columns that are in "blocks" (X | Z) or "interleaved". Where `columns` or `transpose` is None,
    the reading whose checks commute is taken; see `read_matrix` for `transpose`.
    """
    if columns not in (None, *_COLUMN_ORDERS):
        raise ValueError(f"columns is {columns!r}; expected 'blocks', 'interleaved' or None")
    if stabilizers is not None and hx is None and hz is None:
        return _stabilizer_code(_load(stabilizers), transpose, columns)
    if stabilizers is not None or hx is None or hz is None:
        raise ValueError("give either stabilizers, or both hx and hz")
    if columns is not None:
        raise ValueError("columns applies to stabilizers, not to hx and hz; leave it out")
    return _css_code(_load_binary(hx, "hx"), _load_binary(hz, "hz"), transpose)


def write_matrix(matrix: Any, target: Target, *, format: Literal["alist", "mtx"] | None = None) -> None:
    """Write a binary matrix, or a StabilizerCode's checks, as an alist or as MatrixMarket.

    The format defaults to the name's extension, and a final .gz compresses. A code is written as a
    GF(4) alist or a complex matrix, which `read_code` reads back.
    """
    chosen = format or suffix(target).removeprefix(".")
    if chosen not in _WRITERS:
        raise ValueError(
            f"cannot write {source_name(target)} in the format {chosen!r}; "
            "end the name in .alist or .mtx, or pass format='alist' or format='mtx'"
        )
    paulis = isinstance(matrix, StabilizerCode)
    entries = matrix.checks if paulis else binary_matrix(matrix, "matrix")
    write_lines(_WRITERS[chosen](entries, paulis=paulis), target)


def _load(source: Source, member: str | None = None) -> StoredMatrix:
    name, content = source_name(source), read_bytes(source)
    if content.startswith(NPY_MAGIC):
        return parse_npy(content, name)
    if content.startswith(ZIP_MAGICS):
        return parse_npz(content, name, member=member)
    text = decode_text(content, name)
    del content
    if not text or text.isspace():
        raise ValueError(f"{name}: the file is empty")
    if looks_like_matrix_market(text) or suffix(source) == ".mtx":
        return parse_matrix_market(text, name)
    if looks_like_alist(text, name) or suffix(source) == ".alist":
        return parse_alist(text, name)
    if looks_like_pauli_list(text, name):
        return parse_pauli_list(text, name)
    return parse_delimited(text, name)


def _load_binary(source: Source, member: str | None = None) -> StoredMatrix:
    stored = _load(source, member)
    if stored.paulis:
        raise ValueError(
            f"{stored.name} holds Pauli stabilizers (GF(4), complex or as letters), not a binary matrix; "
            "read it with --stabilizers or read_code(stabilizers)"
        )
    return stored


def _orientations(stored: StoredMatrix, transpose: bool | None) -> list[bool]:
    """Whether to transpose: each choice that is open, the likelier first."""
    if transpose is not None or not stored.either_way:
        return [bool(transpose)]
    checks, bits = stored.entries.shape
    return [checks > bits, checks <= bits]


def _oriented(stored: StoredMatrix, flip: bool) -> csr_array:
    return stored.entries.T.tocsr() if flip else stored.entries


def _announce(stored: StoredMatrix, flip: bool, transpose: bool | None) -> None:
    """Say which way an alist was read, unless both its shape and MacKay's order point that way."""
    checks, bits = stored.entries.shape
    if transpose is None and stored.either_way and (flip or checks >= bits):
        reading = (
            f"'checks bits' (ldpc's order), giving {bits} checks on {checks} bits"
            if flip
            else f"'bits checks' (MacKay's order), giving {checks} checks on {bits} bits"
        )
        warnings.warn(
            f"{stored.name}: took the alist header as {reading}; "
            f"--{'no-' * flip}transpose (transpose={not flip}) reads it the other way",
            stacklevel=3,
        )


def _css_code(hx: StoredMatrix, hz: StoredMatrix, transpose: bool | None) -> StabilizerCode:
    readings = list(product(_orientations(hx, transpose), _orientations(hz, transpose)))
    # Two files most likely come from the same writer.
    readings.sort(key=lambda flips: flips[0] != flips[1])
    failures = []
    for flip_x, flip_z in readings:
        matrices = _oriented(hx, flip_x), _oriented(hz, flip_z)
        try:
            code = StabilizerCode.from_css(*matrices)
        except ValueError as error:
            # Report the likeliest reading of those whose widths agree.
            failures.append((matrices[0].shape[1] != matrices[1].shape[1], str(error)))
            continue
        _announce(hx, flip_x, transpose)
        _announce(hz, flip_z, transpose)
        return code
    raise ValueError(f"{hx.name} and {hz.name}: {min(failures, key=lambda failure: failure[0])[1]}")


def _stabilizer_code(stored: StoredMatrix, transpose: bool | None, columns: str | None) -> StabilizerCode:
    if stored.paulis:
        try:
            return StabilizerCode(_oriented(stored, bool(transpose)))
        except ValueError as error:
            raise ValueError(f"{stored.name}: {error}") from None
    failures = []
    for flip in _orientations(stored, transpose):
        codes = []
        for order in [columns] if columns else _COLUMN_ORDERS:
            try:
                codes.append(_from_columns(_oriented(stored, flip), order))
            except ValueError as error:
                failures.append(f"with {_COLUMN_ORDERS[order]}: {error}")
        if len(codes) == 2 and (codes[0].checks != codes[1].checks).nnz:
            raise ValueError(
                f"{stored.name}: the checks commute both with {' and with '.join(_COLUMN_ORDERS.values())}; "
                "choose with --columns blocks or --columns interleaved (columns= in Python)"
            )
        if codes:
            _announce(stored, flip, transpose)
            return codes[0]
    raise ValueError(
        f"{stored.name} is no stabilizer matrix (for one half of a CSS code, use hx and hz). "
        f"Read {'. Read '.join(failures[: 1 if columns else 2])}"
    )


def _from_columns(matrix: csr_array, order: str) -> StabilizerCode:
    if order == "interleaved":
        matrix = hstack([matrix[:, 0::2], matrix[:, 1::2]], format="csr")
    return StabilizerCode.from_symplectic(matrix)
