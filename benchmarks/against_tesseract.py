"""The presets' failures on the SI1000 circuits of the Tesseract paper, over the rates published with them.

    python benchmarks/against_tesseract.py [NAME ...] [--data FOLDER] [--presets P ...] [--seconds S]

The folder holds the circuits and tesseract.csv. Without names, it takes the circuits on which Tesseract
fails often enough for sampling to tell. `factorbp estimate` reaches the others.
"""

import csv
from pathlib import Path

import stim
from peers import predictor
from race import Entrant, race
from reporting import DATA, new_parser, print_table

from factorbp.adapters.campaign.report.rates import rate_of

# How much of --seconds each preset gets.
SHARES = {"factorbp": 1, "factorbp-accurate": 2}
RAREST = 5e-5


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--data", type=Path, default=DATA / "si1000")
    parser.add_argument("--presets", nargs="+", choices=SHARES, default=SHARES)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--max_errors", type=int, default=500)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    with (options.data / "tesseract.csv").open() as file:
        published = {row["circuit"]: int(row["failures"]) / int(row["shots"]) for row in csv.DictReader(file)}

    def rows():
        for name in options.names or [name for name, rate in published.items() if rate > RAREST]:
            circuit = stim.Circuit.from_file(options.data / f"{name}.stim")
            entrants = {
                preset: Entrant(
                    predictor(preset, circuit), SHARES[preset] * options.seconds, options.max_errors
                )
                for preset in options.presets
            }
            race(circuit, entrants, max_shots=5_000_000, seed=options.seed)
            for preset, each in entrants.items():
                low, best, high = (rate / published[name] for rate in rate_of(each.errors, each.shots))
                ratio = f"{best:.2f} ({low:.2f} to {high:.2f})"
                yield name, preset, f"{each.shots:,}", each.errors, ratio, f"{each.milliseconds:.2g}"

    ratio = "failure rate over Tesseract's (95% interval)"
    print_table(["circuit", "decoder", "shots", "failures", ratio, "ms per shot"], rows())


if __name__ == "__main__":
    main()
