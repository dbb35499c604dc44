"""The default preset against correlated matching, on the same shots of stim's rotated surface circuits.

taskset -c 1 python benchmarks/against_matching.py [--effort X] [--seed N]
"""

from circuit_zoo import uniform
from peers import predictor
from race import Entrant, race
from reporting import new_parser, print_table

DECODERS = ["factorbp", "pymatching-correlated"]
SHOTS = {5: 1_000_000, 7: 400_000, 11: 50_000, 15: 16_384, 21: 6144}


def rows(effort: float, seed: int):
    for distance, shots in SHOTS.items():
        for p in (0.001, 0.002):
            circuit = uniform("surface_code:rotated_memory_z", distance, p)
            ours, theirs = (Entrant(predictor(name, circuit), float("inf")) for name in DECODERS)
            race(circuit, {"ours": ours, "theirs": theirs}, max_shots=int(shots * effort), seed=seed)
            times = (f"{1e3 * each.milliseconds:,.1f}" for each in (ours, theirs))
            ratio = f"{ours.seconds / theirs.seconds:.2f}"
            yield distance, p, f"{ours.shots:,}", ours.errors, theirs.errors, *times, ratio


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    pairs = [f"{what}, {who}" for what in ("failures", "µs per shot") for who in ("`factorbp`", "matching")]
    print_table(
        ["distance", "p", "shots", *pairs, "time over matching's"], rows(options.effort, options.seed)
    )


if __name__ == "__main__":
    main()
