"""The named decoders."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from types import MappingProxyType
from typing import Any

from ...hooks.freeze import Freeze
from ...hooks.freeze_collisions import FreezeCollisions
from ...hooks.jitter import Jitter
from ...hooks.osd.hook import OSD
from ...hooks.perturb import Perturb
from ...hooks.selectors import colliding
from ..graphs.stage import Stage

_CORRELATED = Stage(
    rule="min-sum",
    schedule="shuffled",
    scale="soft",
    graph="correlated",
    correlate_every=3,
    hooks=[OSD()],
    rivals=1,
)
_OBSERVED = replace(_CORRELATED, graph="observed", rivals=0, windows=True)


def _ensemble(members: int, rounds: int, *, every: int = 6, reach: int = 200, **changes: Any) -> Stage:
    """Members whose priors shift after each of the `rounds`, in which OSD finishes those still unsolved."""
    hooks = [OSD(order=1, reach=reach, every=every), Jitter(spread=0.35, every=3, restart=False)]
    return replace(
        _CORRELATED,
        members=members,
        max_iterations=every * rounds,
        solutions=members * rounds,
        hooks=hooks,
        **changes,
    )


def _persistence(iterations: int) -> Stage:
    """For shots on which OSD finds only unusually heavy solutions: wait for message passing to find one."""
    hooks = [Jitter(spread=0.3, every=6, restart=False)]
    return replace(_CORRELATED, members=16, max_iterations=iterations, memory=0.125, hooks=hooks)


PRESETS: Mapping[str, tuple[Stage, ...]] = MappingProxyType(
    {
        "factorbp": (
            replace(_OBSERVED, max_iterations=10, accept=2.8, accept_share=0.52),
            replace(_CORRELATED, max_iterations=15, accept=1.8, accept_share=0.44),
            _ensemble(4, 2, accept_share=0.6),
            _ensemble(12, 3, rivals=2),
            _persistence(240),
        ),
        "factorbp-fast": (
            replace(_OBSERVED, max_iterations=6, accept=1.5, accept_share=0.25),
            replace(_CORRELATED, max_iterations=6),
        ),
        "factorbp-accurate": (
            replace(_CORRELATED, max_iterations=14, correlate_every=2, accept=4.5, accept_share=0.55),
            _ensemble(8, 2, correlate_every=2, accept=2.0, accept_share=0.6, rivals=4),
            _ensemble(32, 4, reach=400, correlate_every=2, rivals=8),
            _persistence(4000),
        ),
        "factorbp-plain": (Stage(),),
        "factorbp-freeze": (Stage(hooks=[Freeze()]),),
        "factorbp-perturb": (Stage(hooks=[Perturb()]),),
        "factorbp-collide-freeze": (Stage(hooks=[FreezeCollisions()]),),
        "factorbp-collide-perturb": (Stage(hooks=[Perturb(select=colliding)]),),
    }
)


def resolve_stages(
    preset: str | Stage | Sequence[Stage] | None, options: Mapping[str, Any]
) -> tuple[Stage, ...]:
    """The stages that a preset and options stand for, as `Decoder` documents them."""
    known = [field.name for field in fields(Stage)]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"unknown option {unknown[0]!r}; the options of a stage are {', '.join(known)}")
    if preset is None and options:
        warnings.warn(
            f"without a preset, options such as {next(iter(options))!r} change plain BP, which fails far "
            "more often than the default decoder. To vary the default, pass its stages, as in "
            '[dataclasses.replace(stage, max_iterations=20) for stage in PRESETS["factorbp"]]. '
            'To mean plain BP, name the preset "factorbp-plain".',
            stacklevel=3,
        )
    if preset is None:
        preset = "factorbp-plain" if options else "factorbp"
    if isinstance(preset, str) and preset not in PRESETS:
        raise ValueError(f"unknown decoder {preset!r}; the presets are {', '.join(PRESETS)}")
    stages = (
        PRESETS[preset] if isinstance(preset, str) else (preset,) if isinstance(preset, Stage) else preset
    )
    if (
        not isinstance(stages, Sequence)
        or not stages
        or not all(isinstance(stage, Stage) for stage in stages)
    ):
        raise TypeError(f"expected a preset's name, a Stage or a list of stages; got {preset!r}")
    if options and len(stages) > 1:
        raise ValueError(
            f"options such as {next(iter(options))!r} change a single stage, "
            f"but this decoder has {len(stages)}; pass a list of stages, changed with dataclasses.replace"
        )
    if len({stage.graph == "whole" for stage in stages}) > 1:
        raise ValueError("stages on the whole graph cannot share a cascade with observed or correlated ones")
    return (replace(stages[0], **options),) if options else tuple(stages)
