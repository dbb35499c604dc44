"""Learn from simulated shots, and compare failures under the given, the learned and the true model.

The true model is the circuit's, with each rate multiplied by a factor between 1/S and S (log-uniform):
  errors  a factor for each error instruction, so that no two rounds agree
  gates   a factor for each noise channel and set of qubits, the same in every round
  none    no factor: the shots come from the given model itself

python benchmarks/learning.py --circuits bb72_z_p003 --scatter errors gates none
"""

import time
from pathlib import Path

import numpy as np
import stim
from paired import paired_ratio
from reporting import DATA, new_parser, print_row, print_table

from factorbp import Decoder, adapters

NOISE = {"DEPOLARIZE1", "DEPOLARIZE2", "X_ERROR", "Y_ERROR", "Z_ERROR", "M", "MX", "MR", "MRX"}


def true_model(circuit: stim.Circuit, scatter: str, spread: float, seed: int) -> stim.DetectorErrorModel:
    rng = np.random.default_rng(seed)
    if scatter == "gates":
        factors: dict[str, float] = {}
        lines = []
        for instruction in circuit.flattened():
            if instruction.name not in NOISE or not instruction.gate_args_copy():
                lines.append(str(instruction))
                continue
            for group in instruction.target_groups():
                qubits = " ".join(str(target.value) for target in group)
                factor = factors.setdefault(f"{instruction.name} {qubits}", spread ** rng.uniform(-1, 1))
                lines.append(f"{instruction.name}({instruction.gate_args_copy()[0] * factor}) {qubits}")
        circuit = stim.Circuit("\n".join(lines))
    dem = circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
    if scatter != "errors":
        return dem
    scattered = stim.DetectorErrorModel()
    for instruction in dem:
        if instruction.type == "error":
            p = instruction.args_copy()[0] * spread ** rng.uniform(-1, 1)
            instruction = stim.DemInstruction("error", [p], instruction.targets_copy())
        scattered.append(instruction)
    return scattered


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--data", type=Path, default=DATA / "circuits", help="the folder of circuits")
    parser.add_argument("--circuits", nargs="+", default=["bb72_z_p003", "gross_z_p005"])
    parser.add_argument(
        "--scatter", nargs="+", choices=("errors", "gates", "none"), default=["errors", "none"]
    )
    parser.add_argument("--spread", type=float, default=3.0, metavar="S")
    parser.add_argument("--training_shots", type=int, default=100_000)
    parser.add_argument("--shots", type=int, default=20_000, help="fresh shots on which failures are counted")
    parser.add_argument("--decoder", default="factorbp")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    header = ["circuit", "scatter", "faults", "added", "learning (CPU s)", "shots"]
    print_table([*header, "given", "learned", "true", "learned / true (95% interval)"], [])
    for name in options.circuits:
        circuit = stim.Circuit.from_file(options.data / f"{name}.stim")
        given = adapters.from_stim(circuit)
        for scatter in options.scatter:
            truth = true_model(circuit, scatter, options.spread, options.seed)
            sampler = truth.compile_sampler(seed=options.seed)
            training, _, _ = sampler.sample(options.training_shots, bit_packed=True)
            start = time.process_time()
            learned = adapters.learn(circuit, training, bit_packed=True)
            seconds = time.process_time() - start

            events, flips, _ = sampler.sample(options.shots)
            models = [
                given,
                adapters.from_stim(learned.dem),
                *[adapters.from_stim(truth)] * (scatter != "none"),
            ]
            wrong = [
                (Decoder(model, options.decoder, threads=1).decode_batch(events).observables != flips).any(
                    axis=1
                )
                for model in models
            ]
            wrong += wrong[:1] * (scatter == "none")
            sizes = [given.num_faults, learned.given_probabilities.size - given.num_faults]
            counts = [int(each.sum()) for each in wrong]
            print_row(
                [name, scatter, *sizes, f"{seconds:.0f}", options.shots, *counts, paired_ratio(*wrong[1:])]
            )


if __name__ == "__main__":
    main()
