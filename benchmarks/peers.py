"""Every decoder of circuits behind one call: bit-packed detection events in, bit-packed observables out."""

from collections.abc import Callable

import numpy as np
import stim
from scipy import sparse

from factorbp import ErrorModel, adapters
from factorbp.qec.graphs.basis_split import split_bases

Predict = Callable[[np.ndarray], np.ndarray]


def one_basis(model: ErrorModel) -> tuple[np.ndarray, ErrorModel]:
    """The detectors that matter to the observables, and the model on them: BP+OSD's usual input."""
    basis_split = split_bases(model)
    if basis_split is None or basis_split.sides[1].observables.nnz:
        return np.arange(model.num_detectors), model
    side = basis_split.sides[0]
    present = side.symptom_of_fault >= 0
    log_biases = np.bincount(side.symptom_of_fault[present], np.log1p(-2 * model.probabilities[present]))
    return side.detectors, ErrorModel(side.checks, -np.expm1(log_biases) / 2, observables=side.observables)


def ldpc_bposd(model: ErrorModel, **settings: object) -> Predict:
    import ldpc

    detectors, model = one_basis(model)
    decoder = ldpc.BpOsdDecoder(
        sparse.csr_matrix(model.checks, copy=True),
        error_channel=model.probabilities.tolist(),
        bp_method="minimum_sum",
        max_iter=100,
        osd_method="osd_cs",
        osd_order=10,
        **settings,
    )

    def predict(packed: np.ndarray) -> np.ndarray:
        syndromes = np.ascontiguousarray(np.unpackbits(packed, axis=1, bitorder="little")[:, detectors])
        faults = np.array([decoder.decode(syndrome).copy() for syndrome in syndromes])
        return np.packbits((model.observables @ faults.T).T % 2, axis=1, bitorder="little")

    return predict


def predictor(name: str, circuit: stim.Circuit) -> Predict:
    """`name` is a preset of factorbp or Tesseract, ldpc-bposd[-serial] or pymatching-correlated."""
    if name == "ldpc-bposd":
        return ldpc_bposd(adapters.from_stim(circuit))
    if name == "ldpc-bposd-serial":
        return ldpc_bposd(adapters.from_stim(circuit), schedule="serial", ms_scaling_factor=0.0)
    graphlike = name == "pymatching-correlated"
    dem = circuit.detector_error_model(decompose_errors=graphlike, approximate_disjoint_errors=True)
    if graphlike:
        import pymatching

        options = {"bit_packed_shots": True, "bit_packed_predictions": True, "enable_correlations": True}
        matching = pymatching.Matching.from_detector_error_model(dem, enable_correlations=True)
        return lambda packed: matching.decode_batch(packed, **options)
    if name.startswith("tesseract"):
        import tesseract_decoder

        decoders = tesseract_decoder.make_tesseract_sinter_decoders_dict()
    else:
        decoders = adapters.sinter_decoders()
    compiled = decoders[name].compile_decoder_for_dem(dem=dem)
    return lambda packed: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
