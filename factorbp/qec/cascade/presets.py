"""The named decoders."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from types import MappingProxyType
from typing import Any

from ...hooks.freeze import Freeze
from ...hooks.freeze_collisions import FreezeCollisions
from ...hooks.perturb import Perturb
from ...hooks.selectors import colliding
from ..graphs.stage import Stage

_OBSERVED = Stage(rule="min-sum", scale="soft", graph="observed", region=0.8, members=16, max_iterations=6)
_CORRELATED = replace(
    _OBSERVED, graph="correlated", correlate_every=2, region=1.1, max_iterations=4, solutions=16, rivals=1
)

# A negative memory drives members away from what they believe, so they come upon more rivals.
_RESTLESS = -0.25


def _ensemble(iterations: int, rivals: int, **changes: Any) -> Stage:
    """It runs for all its iterations, however many solutions it has."""
    return replace(
        _CORRELATED, max_iterations=iterations, solutions=16 * iterations, rivals=rivals, **changes
    )


def _persistence(iterations: int) -> Stage:
    """Where elimination finds only absurdly heavy solutions, wait for message passing to find one.

    The stage before it has no bar, so only a shot comes here whose answer is likelier wrong than right.
    """
    return replace(_CORRELATED, region=2, max_iterations=iterations, solutions=2, memory=0.125)


PRESETS: Mapping[str, tuple[Stage, ...]] = MappingProxyType(
    {
        "factorbp": (
            replace(_OBSERVED, rivals=1, accept=2.0, accept_share=0.72, windows=True),
            replace(_CORRELATED, accept_share=0.7),
            _ensemble(6, 7, region=1.3, accept_share=0.5),
            _ensemble(16, 33, region=1.6, memory=_RESTLESS),
            _persistence(500),
        ),
        "factorbp-fast": (replace(_OBSERVED, accept=0.5, accept_share=0.6, windows=True), _CORRELATED),
        "factorbp-accurate": (
            replace(_OBSERVED, rivals=1, accept=5, accept_share=0.7),
            replace(_CORRELATED, rivals=3, accept=3, accept_share=0.6),
            _ensemble(8, 17, region=1.5, memory=_RESTLESS, accept=2, accept_share=0.45),
            _ensemble(32, 65, region=2, memory=_RESTLESS, correlate_every=1),
            _persistence(4000),
        ),
        "factorbp-plain": (Stage(),),
        "factorbp-freeze": (Stage(hooks=[Freeze()]),),
        "factorbp-perturb": (Stage(hooks=[Perturb()]),),
        "factorbp-collide-freeze": (Stage(hooks=[FreezeCollisions()]),),
        "factorbp-collide-perturb": (Stage(hooks=[Perturb(select=colliding)]),),
    }
)
"""A read-only mapping from each preset's name to its tuple of stages. A release may retune the stages."""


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
