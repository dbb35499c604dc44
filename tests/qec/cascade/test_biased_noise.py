"""Where one kind of error dominates, BP+OSD is nearly optimal, and a hasty early stage shows."""

import numpy as np
import pytest
import scipy.sparse as sp
import stim
from ldpc import BpOsdDecoder

import factorbp as fbp
from factorbp import adapters


@pytest.fixture(scope="module")
def shots_and_peer():
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=5, rounds=3, before_measure_flip_probability=0.002
    )
    qubits, circuit = " ".join(map(str, plain.get_final_qubit_coordinates())), str(plain)
    circuit = stim.Circuit(circuit.replace("TICK", f"TICK\nZ_ERROR(0.002) {qubits}"))
    model = adapters.from_stim(circuit)
    faults = np.random.default_rng(0).random((20_000, model.num_faults)) < model.probabilities
    events, flips = (faults.view(np.uint8) @ matrix.T % 2 for matrix in (model.checks, model.observables))
    peer = BpOsdDecoder(
        sp.csr_matrix(model.checks, copy=True),
        error_channel=model.probabilities.tolist(),
        bp_method="minimum_sum",
        max_iter=100,
        osd_method="osd_cs",
        osd_order=10,
    )
    corrections = np.array([peer.decode(shot).copy() for shot in np.ascontiguousarray(events)])
    return model, events, flips, (corrections @ model.observables.T % 2 != flips).sum()


def test_the_default_preset_keeps_up_with_bp_osd_whatever_its_sweep_order(shots_and_peer):
    model, events, flips, theirs = shots_and_peer
    ours = [
        (fbp.Decoder(model, seed=seed).decode_batch(events).observables != flips).sum() for seed in range(6)
    ]
    assert max(ours) <= 1.05 * theirs
