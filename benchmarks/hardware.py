"""Learn from the even-numbered shots of Google's Sycamore experiments, and count failures on the odd ones.

Each experiment is a folder of Zenodo record 6804040, with circuit_noisy.stim, detection_events.b8,
obs_flips_actual.01, the predictions of Google's decoders, and pij_from_even_for_odd.dem.

python benchmarks/hardware.py --experiments d3_r09 d5_r05 --presets factorbp --models circuit learned
"""

import time
from pathlib import Path

import numpy as np
import stim
from paired import paired_ratio
from reporting import DATA, new_parser, print_row, print_table

from factorbp import Decoder, adapters

GOOGLE = {
    "correlated matching": "correlated_matching",
    "belief matching": "belief_matching",
    "tensor network": "tensor_network_contraction",
}


def error_per_round(failed: np.ndarray, rounds: int) -> float:
    """Flips in different rounds cancel, so that the share of failures tends to one half."""
    return (1 - max(1 - 2 * failed.mean(), 0) ** (1 / rounds)) / 2


def learned_model(circuit: stim.Circuit, events: np.ndarray, kept: Path | None) -> stim.DetectorErrorModel:
    if kept is not None and kept.exists():
        return stim.DetectorErrorModel.from_file(kept)
    dem = adapters.learn(circuit, events).dem
    if kept is not None:
        kept.parent.mkdir(parents=True, exist_ok=True)
        dem.to_file(kept)
    return dem


def compare(
    folder: Path, presets: list[str], models: list[str], max_shots: int | None, kept: Path | None
) -> None:
    circuit = stim.Circuit.from_file(folder / "circuit_noisy.stim")
    rounds = round(max(place[-1] for place in circuit.get_detector_coordinates().values()))
    events = stim.read_shot_data_file(
        path=folder / "detection_events.b8", format="b8", num_detectors=circuit.num_detectors
    )
    scored = np.arange(1, len(events), 2)[:max_shots]

    def flips(name: str) -> np.ndarray:
        path = folder / f"obs_flips_{name}.01"
        return stim.read_shot_data_file(path=path, format="01", num_observables=circuit.num_observables)[
            scored
        ]

    actual = flips("actual")
    google = {name: (flips(f"predicted_by_{file}") != actual).any(axis=1) for name, file in GOOGLE.items()}
    best = google["tensor network"]

    def show(decoder: str, model: str, failed: np.ndarray, milliseconds: str) -> None:
        ours, theirs = error_per_round(failed, rounds), error_per_round(best, rounds)
        ratios = [paired_ratio(failed, best), f"{100 * ours:.3f}", f"{ours / theirs:.3f}"]
        print_row([folder.name, decoder, model, scored.size, int(failed.sum()), *ratios, milliseconds])

    for name, failed in google.items():
        show(name, "Google's", failed, "")
    sources = {
        "circuit": lambda: circuit,
        "pij": lambda: folder / "pij_from_even_for_odd.dem",
        "learned": lambda: learned_model(circuit, events[::2], kept),
    }
    for model in models:
        error_model = adapters.from_stim(sources[model]())
        for preset in presets:
            decoder = Decoder(error_model, preset, threads=1)
            decoder.decode_batch(events[:64:2])  # loads the kernels before the clock starts
            start = time.process_time()
            predicted = decoder.decode_batch(events[scored]).observables
            milliseconds = 1000 * (time.process_time() - start) / scored.size
            show(f"`{preset}`", model, (predicted != actual).any(axis=1), f"{milliseconds:.2f}")


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--data", type=Path, default=DATA / "sycamore", help="the folder of experiments")
    parser.add_argument("--experiments", nargs="+", help="default: every folder there")
    parser.add_argument("--presets", nargs="+", default=["factorbp", "factorbp-accurate"])
    parser.add_argument(
        "--models", nargs="+", choices=("circuit", "pij", "learned"), default=["circuit", "learned"]
    )
    parser.add_argument(
        "--max_shots", type=int, help="score only so many of the odd shots; learning uses all the even"
    )
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="reuse learned models from here, or save them"
    )
    options = parser.parse_args()

    header = [
        "experiment",
        "decoder",
        "model",
        "shots",
        "failures",
        "failures / tensor network's (95% interval)",
    ]
    print_table([*header, "error per round (%)", "error per round / tensor network's", "ms per shot"], [])
    for name in options.experiments or sorted(path.name for path in options.data.iterdir() if path.is_dir()):
        kept = options.keep and options.keep / f"{name}.dem"
        compare(options.data / name, options.presets, options.models, options.max_shots, kept)


if __name__ == "__main__":
    main()
