"""Stabilizer codes from stim: an encoder, or measurements of the checks."""

import os
from collections.abc import Iterable

import stim

from factorbp.limits import refuse_above
from factorbp.qec.stabilizer.stabilizer_code import StabilizerCode
from factorbp.validation import require_count

from ..formats.files import Source
from ..formats.stim_files import check_circuit, read_circuit

MAX_ENCODER_QUBITS = 20_000
_PRODUCT_MEASUREMENTS = ("MPP", "MXX", "MYY", "MZZ")


def code_from_stim(
    source: stim.Circuit | stim.Tableau | Source, *, stabilizers: int | Iterable[int] | None = None
) -> StabilizerCode:
    """The code that a Clifford encodes into, or whose checks a circuit measures.

    With `stabilizers`, the source is an encoding circuit or tableau U. A number m gives the checks
    U Z_c U^-1 for c = 0 .. m - 1, so the data enters on the last qubits. A list names the qubits
    that enter in the state 0 instead.

    Without it, the checks are the distinct products measured by MPP, MXX, MYY and MZZ, in order.
    A product that feeds an observable and no detector is a logical operator, and is left out.

    Example:
        >>> adapters.code_from_stim(stim.Circuit("MPP X0*X1*X2*X3 Z0*Z1*Z2*Z3")).k
        2
    """
    if isinstance(source, stim.Circuit):
        check_circuit(source)
    elif isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        source = read_circuit(source)
    elif not isinstance(source, stim.Tableau):
        raise TypeError(
            f"code_from_stim got a {type(source).__name__}; "
            "expected a stim.Circuit, a stim.Tableau, a path or an open file"
        )
    if stabilizers is None:
        if isinstance(source, stim.Tableau):
            raise ValueError("a tableau does not say which inputs hold data; give stabilizers=n - k")
        return StabilizerCode.from_paulis(_measured_checks(source), n=source.num_qubits, first_qubit=0)
    n = len(source) if isinstance(source, stim.Tableau) else source.num_qubits
    refuse_above(n, MAX_ENCODER_QUBITS, "qubits in an encoder")
    ancillas = _ancillas(stabilizers, n)
    tableau = source if isinstance(source, stim.Tableau) else _encoder(source, ancillas)
    return StabilizerCode.from_paulis(map(tableau.z_output, ancillas), n=n)


def _ancillas(stabilizers: int | Iterable[int], n: int) -> list[int]:
    if not isinstance(stabilizers, Iterable):
        return list(range(require_count("stabilizers", stabilizers, 0, n)))
    qubits = [require_count("each qubit in stabilizers", qubit, 0, n - 1) for qubit in stabilizers]
    if len(set(qubits)) < len(qubits):
        raise ValueError(f"stabilizers is {qubits!r:.60}; expected distinct qubits from 0 to {n - 1}")
    return qubits


def _encoder(circuit: stim.Circuit, ancillas: list[int]) -> stim.Tableau:
    """The circuit's unitary, without its noise. An ancilla may be reset before its first gate."""
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(circuit.num_qubits)
    fresh = set(ancillas)
    for instruction in circuit.flattened():
        gate, targets = stim.gate_data(instruction.name), instruction.targets_copy()
        qubits = {target.qubit_value for target in targets}
        if gate.is_unitary and not any(target.is_sweep_bit_target for target in targets):
            simulator.do(instruction)
            fresh -= qubits
        elif gate.name in ("R", "RX", "RY") and qubits <= fresh:
            # From the state 0, a reset into another basis is a rotation.
            rotation = {"R": "I", "RX": "H", "RY": "H_YZ"}[gate.name]
            simulator.do(stim.CircuitInstruction(rotation, sorted(qubits)))
            fresh -= qubits if gate.name != "R" else set()
        elif gate.is_unitary or gate.is_reset or _measures(gate):
            raise ValueError(
                f"the encoder holds {str(instruction)!r:.60}; expected Clifford gates, and resets only of "
                "qubits named by stabilizers, before their first gate. To read the checks from MPP "
                "measurements, leave out stabilizers"
            )
    return simulator.current_inverse_tableau().inverse(unsigned=True)


def _measured_checks(circuit: stim.Circuit) -> list[str]:
    record: list[str | None] = []
    used: dict[str, set[str | None]] = {"DETECTOR": set(), "OBSERVABLE_INCLUDE": set()}
    started, disturbance = False, None
    for instruction in circuit.flattened():
        gate = stim.gate_data(instruction.name)
        if gate.name in _PRODUCT_MEASUREMENTS:
            if disturbance is not None:
                raise ValueError(
                    f"{str(disturbance)!r:.60} comes between product measurements, so they need not be "
                    "checks of one code; put gates, resets and other measurements before or after them all"
                )
            record += [_product(gate.name, group) for group in instruction.target_groups()]
            started = True
        elif gate.name in used:
            for target in instruction.targets_copy():
                if target.is_measurement_record_target:
                    if -target.value > len(record):
                        raise ValueError(f"{str(instruction)!r:.60} refers to before the first measurement")
                    used[gate.name].add(record[target.value])
        else:
            record += [None] * instruction.num_measurements
            keeps_checks = gate.name in ("I", "II", "X", "Y", "Z")
            if started and (gate.is_reset or _measures(gate) or (gate.is_unitary and not keeps_checks)):
                disturbance = instruction
    logicals = used["OBSERVABLE_INCLUDE"] - used["DETECTOR"]
    checks = [product for product in dict.fromkeys(record) if product and product not in logicals]
    if not checks:
        raise ValueError(
            "the circuit measures no check with MPP; if it is an encoder, give stabilizers=n - k. Checks "
            "measured through ancilla qubits are not read as a code: decode such a circuit with from_stim"
        )
    return checks


def _measures(gate: stim.GateData) -> bool:
    return gate.produces_measurements and not gate.name.startswith(("HERALDED", "MPAD"))


def _product(gate: str, targets: list[stim.GateTarget]) -> str:
    ordered = sorted(targets, key=lambda target: target.value)
    return "*".join(f"{target.pauli_type if gate == 'MPP' else gate[1]}{target.value}" for target in ordered)
