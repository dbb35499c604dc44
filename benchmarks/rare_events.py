"""How often the interval of `estimate` holds the truth, and whether it agrees with plain sampling.

exact:    models whose failure rate is known exactly, each on several seeds.
sampling: circuits on which plain sampling still works, with the rare-event methods forced.
"""

import itertools
import math
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim
from reporting import DATA, new_parser, print_table, rate_text
from scipy.stats import binom

import factorbp as fbp
from factorbp import adapters

Case = tuple[Any, Any, float]
"""What to estimate, the decoder, and the truth."""


def chain_text(chances: list[float], observable: int = 0) -> str:
    ends = [f"L{observable}", *(f"D{index}" for index in range(len(chances) - 1)), ""]
    lines = [f"error({chance!r}) {ends[link]} {ends[link + 1]}" for link, chance in enumerate(chances)]
    return "\n".join([*lines, f"shift_detectors {len(chances) - 1}", ""])


def chains(*parts: tuple[int, float, int], decoder: str = "pymatching") -> Case:
    """Parts of (odd length, probability, copies). A part's copies share an observable."""
    text = "".join(
        f"repeat {copies} {{\n{chain_text([chance] * length, number)}}}\n"
        for number, (length, chance, copies) in enumerate(parts)
    )
    log_success = sum(
        math.log1p(math.expm1(copies * math.log1p(-2 * binom.sf(length // 2, length, chance))) / 2)
        for length, chance, copies in parts
    )
    return stim.DetectorErrorModel(text), decoder, -math.expm1(log_success)


def uneven_chain() -> Case:
    chances = np.geomspace(1e-4, 3e-2, 15)[np.random.default_rng(0).permutation(15)]
    return by_enumeration(stim.DetectorErrorModel(chain_text(chances.tolist())), 15)


def surface(distance: int, p: float) -> stim.Circuit:
    noise = "after_clifford_depolarization before_measure_flip_probability after_reset_flip_probability"
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=distance, **dict.fromkeys(noise.split(), p)
    )


def by_enumeration(dem: stim.DetectorErrorModel, most: int) -> Case:
    """Matching's rate over every error of up to `most` faults, beyond which the rest must be negligible."""
    model = adapters.from_stim(dem)
    decoder = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
    detectors, flips = (
        np.packbits(matrix.T.toarray(), axis=1, bitorder="little")
        for matrix in (model.checks, model.observables)
    )
    odds, total = model.probabilities / (1 - model.probabilities), 0.0
    for weight in range(1, most + 1):
        errors = np.array(list(itertools.combinations(range(model.num_faults), weight)))
        predicted = decoder.decode_shots_bit_packed(
            bit_packed_detection_event_data=np.bitwise_xor.reduce(detectors[errors], axis=1)
        )
        failing = errors[(predicted != np.bitwise_xor.reduce(flips[errors], axis=1)).any(axis=1)]
        total += odds[failing].prod(axis=1).sum()
    return dem, "pymatching", total * np.prod(1 - model.probabilities)


def quiet_circuit_and_chain() -> Case:
    quiet, _, rate = by_enumeration(surface(3, 1e-8).detector_error_model(decompose_errors=True), 2)
    noisy, _, other = chains((41, 0.06, 1))
    text = f"{str(noisy).replace('L0', 'L1')}\n{quiet}"
    return stim.DetectorErrorModel(text), "pymatching", rate + other


def code(name: str, p: float, most: int, preset: str) -> Case:
    """A preset's rate over every Pauli error on up to `most` qubits."""
    stabilizers = fbp.codes.named_code(name)
    model, total = stabilizers.with_noise(fbp.depolarizing(p)), 0.0
    decoder = fbp.Decoder(model, preset, threads=1)
    for weight in range(1, most + 1):
        places = np.array(list(itertools.combinations(range(stabilizers.n), weight)))
        for paulis in itertools.product((1, 2, 3), repeat=weight):
            errors = np.zeros((len(places), stabilizers.n), np.uint8)
            np.put_along_axis(errors, places, np.array(paulis), axis=1)
            corrections = decoder.decode_batch(stabilizers.syndrome(errors), corrections=True).corrections
            failures = np.count_nonzero(stabilizers.classify(errors, corrections))
            total += failures * (p / 3) ** weight * (1 - p) ** (stabilizers.n - weight)
    return model, preset, total


EXACT: dict[str, Callable[[], Case]] = {
    "chain of 5 at 0.005": partial(chains, (5, 0.005, 1)),
    "chain of 21 at 0.005": partial(chains, (21, 0.005, 1)),
    "chain of 15 from 1e-4 to 0.03": uneven_chain,
    "3 at 1e-6 and 41 at 0.05": partial(chains, (3, 1e-6, 1), (41, 0.05, 1)),
    "5 at 2e-6 and 31 at 0.03": partial(chains, (5, 2e-6, 1), (31, 0.03, 1)),
    "300 of 3 at 1e-8 and 41 at 0.05": partial(chains, (3, 1e-8, 300), (41, 0.05, 1)),
    "70 of 7 at 0.001, with 70 observables": partial(chains, *[(7, 0.001, 1)] * 70),
    "3 at 1e-6 and 21 at 0.03": partial(chains, (3, 1e-6, 1), (21, 0.03, 1), decoder="factorbp"),
    "surface circuit, d = 3, at 1e-8 and 41 at 0.06": quiet_circuit_and_chain,
    "Steane code at 1e-7": partial(code, "steane", 1e-7, 3, "factorbp"),
    "surface code, d = 5, at 1e-5": partial(code, "rotated_surface:distance=5", 1e-5, 3, "factorbp-fast"),
}


def exact_rows(names: list[str], seeds: range) -> Iterator[list[object]]:
    for name in names:
        source, decoder, truth = EXACT[name]()
        results = [adapters.estimate(source, decoder=decoder, seed=seed, processes=1) for seed in seeds]
        yield [
            name,
            decoder,
            f"{truth:.2e}",
            f"{sum(result.low <= truth <= result.high for result in results)} of {len(seeds)}",
            f"{statistics.geometric_mean(result.rate / truth for result in results):.2f}",
            f"{max(result.high / result.low for result in results):.2f}",
            f"{statistics.median(result.decodes for result in results):,.0f}",
        ]


def sampling_rows(data: Path, seed: int, failures: int) -> Iterator[list[object]]:
    colour = stim.Circuit.from_file(data / "si1000" / "color5_z_p001.stim")
    cases = [
        ("surface, d = 5, p = 0.001", surface(5, 0.001), "pymatching"),
        ("surface, d = 7, p = 0.002", surface(7, 0.002), "pymatching-correlated"),
        ("colour, d = 5, SI1000, p = 0.001", colour, "factorbp-fast"),
        ("bb72, p = 0.001", adapters.bivariate_bicycle_memory("bb72", rounds=6, p=0.001), "factorbp-fast"),
    ]
    for name, circuit, decoder in cases:
        result = adapters.estimate(circuit, decoder=decoder, method="splitting", seed=seed, processes=1)
        errors, shots = sample_with_stim(circuit, decoder, seed, failures)
        yield [
            name,
            decoder,
            f"{result.rate:.1e} ({result.low:.1e} to {result.high:.1e})",
            f"{result.decodes:,}",
            rate_text(errors, shots),
            errors,
            f"{shots:,}",
        ]


def sample_with_stim(circuit: stim.Circuit, name: str, seed: int, failures: int) -> tuple[int, int]:
    """Shots of the circuit itself, which share no code with `estimate`."""
    dem = circuit.detector_error_model(decompose_errors=name in sinter.BUILT_IN_DECODERS)
    decoder = {**sinter.BUILT_IN_DECODERS, **adapters.sinter_decoders()}[name].compile_decoder_for_dem(
        dem=dem
    )
    sampler, errors, shots = circuit.compile_detector_sampler(seed=seed), 0, 0
    while errors < failures:
        detectors, flips = sampler.sample(2**14, separate_observables=True, bit_packed=True)
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=detectors)
        errors, shots = errors + int((predicted != flips).any(axis=1).sum()), shots + len(flips)
    return errors, shots


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("part", choices=("exact", "sampling"))
    parser.add_argument("--models", nargs="+", type=int, default=range(len(EXACT)), help="by row, from 0")
    parser.add_argument("--seeds", type=int, default=20, help="how many, for each exact model")
    parser.add_argument("--first_seed", type=int, default=100)
    parser.add_argument("--failures", type=int, default=100, help="that plain sampling counts")
    parser.add_argument("--data", type=Path, default=DATA)
    arguments = parser.parse_args()
    if arguments.part == "exact":
        header = [
            "model",
            "decoder",
            "truth",
            "intervals that hold it",
            "mean estimate / truth",
            "widest high / low",
            "median decodes",
        ]
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
        rows = exact_rows([list(EXACT)[row] for row in arguments.models], seeds)
    else:
        header = [
            "circuit",
            "decoder",
            "splitting (95% interval)",
            "decodes",
            "sampling (95% interval)",
            "failures",
            "shots",
        ]
        rows = sampling_rows(arguments.data, arguments.first_seed, arguments.failures)
    print_table(header, rows)
    print(f"\n{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
