"""Poulin and Chung's main figure: plain BP and the heuristics on an [[800,400]] bicycle code.

    python benchmarks/paper_figure.py [--matrix FILE] [--max_shots 20000] [--max_errors 200]

Each point ends at whichever budget comes first. No heuristic acts before iteration 6, so those
iterations run once, and each decoder is given only the shots that they leave unsolved. Prints a
Markdown table and writes docs/images/paper_figure.png.
"""

from argparse import Namespace
from pathlib import Path

import numpy as np
import sinter
from reporting import DATA, IMAGES, draw_curve, new_parser, print_table, rate_axes, rate_text, save
from scipy.stats import binomtest

import factorbp as fbp
from factorbp import adapters

FIRST_STEP = 6
PLAIN = "factorbp-plain"
DECODERS = {
    **{name: fbp.PRESETS[name] for name in (PLAIN, "factorbp-perturb", "factorbp-collide-freeze")},
    "Freeze(select=colliding)": fbp.Stage(hooks=[fbp.Freeze(select=fbp.colliding)]),
}
PAPER = {"the paper: plain": (0.01, 1e-4, "white"), "the paper: with heuristics": (0.014, 1e-4, "black")}


def measure(code: fbp.StabilizerCode, p: float, options: Namespace) -> dict[str, sinter.TaskStats]:
    model = code.with_noise(fbp.depolarizing(p))
    rng = np.random.default_rng([options.seed, round(p * 1e6)])
    opening = fbp.Decoder(model, PLAIN, max_iterations=FIRST_STEP, threads=options.threads)
    decoders = {name: fbp.Decoder(model, DECODERS[name], threads=options.threads) for name in DECODERS}
    counts = {name: np.zeros(len(fbp.Outcome), int) for name in decoders}
    drawn = 0
    while decoders and drawn < options.max_shots:
        errors, _ = model.sample(min(np.clip(drawn // 4, 256, 32_768), options.max_shots - drawn), rng)
        drawn += len(errors)
        syndromes = code.syndrome(errors)
        early = opening.decode_batch(syndromes, corrections=True)
        outcomes, hard = np.array(code.classify(errors, early.corrections)), ~early.converged
        for name, decoder in decoders.items():
            corrections = decoder.decode_batch(syndromes[hard], corrections=True).corrections
            outcomes[hard] = code.classify(errors[hard], corrections)
            counts[name] += np.bincount(outcomes, minlength=len(fbp.Outcome))
        decoders = {name: decoders[name] for name in decoders if counts[name][1:].sum() < options.max_errors}
    return {
        name: sinter.TaskStats(
            strong_id=f"{name} {p}",
            decoder=name,
            json_metadata={"p": p, "undetected": int(count[fbp.Outcome.UNDETECTED])},
            shots=int(count.sum()),
            errors=int(count[1:].sum()),
        )
        for name, count in counts.items()
    }


def gain_text(plain: sinter.TaskStats, other: sinter.TaskStats) -> str:
    """Plain BP's rate over the other's. Given all the failures, plain BP's share is binomial."""
    if other is plain or not (plain.errors and other.errors):
        return ""
    share = binomtest(plain.errors, plain.errors + other.errors)
    best, low, high = (
        part / (1 - part) * other.shots / plain.shots for part in (share.statistic, *share.proportion_ci())
    )
    return f"{best:.1f} ({low:.1f} to {high:.1f})"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--p", type=float, nargs="+", default=[0.01, 0.014, 0.018, 0.022, 0.026, 0.03])
    parser.add_argument("--max_shots", type=int, default=20_000)
    parser.add_argument("--max_errors", type=int, default=200)
    parser.add_argument("--matrix", type=Path, default=DATA / "qcodes" / "bicycle_800_400.mtx")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--seed", type=int, default=2008)
    parser.add_argument("--out", type=Path, default=IMAGES / "paper_figure.png")
    options = parser.parse_args()

    code = adapters.read_code(hx=options.matrix, hz=options.matrix)
    points = [measure(code, p, options) for p in sorted(options.p)]
    header = ["strength", "decoder", "shots", "failures", "undetected failures"]
    print_table(
        [*header, "failures per shot (95% interval)", "gain over plain BP (95% interval)"],
        (
            [
                total.json_metadata["p"],
                f"`{name}`",
                f"{total.shots:,}",
                total.errors,
                total.json_metadata["undetected"],
                rate_text(total.errors, total.shots),
                gain_text(point[PLAIN], total),
            ]
            for point in points
            for name, total in point.items()
        ),
    )

    figure, ax = rate_axes("[[800,400]] bicycle code, checks of weight 30")
    for number, name in enumerate(DECODERS):
        draw_curve(ax, [point[name] for point in points], number, name)
    for label, (strength, rate, fill) in PAPER.items():
        ax.plot(strength, rate, "*", color="black", markerfacecolor=fill, markersize=13, label=label)
    if not all(total.errors for point in points for total in point.values()):
        ax.plot([], [], "v", color="0.3", fillstyle="none", label="no failure seen: upper bound")
    ax.set_yscale("log")
    ax.legend(loc="lower right")
    save(figure, options.out)


if __name__ == "__main__":
    main()
