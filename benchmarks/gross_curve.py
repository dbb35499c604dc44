"""Each preset's failure rate on the gross code down to p = 0.0005, beside the published points.

One estimate at the lowest p gives a preset's whole curve, as its descent passes through the higher ones.
The decoder keeps the priors of the lowest p throughout. With --save_resume_filepath, a stopped run goes on.
"""

import math
import time
from pathlib import Path

import numpy as np
import stim
from reporting import DATA, IMAGES, new_parser, print_row, print_table, rate_axes, save

from factorbp import adapters

FILE_STRENGTH = 0.001
STRENGTHS = (0.0005, 0.001, 0.002, 0.003)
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


def cell(strengths: np.ndarray, curve: np.ndarray, p: float) -> str:
    """The rate and its interval, interpolated on logarithmic axes."""
    if not strengths[0] <= p <= strengths[-1]:
        return ""
    if not curve[:, 1:].all():
        return f"below {np.interp(p, strengths, curve[:, 3]):.1e}"
    rate, low, high = (
        math.exp(np.interp(math.log(p), np.log(strengths), np.log(column))) for column in curve[:, 1:].T
    )
    return f"{rate:.1e} ({low:.1e} to {high:.1e})"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--presets", nargs="+", default=["factorbp-fast", "factorbp", "factorbp-accurate"])
    parser.add_argument(
        "--max_decodes", nargs="+", type=float, default=[1e7], help="one, or one for each preset"
    )
    parser.add_argument("--p", type=float, default=STRENGTHS[0], help="the lowest noise strength")
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--save_resume_filepath", type=Path)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--out", type=Path, default=IMAGES / "gross_curve.png")
    arguments = parser.parse_args()
    budgets = np.broadcast_to(arguments.max_decodes, len(arguments.presets)).tolist()
    circuit = stim.Circuit.from_file(arguments.data / "circuits" / "gross_z_p001.stim")
    circuit = scaled(circuit, arguments.p / FILE_STRENGTH)
    figure, axes = rate_axes("The gross code, 12 rounds, uniform circuit noise")
    axes.set(
        xscale="log", yscale="log", xlabel="noise strength p", ylabel="logical errors per shot (95% interval)"
    )
    print_table(
        ["decoder", *(f"p = {p}" for p in STRENGTHS), "decodes", "lightest failure (faults)", "seconds"], []
    )
    notes = []
    for preset, budget in zip(arguments.presets, budgets, strict=True):
        began = time.perf_counter()
        result = adapters.estimate(
            circuit,
            name=f"gross_z,p={arguments.p}",
            decoder=preset,
            method="splitting",
            max_decodes=budget,
            seed=arguments.seed,
            processes=arguments.processes,
            save_resume_filepath=arguments.save_resume_filepath,
            progress=True,
        )
        strengths = arguments.p * result.curve[:, 0]
        cells = [cell(strengths, result.curve, p) for p in STRENGTHS]
        print_row(
            [
                preset,
                *cells,
                f"{result.decodes:,}",
                result.lightest_failure,
                round(time.perf_counter() - began),
            ]
        )
        (line,) = axes.plot(strengths, result.curve[:, 1], label=preset)
        axes.fill_between(strengths, *result.curve[:, 2:].T, color=line.get_color(), alpha=0.18, linewidth=0)
        notes += [f"{preset}: {warning}" for warning in result.warnings]
    for (source, points), marker in zip(PUBLISHED.items(), "s*", strict=True):
        print_row([source, *(f"{points[p]:.1e}" if p in points else "" for p in STRENGTHS), "", "", ""])
        axes.plot(list(points), list(points.values()), marker, color="black", label=source)
    axes.set_xticks([*STRENGTHS, 0.004], [*map(str, STRENGTHS), "0.004"])
    axes.set_xticks([], minor=True)
    axes.legend(loc="lower right", fontsize="small")
    save(figure, arguments.out)
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
