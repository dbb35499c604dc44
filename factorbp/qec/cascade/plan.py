"""What each stage of a cascade is to do on a graph, given its place among the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...engine.engine import Engine
from ...engine.regions import LANES
from ...hooks.jitter import Jitter
from ..graphs.decoding_graph import DecodingGraph
from ..graphs.stage import Stage
from .region_solver import SPREAD
from .stopping import Bars, bars_of

# One sweep of the whole graph depends too much on its order for its beliefs to show what is in doubt.
_EARLIEST_IN_A_CASCADE = 2


@dataclass(frozen=True, kw_only=True)
class StagePlan:
    """A stage with what follows from it.

    Attributes:
        both_bases: whether it explains the detectors that only inform.
        joint: whether its costs count the causes that the bases share.
        weighs: whether it sums the classes that it finds.
        is_provisional: whether it only glances at a shot, and leaves any contest to a later stage.
        doubtful_above: the odds from which on a cluster is reopened. With 0, the whole shot is.
    """

    graph: DecodingGraph
    stage: Stage
    seed: int
    is_first: bool
    is_alone: bool
    both_bases: bool
    joint: bool
    weighs: bool
    is_provisional: bool
    bars: Bars
    doubtful_above: float

    @property
    def is_compiled(self) -> bool:
        """Whether a shot goes through it without a return to Python."""
        return self.stage.region is not None and not self.stage.hooks and self.stage.members <= LANES

    @property
    def searches(self) -> int:
        """The most local searches. A region's solver has spent most of `rivals` on fresh solutions."""
        rivals = self.stage.rivals
        return round(2 * rivals**0.5) if self.is_compiled else min(rivals, self.stage.members)

    @property
    def patience(self) -> int:
        """How many of them may change nothing."""
        return (self.searches + 3) // 4 if self.is_compiled else self.searches

    @property
    def takes_hints(self) -> bool:
        return self.stage.graph == "observed" and not self.joint and len(self.graph.shared_causes()) > 0

    @cached_property
    def engine(self) -> Engine:
        """For a compiled stage, one plain run on the whole graph, which gives beliefs on request."""
        stage = self.stage
        if self.is_compiled:
            sweeps = 2 * stage.max_iterations
            stage = replace(
                stage, region=None, schedule="shuffled", members=1, solutions=1, max_iterations=sweeps
            )
        elif stage.region is not None and stage.members > 1:
            stage = replace(stage, hooks=[Jitter(spread=SPREAD), *stage.hooks])
        earliest = 1 if self.is_alone and not self.is_compiled else _EARLIEST_IN_A_CASCADE
        return Engine(self.graph.structure(stage), stage, seed=self.seed, earliest=earliest)


def plans_of(graph: DecodingGraph, stages: Sequence[Stage], seed: int, rarity: float) -> list[StagePlan]:
    seeds = np.random.SeedSequence(seed).generate_state(len(stages)).tolist()
    informs, plans = graph.decisive_columns < graph.layout.num_rows, list[StagePlan]()
    for stage, own_seed in zip(stages, seeds, strict=True):
        is_last, on_region = len(plans) == len(stages) - 1, stage.region is not None
        both_bases = not informs or stage.graph == "correlated" or stage.explain_all
        plain = len(stages) == 1 and stage.members == 1 and not (stage.hooks or on_region)
        # A run on the whole graph is cheap beside its weighing, but one on a region is not.
        weighs = stage.rivals > 0 or (not plain and (is_last or not on_region))
        provisional = on_region and stage.graph == "observed" and not is_last
        bars = bars_of(stage, rarity, provisional_gaps=provisional or graph.is_partial(stage) or not weighs)
        in_part = on_region and bool(plans) and plans[-1].stage.stop is None
        plans.append(
            StagePlan(
                graph=graph,
                stage=stage,
                seed=own_seed,
                is_first=not plans,
                is_alone=len(stages) == 1,
                both_bases=both_bases,
                joint=both_bases
                and len(graph.shared_causes()) > 0
                and ((weighs and not provisional) or not graph.is_partial(stage)),
                weighs=weighs,
                is_provisional=provisional,
                bars=bars,
                doubtful_above=min(bars.unseen, plans[-1].bars.unseen) if in_part else 0.0,
            )
        )
    return plans
