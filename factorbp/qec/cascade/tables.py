"""All that a cascade works out from its graph, once. Threads share it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ...engine.message_rule import MessageRule, message_rule
from ...engine.regions import new_outside, new_priors, typical_cost
from ...kernels.records import Int32s
from ...kernels.regions.state import Outside, Priors
from ..classes.columns import Columns, columns_of
from ..confidence.listed import Logicals, logicals_of
from ..confidence.places import Places, survey
from ..confidence.weak_spots import WeakSpots, firing_chances, weak_spots_of
from ..graphs.decoding_graph import DecodingGraph
from ..graphs.stage import Stage
from .hard_parts import Surroundings, surroundings_of
from .hints import HintTables, hint_tables


@dataclass(frozen=True, kw_only=True)
class Tables:
    """`likely` lists the columns that are likelier set than not."""

    graph: DecodingGraph
    columns: Columns
    outside: Outside
    priors: Priors
    likely: Int32s
    hints: HintTables
    typical_cost: float
    surroundings: Surroundings
    logicals: Logicals
    weak_spots: WeakSpots
    places: Places

    def message_rule(self, stage: Stage) -> MessageRule:
        """A region has no use for the wiring of the other basis or of the causes, which is slow to build."""
        degree = int(np.diff(self.outside.edge_starts).max(initial=0)) + 1
        return message_rule(
            self.graph.structure(replace(stage, graph="observed", explain_all=False)), stage, degree=degree
        )


def tables_of(graph: DecodingGraph) -> Tables:
    columns, weights, usual = columns_of(graph), graph.weights, graph.usual_log_odds
    outside, (errors, places, _) = new_outside(columns.graph, usual, columns.width), survey(graph)
    priors = new_priors(columns.graph, outside, weights.log_odds[0], weights.costs[0], weights.cause_costs[0])
    logicals = logicals_of(errors, columns, graph.observables, weights.log_odds[0], usual)
    firing = firing_chances(graph.detectors, expit(-usual))
    return Tables(
        graph=graph,
        columns=columns,
        outside=outside,
        priors=priors,
        hints=hint_tables(columns, graph.detectors, priors),
        likely=np.flatnonzero(weights.log_odds[0] < 0).astype(np.int32),
        typical_cost=typical_cost(usual),
        surroundings=surroundings_of(graph, errors[:1].nnz),
        logicals=logicals,
        weak_spots=weak_spots_of(logicals, np.diff(columns.graph.cause_starts) > 0, firing, places.rarity),
        places=places,
    )
