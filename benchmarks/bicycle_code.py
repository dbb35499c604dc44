"""factorbp against ldpc's BP+OSD on a bicycle code under depolarizing noise, on one core.

    python benchmarks/bicycle_code.py [--matrix FILE] [--max_shots 40000] [--peer_shots 400]

The matrix serves as both Hx and Hz, and ldpc decodes X and Z apart. All decoders see the same sequence
of shots, and only the step from syndromes to corrections is timed. Prints a Markdown table.
"""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from ldpc import BpOsdDecoder
from reporting import DATA, RATE, new_parser, print_table, rate_text

import factorbp as fbp
from factorbp import adapters
from factorbp.qec.models.pauli_model import PauliModel

BATCH = 4096
PEER = "ldpc BP+OSD"
PEER_SCALE = 0.625  # with ldpc's default of 1, it is many times slower on this code
Correct = Callable[[np.ndarray], Any]


def with_ldpc(matrix: sp.csr_array, p: float) -> Correct:
    decoder = BpOsdDecoder(
        sp.csr_matrix(matrix),
        error_rate=2 * p / 3,
        max_iter=100,
        bp_method="minimum_sum",
        ms_scaling_factor=PEER_SCALE,
        osd_method="OSD_CS",
        osd_order=10,
    )

    def correct(syndromes: np.ndarray) -> Any:
        halves = syndromes.astype(np.uint8).reshape(len(syndromes), 2, -1)
        # The X checks come first and see Z errors, which are the state 3.
        return [3 * decoder.decode(of_x) ^ decoder.decode(of_z) for of_x, of_z in halves]

    return correct


def with_factorbp(model: PauliModel, preset: str) -> Correct:
    decoder = fbp.Decoder(model, preset, threads=1)
    decoder.decode_batch(model.code.syndrome(model.sample(512, 0)[0]), corrections=True)
    return lambda syndromes: decoder.decode_batch(syndromes, corrections=True).corrections


def measure(correct: Correct, model: PauliModel, max_shots: int, options: Namespace) -> tuple[Any, float]:
    """The count of each outcome, and the seconds per shot."""
    rng, outcomes, seconds = np.random.default_rng(options.seed), np.zeros(len(fbp.Outcome), int), 0.0
    while outcomes.sum() < max_shots and outcomes[1:].sum() < options.max_errors:
        errors, _ = model.sample(min(BATCH, max_shots - outcomes.sum()), rng)
        syndromes = model.code.syndrome(errors)
        start = time.process_time()
        corrections = correct(syndromes)
        seconds += time.process_time() - start
        outcomes += np.bincount(model.code.classify(errors, corrections), minlength=len(outcomes))
    return outcomes, seconds / outcomes.sum()


def rows(options: Namespace) -> Iterator[list[object]]:
    matrix = adapters.read_matrix(options.matrix)
    for p in options.p:
        model = fbp.StabilizerCode.from_css(matrix, matrix).with_noise(fbp.depolarizing(p))
        results = {PEER: measure(with_ldpc(matrix, p), model, options.peer_shots, options)}
        for preset in options.decoders:
            results[preset] = measure(with_factorbp(model, preset), model, options.max_shots, options)
        for name, (outcomes, seconds) in results.items():
            shots, speed = outcomes.sum(), f"{results[PEER][1] / seconds:.3g}"
            rate = rate_text(outcomes[1:].sum(), shots)
            yield [p, name, f"{shots:,}", *outcomes[1:], rate, f"{1e3 * seconds:.3g}", speed]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--matrix", type=Path, default=DATA / "qcodes" / "bicycle_800_400.mtx")
    parser.add_argument("--p", type=float, nargs="+", default=[0.014, 0.02])
    parser.add_argument("--decoders", nargs="+", default=["factorbp", "factorbp-accurate"])
    parser.add_argument("--max_shots", type=int, default=40_000)
    parser.add_argument("--max_errors", type=int, default=100)
    parser.add_argument("--peer_shots", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    if not options.matrix.exists():
        parser.error(f"{options.matrix} does not exist; give a parity-check matrix with --matrix")
    header = ["strength", "decoder", "shots", "detected", "undetected", RATE]
    print_table([*header, "ms per shot", "speed over ldpc"], rows(options))


if __name__ == "__main__":
    main()
