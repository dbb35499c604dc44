import numpy as np
import pytest
import stim

from factorbp import pauli_string
from factorbp.qec.stabilizer.pauli import parse_paulis, pauli_array


@pytest.mark.parametrize(
    "text",
    [
        *["XZZYI", "+XZZY_", "-xzzyi", " X Z Z Y I\n", "X0*Z1*Z2*Y3", "-y3 * x0 * z2*Z1", "X0 Z1 Z2 Y3 I4"],
        *[stim.PauliString("-XZZY_"), stim.PauliString("X0*Z1*Z2*Y3"), [1, 3, 3, 2, 0]],
    ],
)
def test_every_spelling_gives_the_same_operator(text):
    assert parse_paulis([text, "-iiiix"]).toarray().tolist() == [[1, 3, 3, 2, 0], [0, 0, 0, 0, 1]]


def test_products_are_padded_to_the_longest_or_to_n():
    assert parse_paulis(["X0", "Z2"]).shape == (2, 3)
    assert parse_paulis(["X0", "Z2"], 7).shape == (2, 7)
    assert parse_paulis([], 4).shape == (0, 4)


def test_states_number_and_multiply_as_in_stim():
    one, other = np.random.default_rng(0).integers(4, size=(2, 60))
    product = stim.PauliString(pauli_string(one)) * stim.PauliString(pauli_string(other))
    assert list(product) == list(one ^ other)
    assert pauli_string(parse_paulis(["XYZI"])) == pauli_string(parse_paulis(["XYZI"]).tocoo()) == "XYZI"


@pytest.mark.parametrize(
    ("paulis", "message"),
    [
        (["XX", "ZQ"], "row 1: 'ZQ' holds 'Q'"),
        (["XX", "ZZZ"], "row 1 has 3 qubits but row 0 has 2"),
        (["XXX", "ZZ"], "row 1 has 2 qubits but row 0 has 3"),
        (["XX", "Z2"], "row 1 has 3 qubits"),
        (["XX ZZ"], "holds ' '"),
        (["X0*Z0"], "qubit 0 twice"),
        (["X0*"], "holds the term ''"),
        (["X0*Z"], "holds the term 'Z'"),
        (["+"], "names no qubit"),
        (["+iXX"], "imaginary"),
        (["iXX"], "imaginary"),
        ([stim.PauliString("-i__")], "imaginary"),
        (["X999999999999"], "size limit"),
        ([[0, 4]], "holds 4"),
        ([], "no Pauli strings"),
    ],
)
def test_bad_operators_are_named(paulis, message):
    with pytest.raises(ValueError, match=message):
        parse_paulis(paulis)


def test_a_lone_string_is_not_read_as_one_operator_a_letter():
    with pytest.raises(TypeError, match="put it in a list"):
        parse_paulis("XZZXI")


@pytest.mark.parametrize("value", [[0, 256], [0, -1], [0.5, 1], [np.nan, 0], [0, 1, 2], [[[0, 1]]], "XYZ"])
def test_bad_states_are_refused(value):
    with pytest.raises(ValueError, match=r"expected|must agree"):
        pauli_array(value, 2, "errors")
