"""Takes a solution to its likeliest class, gathers the evidence about it, and enters it as the answer."""

import numpy as np

from ...kernels.compile import inlined, record_kernel, subroutine
from ...kernels.records import Doubles, Int32s, Record, part
from ...kernels.steps import Bound, run
from ..classes.cycles import keep
from ..classes.elimination import MEND
from ..classes.exchanges import Exchanger
from ..classes.rivals import HORIZON, Rivals, list_rivals, rival
from ..classes.solution import list_set
from ..confidence.clusters import SEARCHED, Clusters, assess
from ..confidence.listed import (
    NEAREST,
    ListedRivals,
    add_answer,
    change_costs,
    listed_error,
    recost,
    sum_odds,
)
from ..confidence.tally import Odds, add_clusters, add_known_rival, confidence_of
from ..confidence.weak_spots import WeakSpots, follow_other_basis
from .answers import Answers, append_rival, forget_rivals
from .hard_parts import HardPart, enter_answer
from .stopping import Bars, is_sure

# A search is idle if it moves the nearest rival by fewer nats than this, or leaves it past the horizon.
_SETTLED = 0.25

# A rival is taken on to the next stage if its odds are at least this share of the bar.
_KEPT_SHARE = 0.3

# A search costs far less than the next stage, so it is made if the odds are even this share of the bar.
_SUSPECT_SHARE = 0.1


class Effort(Record):
    """What a stage does for a doubtful shot.

    Attributes:
        rivals: the stage's own.
        searches, patience: as in `StagePlan`. Each search is guided by another member's beliefs.
        weighs: whether the classes found without a search are weighed.
        is_provisional: as in `StagePlan`. It then searches only where that may change whether a shot stops.
        read: a step that scores the columns by a member's beliefs, and counts those in doubt.
    """

    rivals: int
    searches: int
    patience: int
    weighs: int
    is_provisional: int
    read: Bound
    eliminate: Bound
    search: Bound
    weigh: Bound


class Judge(Record):
    """It writes `answers`. The last field is scratch."""

    hard: HardPart
    effort: Effort
    bars: Bars
    rivals: Rivals
    exchanger: Exchanger
    clusters: Clusters
    listed: ListedRivals
    weak_spots: WeakSpots
    odds: Odds
    answers: Answers
    answer: Int32s


@inlined
def _nearest_gap(rivals: Rivals) -> float:
    return rivals.gaps[0] if rivals.count else np.inf


@subroutine
def _gather(judge: Judge, shot: int, weighed: bool) -> Int32s:
    """Assess the clusters and the listed rivals of the solution as it stands, and return its columns."""
    hard, listed, risks = judge.hard, judge.listed, judge.answers.risks[shot]
    solution, changed, rivals = (
        hard.combiner.solution,
        part(hard.shots.altered, 0, hard.shots.num_own),
        judge.rivals,
    )
    answer = part(judge.answer, 0, list_set(solution, judge.answer))
    in_doubt = run(judge.effort.read, -1, int(weighed))
    # A far rival is still a start for a search.
    seeds = judge.effort.searches > 0 and not judge.effort.is_provisional
    gap, least = _nearest_gap(rivals), np.exp(-HORIZON) * (not seeds)
    change_costs(listed, changed, hard.shots.common.log_odds, solution.priors.log_odds)
    places, settled = judge.clusters.places, 0.0
    for index in range(hard.num_settled):
        column = hard.store.columns[hard.settled[index]]
        settled += places.usual_costs[column] * places.watched[column]
        recost(listed, column, solution.priors.log_odds[column], -solution.priors.log_odds[column])
    follow_other_basis(judge.weak_spots, listed, solution, hard.shots.events[shot], hard.shots.relief)
    add_answer(listed, solution, answer, hard.shots.relief)
    judge.clusters.is_provisional = judge.effort.is_provisional
    assess(judge.clusters, answer, settled, in_doubt, max(judge.effort.rivals, 1) * weighed, gap, shot)
    for observable in range(len(risks)):
        risks[observable] = 0
    judge.odds.total = sum_odds(listed, part(rivals.keys, 0, rivals.count * weighed), risks, least)
    return answer


@subroutine
def _list_suspects(judge: Judge, reopened: bool) -> None:
    """A part that has been reopened is suspect as a whole."""
    search, count = judge.exchanger, 0
    for index in range(list_set(judge.hard.combiner.solution, search.suspects)):
        search.suspects[count] = column = search.suspects[index]
        count += reopened or judge.clusters.odds[column] > _SUSPECT_SHARE * judge.bars.unseen
    search.num_suspects = count


@subroutine
def _weigh(judge: Judge, reopened: bool) -> None:
    """Look for rivals, in the list and by local search, and move to the likeliest class."""
    effort, combiner, listed, rivals = judge.effort, judge.hard.combiner, judge.listed, judge.rivals
    if not reopened:
        # Only the columns that have been assessed have odds, so this comes before the solution changes.
        _list_suspects(judge, False)
    run(effort.read, -1, 1)
    if combiner.residual.count and combiner.solution.joint:
        run(effort.eliminate, MEND, 0)
    for place in range(NEAREST if effort.searches else 0):
        if listed.nearest[place] >= 0:
            keep(combiner, listed_error(listed.logicals, listed.nearest[place]))
    list_rivals(combiner, rivals)
    idle = 0
    for member in range(effort.searches):
        if member:
            run(effort.read, member, 1)
        before = _nearest_gap(rivals)
        if reopened:
            _list_suspects(judge, True)
        run(effort.search, member, judge.hard.both_bases)
        list_rivals(combiner, rivals)
        if effort.is_provisional and np.exp(-_nearest_gap(rivals)) > judge.bars.rival:
            return
        idle += _nearest_gap(rivals) >= HORIZON or abs(_nearest_gap(rivals) - before) < _SETTLED
        if idle == effort.patience:
            break
    run(effort.weigh, HORIZON, 0)


@subroutine
def _add_rivals(judge: Judge, shot: int, risks: Doubles) -> float:
    """Tally those that were found, keep the near ones of either kind, and return the odds of the former."""
    rivals, listed, store, kept, found = judge.rivals, judge.listed, judge.answers.store, 0, 0.0
    least, committed = _KEPT_SHARE * judge.bars.unseen, judge.clusters.places.committed
    forget_rivals(store, shot)
    for place in range(rivals.count):
        # A rival that differs only in what a window looks ahead to is the next window's concern.
        members, matters = rival(rivals, place), False
        for index in range(len(members)):
            matters |= committed[members[index]] != 0
        if matters:
            odds = add_known_rival(
                judge.odds, judge.hard.combiner.solution.columns, members, rivals.gaps[place], risks
            )
            found, kept = found + odds, append_rival(store, shot, kept, members) if odds > least else kept
    for place in range(NEAREST):
        if listed.nearest[place] >= 0:
            judge.odds.nearest_rival = max(judge.odds.nearest_rival, listed.nearest_odds[place])
            if listed.nearest_odds[place] > least:
                kept = append_rival(store, shot, kept, listed_error(listed.logicals, listed.nearest[place]))
    return found


@inlined
def _is_worth_weighing(judge: Judge, reopened: bool) -> bool:
    effort, bars, unseen = judge.effort, judge.bars, judge.clusters.worst
    known = max(judge.listed.nearest_odds[0], np.exp(-_nearest_gap(judge.rivals)))
    if not effort.searches:
        return effort.weighs > 0 and judge.rivals.count > 0
    if effort.is_provisional:
        may_stop = known <= bars.rival and unseen < bars.unseen * np.exp(judge.clusters.fit[0][SEARCHED])
        return may_stop and unseen > _SUSPECT_SHARE * bars.unseen
    # A part that has been reopened must also clear the bar that sent it on.
    suspect = min(_SUSPECT_SHARE * bars.unseen, judge.hard.doubtful_above if reopened else np.inf)
    return judge.rivals.count > 0 or max(unseen, known) >= suspect


@record_kernel
def judge_shot(judge: Judge, shot: int, solved: int) -> int:
    """A step. The shot's part has been reopened and worked on, and `solved` says whether it is explained."""
    hard, answers, odds, rivals = judge.hard, judge.answers, judge.odds, judge.rivals
    store, risks = answers.store, answers.risks[shot]
    list_rivals(hard.combiner, rivals)
    logged = judge.clusters.num_logged
    answer = _gather(judge, shot, False)
    weighed = solved > 0 and _is_worth_weighing(judge, answers.solved[shot] > 0)
    if weighed:
        _weigh(judge, answers.solved[shot] > 0)
        judge.clusters.num_logged = logged
        answer = _gather(judge, shot, True)

    enter_answer(hard, answers, shot, answer, judge.clusters.odds, judge.clusters.shares)
    first, last = store.bounds[shot][0], store.bounds[shot][1]
    odds.nearest_rival = odds.worst_cluster = weight = 0.0
    for entry in range(first, last):
        weight += hard.combiner.solution.priors.log_odds[store.columns[entry]]
    columns, cluster_odds = part(store.columns, first, last), part(store.odds, first, last)
    add_clusters(odds, judge.clusters.places, columns, cluster_odds, part(store.shares, first, last), risks)
    odds.weighed = _add_rivals(judge, shot, risks) * weighed
    explained = solved & hard.possible
    answers.solved[shot], answers.confidence[shot] = explained, confidence_of(odds, risks) * explained
    answers.nearest_rival[shot], answers.worst_cluster[shot] = odds.nearest_rival, odds.worst_cluster
    answers.weight[shot], answers.done[shot] = (
        weight,
        (solved > 0 and is_sure(judge.bars, odds)) or not hard.possible,
    )
    return 0
