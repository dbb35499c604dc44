"""How sure a decoder is of a shot's logical class: the log-odds that it is right.

The answer is wrong if a rival class that was found is the true one, which their likelihoods say, or if the
true class was never found. The second chance is what a search cannot measure, so it is estimated.

A rival differs from the answer by a logical error, and is as likely only if the answer already holds half
of that error's weight. Beliefs waver along such an error. So the answer's faults and the faults in doubt
are joined into clusters, and the heaviest cluster is set against the lightest logical error.
"""

from typing import Any

import numpy as np

from ...kernels.compile import subroutine
from ...kernels.records import part
from ...kernels.scans import list_between
from .solution_moves import find_root, join_by_checks

# A fault is in doubt while the log-odds of its belief are smaller than this.
DOUBT = 4.0

# What is known about an answer. The first `TERMS` are the terms of the estimate for unseen classes.
SIGNS = range(27)
(
    ONE,  # the constant term
    LOGICAL,  # the log of the lightest logical error's weight
    SPARSITY,  # 1 / the log of the neighbours that a fault has: with few, a rival has few ways to go
    ROOM,  # the logical error's weight less twice the answer's in its heaviest cluster, times the sparsity
    STRETCH,  # that cluster's weight, times the sparsity
    SHARE,  # log(0.1 + that cluster's share of the logical error)
    MARGIN,  # how much heavier any rival must be: the logical error less twice the whole answer, or 0
    WAVERING,  # log(1 + the doubt in the most doubtful cluster)
    WAVERING_SHARE,  # the wavering times the share
    STEADINESS,  # the logical error's weight times the sparsity, falling as the beliefs waver
    DEFIANCE,  # log(1 + the beliefs against the answer's faults), which OSD may have overruled
    DEFIANCE_SQUARED,
    DEFIANCE_WAVERING,
    UNFORCED,  # the logical error's weight if the beliefs hold the whole answer, and otherwise 0
    JOINT,  # 1 if both bases were weighed
    AGREEING,  # log(1/2 + this stage's solutions in the answer's class)
    DISSENTING,  # log(1 + the solutions in other classes)
    SEARCHES,  # log(1 + the searches for rivals)
    NEARNESS,  # from 0 with no rival found to 1 for a tie: where one rival is near, others are too
    OVERLAP,  # as in the model's `Traits`
    DENSITY,  # likewise
    DEFIANCE_OVERLAP,
    KIND,  # one of `KINDS`
    GAP,  # the lead over the rivals found, in nats
    WEIGHT,  # the answer's weight
    SETTLED,  # 1 if the shot needs no further stage
    UNSEEN,  # the estimate
) = SIGNS
TERMS = KIND

# How an answer was found. Each kind has constants of its own.
KINDS = ("lone run", "search", "ensemble")
LONE, SEARCHED, ENSEMBLE = range(len(KINDS))


@subroutine
def weigh_clusters(work: Any, answer: Any, beliefs: Any, signs: Any) -> None:
    """Record the signs that one member's beliefs give about the answer."""
    graph, listed, in_answer = work.graph, work.different, work.variable_marks
    usual, given = graph.log_odds, work.priors[work.weights_row]
    work.stamp += 1
    count, mark = 0, work.stamp << 32
    for index in range(len(answer)):
        if graph.watched[answer[index]]:
            listed[count], in_answer[answer[index]], count = answer[index], mark, count + 1
    own = count
    for index in range(list_between(part(beliefs, 0, graph.decisive_columns), -1e38, DOUBT, work.move)):
        if in_answer[work.move[index]] != mark and graph.watched[work.move[index]]:
            listed[count], count = work.move[index], count + 1
    join_by_checks(work, part(listed, 0, count))
    for index in range(count):
        work.cluster_weights[index] = work.cluster_doubts[index] = 0.0
    heaviest = most_doubt = 0.0
    for index in range(count):
        root, column = find_root(work.parents, index), listed[index]
        sign = 1.0 if index < own else -1.0
        # A shot's own priors may make a fault cheaper than the model's, as an erasure does.
        work.cluster_weights[root] += max(usual[column] + sign * given[column], 0.0) / 2
        work.cluster_doubts[root] += min(max(1 + sign * beliefs[column] / DOUBT, 0.0), 2.0)
        heaviest, most_doubt = (
            max(heaviest, work.cluster_weights[root]),
            max(most_doubt, work.cluster_doubts[root]),
        )
    defiance, weight, logical = 0.0, 0.0, work.logical_weight
    for index in range(own):
        weight += max(given[listed[index]], 0.0)
        defiance += min(max(beliefs[listed[index]], 0.0), 100.0)
    heaviest, sparsity = min(heaviest, 2 * logical), 1 / work.branching
    share, wavering, defied = np.log(0.1 + heaviest / logical), np.log1p(most_doubt), np.log1p(defiance)
    signs[ONE], signs[LOGICAL], signs[SPARSITY], signs[JOINT] = 1, np.log(logical), sparsity, work.joint
    signs[OVERLAP], signs[DENSITY], signs[DEFIANCE_OVERLAP] = (
        work.overlap,
        work.density,
        defied * work.overlap,
    )
    signs[ROOM], signs[STRETCH] = max(logical - 2 * heaviest, 0.0) * sparsity, heaviest * sparsity
    signs[SHARE], signs[MARGIN], signs[WEIGHT] = share, max(logical - 2 * weight, 0.0), weight
    signs[WAVERING], signs[WAVERING_SHARE] = wavering, wavering * share
    signs[STEADINESS], signs[UNFORCED] = (
        logical * sparsity * np.exp(-wavering / 2),
        0.0 if defiance else logical,
    )
    signs[DEFIANCE], signs[DEFIANCE_SQUARED], signs[DEFIANCE_WAVERING] = (
        defied,
        defied * defied,
        defied * wavering,
    )


@subroutine
def against_unseen(work: Any, signs: Any) -> float:
    """The log-odds that no class outside those found is the true one."""
    fit, log_odds = work.unseen_fit[int(signs[KIND])], 0.0
    for term in range(TERMS):
        log_odds += fit[term] * signs[term]
    signs[UNSEEN] = min(max(log_odds, 0.0), 700.0)
    return signs[UNSEEN]
