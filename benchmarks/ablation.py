"""The default preset with one part removed or added, on the same shots.

    taskset -c 1 python benchmarks/ablation.py [--effort X] [--seed N]

The noise is high, so that failures are cheap to count.
"""

from dataclasses import replace

import stim
from race import timed
from reporting import new_parser, print_table

import factorbp as fbp
from factorbp import adapters

DEFAULT = fbp.PRESETS["factorbp"]


def every_stage(**changes):
    return [replace(stage, **changes) for stage in DEFAULT]


def ensembles(without=(), adding=()):
    """Change the hooks of the stages that have several members."""
    return [
        replace(stage, hooks=[*(hook for hook in stage.hooks if not isinstance(hook, without)), *adding])
        if stage.members > 1
        else stage
        for stage in DEFAULT
    ]


VARIANTS = {
    "`factorbp`": DEFAULT,
    "one basis only": every_stage(graph="observed"),
    "any solution is accepted": every_stage(accept=0, accept_share=0),
    "no search for rivals": every_stage(rivals=0),
    "no ensembles": [stage for stage in DEFAULT if stage.members == 1],
    "Relay in place of Jitter": ensembles(without=fbp.Jitter, adding=[fbp.Relay(every=6)]),
    "Perturb in place of Jitter": ensembles(without=fbp.Jitter, adding=[fbp.Perturb(every=3, strength=1)]),
    "Freeze added": ensembles(adding=[fbp.Freeze()]),
}


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    channels = (
        "after_clifford_depolarization",
        "before_measure_flip_probability",
        "after_reset_flip_probability",
    )
    surface = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=7, rounds=7, **dict.fromkeys(channels, 0.008)
    )
    cases = (
        ("bb72, p = 0.005", adapters.bivariate_bicycle_memory("bb72", rounds=6, p=0.005), 3000),
        ("surface 7, p = 0.008", surface, 10_000),
    )

    def rows():
        for name, circuit, shots in cases:
            sampler, model = circuit.compile_detector_sampler(seed=options.seed), adapters.from_stim(circuit)
            events, flips = sampler.sample(int(shots * options.effort), separate_observables=True)
            for variant, stages in VARIANTS.items():
                failures, milliseconds = timed(fbp.Decoder(model, stages, threads=1), events, flips)
                yield name, variant, f"{len(events):,}", failures, f"{milliseconds:.2g}"

    print_table(["circuit", "variant", "shots", "failures", "ms per shot"], rows())


if __name__ == "__main__":
    main()
