"""The named decoders."""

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
    rule="min-sum", schedule="shuffled", scale="auto", memory=0.125, graph="correlated", correlate_every=3
)
_OBSERVED = replace(_CORRELATED, graph="observed", memory=0.0)


def _ensemble(members: int, iterations: int, *, rounds: int = 1, **changes: Any) -> Stage:
    """Members whose priors keep shifting. In each of the `rounds`, OSD finishes those still unsolved."""
    hooks = [
        OSD(order=1, reach=200, every=iterations // rounds),
        Jitter(spread=0.3, every=3, restart=False),
    ]
    return replace(
        _CORRELATED,
        members=members,
        max_iterations=iterations,
        solutions=members * rounds,
        hooks=hooks,
        **changes,
    )


def _persistence(iterations: int) -> Stage:
    """For shots on which no two solutions agree: wait for message passing itself to find one."""
    return replace(
        _CORRELATED, members=16, max_iterations=iterations, hooks=[Jitter(spread=0.3, every=6, restart=False)]
    )


PRESETS: Mapping[str, tuple[Stage, ...]] = MappingProxyType(
    {
        "factorbp": (
            replace(_OBSERVED, max_iterations=12, accept=6.0, windows=True),
            replace(_CORRELATED, max_iterations=16, accept=4.0),
            _ensemble(4, 9, accept=2.2),
            _ensemble(16, 24, rounds=2, accept=0.5),
            _persistence(240),
        ),
        "factorbp-fast": (
            replace(_OBSERVED, max_iterations=8, accept=3.0, windows=True),
            replace(_OBSERVED, max_iterations=24, memory=0.125, accept=4.5),
            replace(_CORRELATED, max_iterations=12, hooks=[OSD(order=1, reach=200)]),
        ),
        "factorbp-accurate": (
            replace(_CORRELATED, max_iterations=12, correlate_every=2, accept=7.5),
            _ensemble(8, 10, correlate_every=2, explain_all=True, accept=6.0),
            _ensemble(16, 24, rounds=4, correlate_every=2, explain_all=True, accept=5.0),
            _ensemble(32, 48, rounds=3, correlate_every=2, explain_all=True, accept=0.5),
            _persistence(6000),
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
