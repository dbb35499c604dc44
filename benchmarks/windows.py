"""What decoding a long experiment in windows gains in time and costs in accuracy.

    taskset -c 1 python benchmarks/windows.py [--effort X] [--seed N]

The default preset decodes the same shots both ways.
"""

from dataclasses import replace

from circuit_zoo import uniform
from race import timed
from reporting import new_parser, print_table

import factorbp as fbp
from factorbp import adapters


def rows(effort: float, seed: int):
    for name, circuit, shots in (
        ("bb72, 120 rounds, p = 0.003", adapters.bivariate_bicycle_memory("bb72", rounds=120, p=0.003), 4000),
        (
            "surface 7, 140 rounds, p = 0.005",
            uniform("surface_code:rotated_memory_z", 7, 0.005, rounds=140),
            4000,
        ),
    ):
        model, shots = adapters.from_stim(circuit), int(shots * effort)
        events, flips = circuit.compile_detector_sampler(seed=seed).sample(shots, separate_observables=True)
        for windows in (True, False):
            stages = [replace(stage, windows=windows) for stage in fbp.PRESETS["factorbp"]]
            failures, milliseconds = timed(fbp.Decoder(model, stages, threads=1), events, flips)
            yield name, "in windows" if windows else "whole", f"{shots:,}", failures, f"{milliseconds:.3g}"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    print_table(
        ["circuit", "decoded", "shots", "failures", "ms per shot"], rows(options.effort, options.seed)
    )


if __name__ == "__main__":
    main()
