"""The default preset with one part removed, on the same shots.

taskset -c 1 python benchmarks/ablation.py [--effort X] [--seed N]
"""

from contextlib import ExitStack
from dataclasses import replace
from unittest import mock

import numpy as np
from circuit_zoo import uniform
from race import timed
from reporting import new_parser, print_table

import factorbp as fbp
from factorbp import adapters

DEFAULT = fbp.PRESETS["factorbp"]


def every_stage(**changes):
    return [replace(stage, **changes) for stage in DEFAULT]


def on_the_whole_graph(stage: fbp.Stage) -> fbp.Stage:
    """A shot in each lane, or with more than one search an ensemble. Two sweeps make one iteration here."""
    members = 1 if stage.rivals <= 1 else stage.members
    hooks = [
        fbp.OSD(order=int(members > 1), reach=200, every=4),
        fbp.Jitter(spread=0.3, every=4, restart=False),
    ]
    return replace(
        stage,
        region=None,
        schedule="shuffled",
        members=members,
        solutions=min(stage.solutions, members * stage.max_iterations // 2),
        rivals=min(stage.rivals, 2),
        max_iterations=2 * stage.max_iterations,
        hooks=hooks if members > 1 else [fbp.OSD()],
    )


def as_built_in(evidence: fbp.Evidence) -> np.ndarray:
    """After a stage with a rule of its own, the next takes up the whole shot."""
    return evidence.sure


# Each has its stages, and the constants that it changes while its decoder is built.
VARIANTS = {
    "`factorbp`": (DEFAULT, {}),
    "no regions": ([on_the_whole_graph(stage) for stage in DEFAULT], {}),
    "no hints": (DEFAULT, {"cascade.plan.StagePlan.takes_hints": False}),
    "whole shots go on": (every_stage(stop=as_built_in), {}),
    "no stop on ties": (DEFAULT, {"confidence.fitted.TIE_SHARE": 0.0}),
    "no listed rivals": (
        DEFAULT,
        {"confidence.listed._LEAST_HARM": np.inf, "confidence.listed._ERRORS_A_FAULT": 0},
    ),
    "one member": ([replace(stage, members=1, solutions=-(-stage.solutions // 16)) for stage in DEFAULT], {}),
    "one basis only": (every_stage(graph="observed"), {}),
    "no local search": (DEFAULT, {"cascade.plan.StagePlan.searches": 0}),
    "none in the first stage": ([replace(DEFAULT[0], rivals=0), *DEFAULT[1:]], {}),
    "one bar for all rivals": (DEFAULT, {"cascade.stopping._KNOWN_OVER_UNSEEN": 1.0}),
    "no search for rivals": (every_stage(rivals=0), {}),
    "two stages": (DEFAULT[:2], {}),
    "the first stage alone": (DEFAULT[:1], {}),
}


def decoder_of(model: fbp.ErrorModel, variant: str) -> fbp.Decoder:
    stages, constants = VARIANTS[variant]
    with ExitStack() as patches:
        for name, value in constants.items():
            patches.enter_context(mock.patch(f"factorbp.qec.{name}", value))
        return fbp.Decoder(model, stages, threads=1)


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    circuits = {
        "gross, p = 0.002": (adapters.bivariate_bicycle_memory("gross", rounds=12, p=0.002), 10_000),
        "bb72, p = 0.004": (adapters.bivariate_bicycle_memory("bb72", rounds=6, p=0.004), 8000),
        "surface 5, 40 rounds, p = 0.004": (
            uniform("surface_code:rotated_memory_z", 5, 0.004, rounds=40),
            8000,
        ),
        "colour 7, p = 0.003": (uniform("color_code:memory_xyz", 7, 0.003), 8000),
        "repetition 29, p = 0.04": (uniform("repetition_code:memory", 29, 0.04), 2000),
    }
    cells = {variant: [] for variant in VARIANTS}
    for circuit, shots in circuits.values():
        sampler, model = circuit.compile_detector_sampler(seed=options.seed), adapters.from_stim(circuit)
        events, flips = sampler.sample(int(shots * options.effort), separate_observables=True)
        for variant, row in cells.items():
            failures, milliseconds = timed(decoder_of(model, variant), events, flips)
            row += [failures, f"{1e3 * milliseconds:,.0f}"]
    header = [f"{name}: {what}" for name in circuits for what in ("failures", "µs")]
    print_table(["variant", *header], ([variant, *row] for variant, row in cells.items()))


if __name__ == "__main__":
    main()
