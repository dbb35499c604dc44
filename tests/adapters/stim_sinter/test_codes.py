import pytest
import stim

from factorbp import adapters, pauli_string

FIVE = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]


def checks(source, **options):
    source = stim.Circuit(source) if isinstance(source, str) else source
    return [pauli_string(row) for row in adapters.code_from_stim(source, **options).checks.toarray()]


def test_an_encoder_as_a_tableau_a_circuit_and_a_file(tmp_path):
    tableau = stim.Tableau.from_stabilizers(map(stim.PauliString, FIVE), allow_underconstrained=True)
    tableau.to_circuit().to_file(tmp_path / "encoder.stim")
    for source in (tableau, tableau.to_circuit(), tmp_path / "encoder.stim"):
        assert checks(source, stabilizers=4) == FIVE
    assert adapters.code_from_stim(tableau, stabilizers=0).k == 5


def test_an_encoder_with_data_on_qubit_zero_resets_noise_and_repeats():
    circuit = "R 1 2\nX_ERROR(1) 1\nTICK\nREPEAT 3 {\nCX 0 1 0 2\n}"
    assert checks(circuit, stabilizers=[1, 2]) == ["ZZI", "ZIZ"]
    assert checks("RX 0\nRY 1\nCX 0 2 1 2", stabilizers=2) == ["XIX", "IYX"]


def test_a_memory_experiment_gives_each_check_once_and_no_logical():
    circuit = """
        R 0 1 2 3
        MPP Z0*Z1
        OBSERVABLE_INCLUDE(0) rec[-1]
        MPP X0*X1*X2*X3 Z0*Z1*Z2*Z3
        REPEAT 3 {
            DEPOLARIZE1(0.01) 0 1 2 3
            MPP(0.01) !X3*X2*X1*X0 Z0*Z1*Z2*Z3
            DETECTOR rec[-1] rec[-3]
        }
        HERALDED_ERASE(0.1) 4
        MYY 1 0
        M 0 1 2 3
        OBSERVABLE_INCLUDE(0) rec[-3] rec[-4]
    """
    assert checks(circuit) == ["XXXXI", "ZZZZI", "YYIII"]


@pytest.mark.parametrize(
    ("source", "stabilizers", "message"),
    [
        (stim.Tableau(2), None, "give stabilizers"),
        ("H 0\nCX 0 1", None, "give stabilizers"),
        (stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2), None, "from_stim"),
        ("CX 0 1", 3, "from 0 to 2"),
        ("CX 0 1", [1, 1], "distinct"),
        ("CX 0 1", [-1], "got -1"),
        ("CX 0 1\nR 0", 1, "holds 'R 0'"),
        ("R 1\nCX 0 1", 1, "holds 'R 1'"),
        ("MPP X0*X1", 1, "leave out stabilizers"),
        ("MPP X0*X1\nH 0\nMPP Z0*Z1", None, "'H 0' comes between"),
        ("MPP X0*X1 Z0*Z2", None, "rows 0 and 1 anticommute"),
        ("MPP X0\nDETECTOR rec[-2]", None, "before the first measurement"),
        ("REPEAT 1000000000 {\nMPP X0\n}", None, "size limit"),
        ("H 500000", 1, "size limit"),
    ],
)
def test_what_is_no_code_is_refused(source, stabilizers, message):
    with pytest.raises(ValueError, match=message):
        checks(source, stabilizers=stabilizers)
