"""Sets up the records of a region, on a graph of parity checks."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import expit

from ..kernels.constants import IMPOSSIBLE
from ..kernels.lanes import lane_array
from ..kernels.regions.state import (
    Adjacency,
    Checks,
    Edges,
    Growth,
    Links,
    Outside,
    Priors,
    Region,
    Rule,
    Variables,
)
from .message_rule import MessageRule

LANES = 16

# Odds are single-precision numbers, so they are taken from costs of at most this many nats.
MAX_COST = 80.0
_NOISE_ROWS = 256


def new_adjacency(matrix: sp.csc_array, pairs: NDArray[np.integer]) -> Adjacency:
    """`matrix` is (checks, columns). Each row of `pairs` has the two columns that a cause sets."""
    by_check, ends = sp.csr_array(matrix), pairs.ravel()
    by_column = np.argsort(ends, kind="stable")
    arrays = {
        "starts": matrix.indptr,
        "checks": matrix.indices,
        "check_starts": by_check.indptr,
        "check_columns": by_check.indices,
        "cause_starts": np.append(0, np.cumsum(np.bincount(ends, minlength=matrix.shape[1]))),
        "causes": by_column // 2,
        "partners": ends[by_column ^ 1],
    }
    return Adjacency(**{name: np.ascontiguousarray(array, np.int32) for name, array in arrays.items()})


def new_priors(
    graph: Adjacency,
    outside: Outside,
    log_odds: NDArray[Any],
    own_costs: NDArray[Any],
    cause_costs: NDArray[Any],
) -> Priors:
    def odds(costs: NDArray[Any]) -> NDArray[np.float32]:
        return np.exp(-np.clip(costs, -MAX_COST, MAX_COST)).astype(np.float32)

    owners = np.repeat(np.arange(len(log_odds)), np.diff(graph.starts))
    quiet_totals = np.bincount(owners, outside.quiet[graph.checks], len(log_odds)).astype(np.float32)
    return Priors(
        quiet_totals=quiet_totals,
        outside_beliefs=log_odds.astype(np.float32) + quiet_totals,
        log_odds=log_odds.astype(np.float32),
        own_costs=own_costs.astype(np.float32),
        own_odds=odds(own_costs),
        cause_costs=cause_costs.astype(np.float32),
        cause_odds=odds(cause_costs),
    )


def typical_cost(log_odds: NDArray[np.float64]) -> float:
    """The mean log-odds of the columns that happen, and at least 1."""
    costs = np.abs(log_odds[log_odds < IMPOSSIBLE])
    chances = np.maximum(expit(-costs), 1e-300)
    return max(float(np.average(costs, weights=chances)), 1.0) if len(costs) else 1.0


def new_outside(graph: Adjacency, log_odds: NDArray[np.float64], width: int) -> Outside:
    """A variable has `width` columns. A quiet check tells each what its likeliest column costs."""
    checks, columns = len(graph.check_starts) - 1, len(graph.starts) - 1
    owners = np.repeat(np.arange(columns), np.diff(graph.starts))
    quiet = np.full(checks, 40.0)
    np.minimum.at(quiet, graph.checks, np.maximum(log_odds[owners], typical_cost(log_odds) / 2))
    edge_starts, edge_checks, spared = graph.starts, graph.checks, None
    if width > 1:
        edges, edge_of_entry = np.unique(owners // 3 * checks + graph.checks, return_inverse=True)
        spared = (3 - np.bincount(edge_of_entry, owners % 3)).astype(np.uint8)
        edge_starts = np.searchsorted(edges, np.arange(columns // 3 + 1) * checks).astype(np.int32)
        edge_checks = (edges % max(checks, 1)).astype(np.int32)
    return Outside(
        quiet=quiet.astype(np.float32),
        degrees=np.bincount(edge_checks, minlength=checks).astype(np.int32),
        columns_a_variable=width,
        edge_starts=edge_starts,
        edge_checks=edge_checks,
        spared=spared,
    )


def new_rule(
    rule: MessageRule, *, margin: float, members: int, spread: float, correlate_every: int, seed: int
) -> Rule:
    """Member `m` scales each prior by its own random number within `spread` of 1, but the first does not."""
    arithmetic = rule.arithmetic
    whole = 32767.0 if arithmetic.dtype is np.int16 else 1.0
    drawn = np.random.default_rng(seed).uniform(-spread, spread, (_NOISE_ROWS, members))
    drawn[:, 0] = 0
    noise = lane_array(1, _NOISE_ROWS, LANES, arithmetic.dtype)
    noise[0] = whole * drawn[:, np.arange(LANES) % members]
    return Rule(
        unit=arithmetic.unit,
        cap=rule.cap,
        hard=arithmetic.hard,
        scale=rule.scale,
        scale_fraction=rule.scale * whole,
        memory_fraction=rule.memory * whole,
        soft=None if rule.min_sum else 1,
        damping=rule.damping,
        noise=noise,
        members=members,
        margin=float(margin),
        correlate_every=correlate_every,
    )


def sharing_room(region: Region, rule: Rule) -> Region:
    """The same arrays under another rule, of the same arithmetic and as damped or undamped."""
    return Region(**{name: getattr(region, name) for name in Region.__annotations__} | {"rule": rule})


def new_region(graph: Adjacency, outside: Outside, priors: Priors, rule: Rule) -> Region:
    """With room for the whole graph and a stray write past it. Memory never written costs nothing."""
    checks, columns, causes = len(graph.check_starts) - 1, len(graph.starts) - 1, len(graph.causes) // 2
    edges, dtype = len(outside.edge_checks), rule.noise.dtype

    def lanes(rows: int, kind: Any = dtype) -> NDArray[Any]:
        return lane_array(1, max(rows, 1), LANES, kind)

    def integers(size: int) -> NDArray[np.int32]:
        return np.zeros(size + 2, np.int32)

    return Region(
        graph=graph,
        outside=outside,
        priors=priors,
        rule=rule,
        variables=Variables(
            size=0,
            row_of=integers(columns) - 1,
            columns=integers(columns),
            set_in=integers(columns),
            priors=lanes(columns),
            shifts=lanes(columns),
            strengths=lanes(columns),
            evidence=lanes(columns),
            beliefs=lanes(columns),
        ),
        edges=Edges(
            starts=integers(columns + 1),
            slots=integers(edges),
            spared=None if outside.spared is None else np.zeros(edges, np.uint8),
            held=lanes(edges),
            sent=lanes(edges) if rule.damping else None,
            incoming=lanes(int(np.diff(outside.edge_starts).max(initial=0))),
        ),
        checks=Checks(
            size=0,
            slot_of=integers(checks) - 1,
            checks=integers(checks),
            odd=np.zeros(checks + 1, np.uint8),
            frustrated_in=integers(checks),
            missing=integers(checks),
            ceilings=np.zeros(checks + 1, np.float32),
            openings=np.zeros(checks, dtype),
            running=lanes(checks),
        ),
        links=Links(
            size=0,
            rows=integers(2 * causes),
            odds=np.zeros(causes, np.float32),
            heard=lanes(2 * causes, np.float32),
            totals=lanes(columns, np.float32),
            competing=lanes(columns, np.float32),
        ),
        growth=Growth(
            waiting=integers(columns), num_waiting=0, pulling=integers(checks), under=integers(columns)
        ),
        iteration=0,
    )
