"""The presets against BP+OSD on other circuits and other noise.

taskset -c 1 python benchmarks/other_circuits.py [--shots N] [--seconds S] [--seed N] [NAME ...]
"""

from circuit_zoo import circuits
from peers import predictor
from race import Entrant, race
from reporting import RATE, new_parser, print_table, rate_text, significant

DECODERS = ["ldpc-bposd", "factorbp", "factorbp-accurate"]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--shots", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, default=4, help="the most for each decoder on each circuit")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()

    def rows():
        for name, circuit in circuits().items():
            if name in options.names or not options.names:
                entrants = {
                    decoder: Entrant(predictor(decoder, circuit), options.seconds) for decoder in DECODERS
                }
                race(circuit, entrants, max_shots=options.shots, seed=options.seed)
                peer = entrants[DECODERS[0]].milliseconds
                for decoder, each in entrants.items():
                    counts = f"{each.shots:,}", each.errors, rate_text(each.errors, each.shots)
                    yield (
                        name,
                        decoder,
                        *counts,
                        significant(each.milliseconds, 2),
                        significant(peer / each.milliseconds),
                    )

    print_table(["circuit", "decoder", "shots", "failures", RATE, "ms per shot", "speed over ldpc"], rows())


if __name__ == "__main__":
    main()
