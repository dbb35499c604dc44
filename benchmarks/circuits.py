"""Failures and time per shot, for the presets and their peers, on the public circuits.

    taskset -c 1 python benchmarks/circuits.py [--effort X] [--seed N] [--circuits FOLDER] [NAME ...]
    python benchmarks/circuits.py --report

A run replaces its circuits' rows in results/circuits.csv. Both forms then print that file as a table
and draw it. A full run takes about 25 minutes; --effort scales every time allowance.
"""

import csv
from pathlib import Path

import stim
from matplotlib.figure import Figure
from peers import predictor
from race import Entrant, race
from reporting import IMAGES, RATE, ROOT, new_parser, print_table, rate_text, save, significant

from factorbp.adapters.campaign.report.rates import rate_of

RESULTS = ROOT / "benchmarks" / "results" / "circuits.csv"
FIELDS = ["circuit", "decoder", "errors", "shots", "seconds"]
FAST, DEFAULT, ACCURATE, LDPC = "factorbp-fast", "factorbp", "factorbp-accurate", "ldpc-bposd"
SERIAL, MATCHING = "ldpc-bposd-serial", "pymatching-correlated"
TESSERACT, SPARSIFIED = "tesseract-short-beam", "tesseract-short-beam-sparsify-color-code-like"

# Seconds allowed to each decoder.
PLAN = {
    "gross_z_p003": {FAST: 10, DEFAULT: 120, ACCURATE: 120, LDPC: 800, SERIAL: 25},
    "gross_z_p004": {FAST: 5, DEFAULT: 50, ACCURATE: 80, LDPC: 20, SERIAL: 15},
    "bb72_z_p003": {FAST: 2, DEFAULT: 10, ACCURATE: 40, LDPC: 8, SERIAL: 8, SPARSIFIED: 10},
    "color7_z_p002": {FAST: 2, DEFAULT: 8, ACCURATE: 30, LDPC: 6, SERIAL: 6, SPARSIFIED: 10},
    "surface7_z_p005": {FAST: 2, DEFAULT: 5, ACCURATE: 20, LDPC: 5, SERIAL: 5, MATCHING: 3, TESSERACT: 10},
    "twogross_z_p003": {FAST: 4, DEFAULT: 10, ACCURATE: 10, LDPC: 15},
}
STYLES = {
    FAST: ("#56B4E9", "o"),
    DEFAULT: ("#0072B2", "o"),
    ACCURATE: ("#002B4A", "o"),
    LDPC: ("#D55E00", "s"),
    SERIAL: ("#E69F00", "s"),
    MATCHING: ("#009E73", "^"),
    "tesseract": ("#CC79A7", "D"),
}


def read_results() -> list[dict]:
    if not RESULTS.exists():
        return []
    with RESULTS.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        r | {"errors": int(r["errors"]), "shots": int(r["shots"]), "seconds": float(r["seconds"])}
        for r in rows
    ]


def measure(name: str, folder: Path, effort: float, seed: int) -> None:
    circuit = stim.Circuit.from_file(folder / f"{name}.stim")
    entrants = {
        decoder: Entrant(predictor(decoder, circuit), s * effort) for decoder, s in PLAN[name].items()
    }
    race(circuit, entrants, max_shots=2_000_000, seed=seed)
    rows = [[row[field] for field in FIELDS] for row in read_results() if row["circuit"] != name]
    rows += [[name, decoder, e.errors, e.shots, round(e.seconds, 3)] for decoder, e in entrants.items()]
    RESULTS.parent.mkdir(exist_ok=True)
    with RESULTS.open("w", newline="") as file:
        in_order = sorted(rows, key=lambda row: list(PLAN).index(row[0]))
        csv.writer(file, lineterminator="\n").writerows([FIELDS, *in_order])


def milliseconds(row: dict) -> float:
    return 1e3 * row["seconds"] / row["shots"]


def short_name(decoder: str) -> str:
    return "tesseract" if decoder.startswith("tesseract") else decoder


def draw(rows: list[dict]) -> None:
    figure = Figure(figsize=(10.5, 6.6), layout="constrained")
    handles = {}
    for ax, name in zip(figure.subplots(2, 3).flat, PLAN, strict=True):
        ax.set(title=name, xscale="log", yscale="log")
        ax.grid(color="0.9")
        for row in (row for row in rows if row["circuit"] == name):
            label, (low, best, high) = short_name(row["decoder"]), rate_of(row["errors"], row["shots"])
            colour, marker = STYLES[label]
            if row["errors"]:
                bars = [[best - low], [high - best]]
                handles[label] = ax.errorbar(
                    milliseconds(row), best, bars, fmt=marker, color=colour, capsize=3
                )
            else:
                ax.plot(milliseconds(row), high, "v", color=colour, fillstyle="none")
    figure.supxlabel(
        "milliseconds per shot, one core (a hollow triangle is an upper bound: no failure was seen)"
    )
    figure.supylabel("logical errors per shot, with 95% interval")
    labels = [label for label in STYLES if label in handles]
    figure.legend(
        [handles[label] for label in labels], labels, loc="outside upper center", ncols=4, frameon=False
    )
    save(figure, IMAGES / "circuits.png")


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("names", nargs="*", default=list(PLAN))
    parser.add_argument("--circuits", type=Path, default=ROOT.parent / "shared" / "data" / "circuits")
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--report", action="store_true")
    options = parser.parse_args()
    for name in [] if options.report else options.names:
        measure(name, options.circuits, options.effort, options.seed)

    rows = read_results()
    baseline = {row["circuit"]: milliseconds(row) for row in rows if row["decoder"] == LDPC}
    print_table(
        ["circuit", "decoder", "shots", "failures", RATE, "ms per shot", "speed over `ldpc-bposd`"],
        (
            [
                row["circuit"],
                short_name(row["decoder"]),
                f"{row['shots']:,}",
                row["errors"],
                rate_text(row["errors"], row["shots"]),
                significant(milliseconds(row)),
                significant(baseline[row["circuit"]] / milliseconds(row)),
            ]
            for row in rows
        ),
    )
    draw(rows)


if __name__ == "__main__":
    main()
