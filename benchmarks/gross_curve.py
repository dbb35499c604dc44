"""Each preset's failure rate on the gross code down to p = 0.0005, beside the published points.

A run is PRESET,METHOD,P,DECODES. Splitting gives a whole curve, as its descent passes through the higher
strengths with the priors of P. Sampling gives one point. With --save_resume_filepath, a stopped run goes on.
"""

import time
from pathlib import Path

import numpy as np
import stim
from reporting import DATA, ROOT, new_parser, print_row, print_table, rate_axes, save

from factorbp import adapters

FILE_STRENGTH = 0.001
STRENGTHS = (0.0005, 0.001, 0.002, 0.003, 0.004)
RUNS = (
    "factorbp-fast,splitting,0.0005,1e6",
    "factorbp,sampling,0.002,6e6",
    "factorbp-accurate,sampling,0.001,1e5",
    "factorbp-accurate,sampling,0.002,1.5e5",
)
PUBLISHED = {
    "GARI, ensemble of 24 (arXiv:2510.14060)": {0.003: 6.9e-5, 0.004: 7.3e-4},
    "telescoping decoder (arXiv:2607.28795)": {0.001: 1e-8, 0.002: 1.9e-6},
}


def scaled(circuit: stim.Circuit, factor: float) -> stim.Circuit:
    result = stim.Circuit()
    for item in circuit.flattened():
        if stim.gate_data(item.name).is_noisy_gate:
            item = stim.CircuitInstruction(
                item.name, item.targets_copy(), [factor * p for p in item.gate_args_copy()]
            )
        result.append(item)
    return result


def cells(strengths: np.ndarray, rates: np.ndarray, p: float) -> list[str]:
    """The rate and the ends of its interval, interpolated on logarithmic axes."""
    return [
        f"{np.exp(np.interp(np.log(p), np.log(strengths), np.log(column))):.1e}" if column.all() else "0"
        for column in rates.T
    ]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("runs", nargs="*", default=RUNS)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--save_resume_filepath", type=Path)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "gross_curve.png")
    arguments = parser.parse_args()
    circuit = stim.Circuit.from_file(arguments.data / "circuits" / "gross_z_p001.stim")
    figure, axes = rate_axes("The gross code, 12 rounds, uniform circuit noise")
    axes.set(
        xscale="log", yscale="log", xlabel="noise strength p", ylabel="logical errors per shot (95% interval)"
    )
    print_table(["decoder", "p", "logical errors per shot", "low end of the 95% interval", "high end"], [])
    costs, notes, colours = [], [], {}
    for preset, method, lowest, budget in (run.split(",") for run in arguments.runs):
        began = time.perf_counter()
        result = adapters.estimate(
            scaled(circuit, float(lowest) / FILE_STRENGTH),
            name=f"gross_z,p={lowest}",
            decoder=preset,
            method=method,
            max_decodes=float(budget),
            seed=arguments.seed,
            processes=arguments.processes,
            save_resume_filepath=arguments.save_resume_filepath,
            progress=True,
        )
        seconds = round(time.perf_counter() - began)
        costs.append(
            [preset, lowest, method, f"{result.decodes:,}", result.lightest_failure or "none found", seconds]
        )
        notes += [f"{preset}: {warning}" for warning in result.warnings]
        strengths, rates = float(lowest) * result.curve[:, 0], result.curve[:, 1:]
        for p in STRENGTHS:
            if strengths[0] <= p <= strengths[-1]:
                print_row([preset, p, *cells(strengths, rates, p)])
        label = None if preset in colours else preset
        style = {"color": colours.setdefault(preset, f"C{len(colours)}"), "label": label}
        if len(strengths) > 1:
            axes.plot(strengths, rates[:, 0], **style)
            axes.fill_between(strengths, *rates[:, 1:].T, color=style["color"], alpha=0.18, linewidth=0)
        elif result.rate:
            spans = [[result.rate - result.low], [result.high - result.rate]]
            axes.errorbar(strengths, result.rate, spans, fmt="o", capsize=3, **style)
        else:
            axes.plot(strengths, result.high, "v", fillstyle="none", **style)
    for (source, points), marker in zip(PUBLISHED.items(), "s*", strict=True):
        for p, rate in points.items():
            print_row([source, p, f"{rate:.1e}", "", ""])
        axes.plot(list(points), list(points.values()), marker, color="black", label=source)
    axes.set_xticks(STRENGTHS, list(map(str, STRENGTHS)))
    axes.set_xticks([], minor=True)
    axes.legend(loc="lower right", fontsize="small")
    save(figure, arguments.out)
    print()
    print_table(["decoder", "p", "method", "decodes", "faults in the lightest failure", "seconds"], costs)
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
