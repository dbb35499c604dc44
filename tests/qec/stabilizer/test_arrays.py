import numpy as np
import pytest
from scipy import sparse

from factorbp.qec.stabilizer.arrays import binary_matrix, binary_rows, probabilities

BITS = np.array([[1, 0, 1, 0], [0, 0, 0, 0], [0, 1, 1, 0]])
SPARSE_FORMS = [
    getattr(sparse, f"{layout}_{kind}")
    for layout in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
    for kind in ("array", "matrix")
]
DENSE_FORMS = [
    np.ndarray.tolist,
    np.asfortranarray,
    lambda bits: np.repeat(bits, 2, axis=1)[:, ::2],
    lambda bits: np.broadcast_to(bits, bits.shape),
    *(lambda bits, dtype=dtype: bits.astype(dtype) for dtype in (bool, "i4", ">i4", "f2", "f8", object)),
]


@pytest.mark.parametrize("form", SPARSE_FORMS + DENSE_FORMS)
def test_every_form_gives_the_same_bits(form):
    matrix = binary_matrix(form(BITS), "checks")
    assert isinstance(matrix, sparse.csr_array) and matrix.dtype == np.uint8
    assert (matrix.indptr.tolist(), matrix.indices.tolist()) == ([0, 2, 2, 4], [0, 2, 1, 2])
    rows = binary_rows(form(BITS), 4, "syndromes")
    assert rows.dtype == bool and rows.flags.c_contiguous and np.array_equal(rows, BITS)


def test_stored_zeros_are_not_edges_and_the_original_is_untouched():
    original = sparse.csr_array((np.uint8([1, 0, 1]), [2, 1, 0], [0, 3]), shape=(1, 3))
    matrix = binary_matrix(original, "checks")
    assert matrix.indices.tolist() == [0, 2]
    assert (original.indices.tolist(), original.data.tolist()) == ([2, 1, 0], [1, 0, 1])


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([1, 0], "two dimensions"),
        ([[1, 0], [1]], "unequal length"),
        ([[256, 0]], "holds 256.*modulo 2"),
        ([[0.5]], "holds 0.5"),
        ([[np.nan]], "holds nan"),
        (sparse.coo_array(([1, 1], ([0, 0], [0, 0]))), "holds 2"),
        (sparse.csr_array(([1], [7], [0, 1]), shape=(1, 2)), "not a valid sparse matrix"),
    ],
)
def test_bad_matrices(value, message):
    with pytest.raises(ValueError, match=f"checks.*{message}"):
        binary_matrix(value, "checks")


@pytest.mark.parametrize("value", [None, "0110", [["1"]], [[1j]], sparse.csr_array([[1j]])])
def test_wrong_types(value):
    with pytest.raises(TypeError, match="checks"):
        binary_matrix(value, "checks")


def test_packed_rows_are_little_endian_and_padding_is_ignored():
    rows = binary_rows([[0b101, 0b11111110]], 10, "syndromes", bit_packed=True)
    assert np.flatnonzero(rows).tolist() == [0, 2, 9]


@pytest.mark.parametrize("bit_packed", [False, True])
def test_no_shots_or_no_bits(bit_packed):
    assert binary_rows([], 9, "syndromes", bit_packed=bit_packed).shape == (0, 9)
    assert binary_rows([[], []], 0, "syndromes", bit_packed=bit_packed).shape == (2, 0)


@pytest.mark.parametrize(
    ("value", "bit_packed", "message"),
    [
        ([[1, -1, 1]], False, "signs"),
        ([[0, 1]], False, r"shape \(1, 2\); expected \(shots, 3\)"),
        ([0, 1, 0], False, "one row for each shot"),
        (np.uint8([[5]]), False, "pass bit_packed=True"),
        ([[0, 1, 0]], True, "leave out bit_packed"),
        ([[256]], True, "0 to 255"),
        ([[True]], True, "uint8"),
    ],
)
def test_bad_rows(value, bit_packed, message):
    with pytest.raises(ValueError, match=message):
        binary_rows(value, 3, "syndromes", bit_packed=bit_packed)


def test_probabilities_are_broadcast_copies():
    given = np.array([0.0, 1.0])
    assert probabilities(given, (2, 2), "priors").tolist() == [[0, 1], [0, 1]]
    assert not np.shares_memory(probabilities(given, 2, "priors"), given)


@pytest.mark.parametrize("value", [-0.1, 1.5, np.nan, np.inf, [0.1, 0.2]])
def test_bad_probabilities(value):
    with pytest.raises(ValueError, match=r"priors.*expected"):
        probabilities(value, (3,), "priors")
