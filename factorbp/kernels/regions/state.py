"""What a region is made of. It is one problem's part of a graph of parity checks, with a member in each lane.

A variable has one *column* if it is a bit and three if it is a qubit. Columns get *rows*, and checks get
*slots*, in the order in which they join, so the region's arrays are compact whatever the size of the graph.
"""

from typing import Any

from numpy.typing import NDArray

from ..records import Bytes, Int32s, Record, Singles

Lanes = NDArray[Any]
"""`(1, rows, lanes)`, in the stored units of the arithmetic."""


class Adjacency(Record):
    """The checks of each column, the columns of each check, and the causes that each column shares."""

    starts: Int32s
    checks: Int32s
    check_starts: Int32s
    check_columns: Int32s
    cause_starts: Int32s
    causes: Int32s
    partners: Int32s


class Priors(Record):
    """One problem's priors. `own_costs` are the log-odds against a column when no shared cause sets it.

    `outside_beliefs` are `log_odds` plus `quiet_totals`, the messages of checks that nothing has disturbed.
    Growth lowers them for a while.
    """

    log_odds: Singles
    quiet_totals: Singles
    outside_beliefs: Singles
    own_costs: Singles
    own_odds: Singles
    cause_costs: Singles
    cause_odds: Singles


class Outside(Record):
    """The graph as the region sees it before it joins. It never changes.

    `quiet` is the message of a check that nothing has disturbed, in nats. A qubit's edge flips two of its
    three columns, and `spared` says which it does not.
    """

    quiet: Singles
    degrees: Int32s
    columns_a_variable: int
    edge_starts: Int32s
    edge_checks: Int32s
    spared: Bytes | None


class Rule(Record):
    """How messages are passed. `soft` is None for min-sum. `noise` is the members' jitter, as fractions."""

    unit: float
    cap: float
    hard: float
    scale: float
    scale_fraction: float
    memory_fraction: float
    soft: int | None
    damping: float
    noise: Lanes
    members: int
    margin: float
    correlate_every: int


class Variables(Record):
    """`set_in` has a bit for each member whose likeliest state is that row. `evidence` is from the checks."""

    size: int
    row_of: Int32s
    columns: Int32s
    set_in: Int32s
    priors: Lanes
    shifts: Lanes
    strengths: Lanes
    evidence: Lanes
    beliefs: Lanes


class Edges(Record):
    """By variable. `held` sums up what the variables ahead in the coming sweep last told the edge's check.

    `sent` has the checks' last messages, if those are damped.
    """

    starts: Int32s
    slots: Int32s
    spared: Bytes | None
    held: Lanes
    incoming: Lanes
    sent: Lanes | None


class Checks(Record):
    """`ceilings` stand in for the variables outside, which `missing` counts.

    `frustrated_in` has a bit for each member. `openings` is scratch.
    """

    size: int
    slot_of: Int32s
    checks: Int32s
    odd: Bytes
    frustrated_in: Int32s
    missing: Int32s
    ceilings: Singles
    openings: NDArray[Any]
    running: Lanes


class Links(Record):
    """The shared causes with both ends in the region. The arrays of lanes hold odds."""

    size: int
    rows: Int32s
    odds: Singles
    heard: Lanes
    totals: Lanes
    competing: Lanes


class Growth(Record):
    """`waiting` lists the variables that are about to join, whose first columns have the row -2.

    The other arrays are scratch.
    """

    waiting: Int32s
    num_waiting: int
    pulling: Int32s
    under: Int32s


class Region(Record):
    graph: Adjacency
    outside: Outside
    priors: Priors
    rule: Rule
    variables: Variables
    edges: Edges
    checks: Checks
    links: Links
    growth: Growth
    iteration: int
