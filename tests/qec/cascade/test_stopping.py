"""The built-in stopping rule, and a user's own."""

from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import pytest
from decoding_cases import assert_same, case_named
from rooms import chain

import factorbp as fbp

STAGES = fbp.PRESETS["factorbp"]


def with_rule(rule):
    case = case_named("surface circuit")
    return fbp.Decoder(case.model, [replace(stage, stop=rule) for stage in STAGES], threads=1).decode_batch(
        case.syndromes
    )


@cache
def first_stage_alone():
    return with_rule(lambda evidence: np.ones_like(evidence.solved))


def test_a_rule_decides_which_shots_go_on():
    early, seen = first_stage_alone(), []

    def rule(evidence):
        seen.append(evidence)
        return evidence.weight < 5

    result = with_rule(rule)
    stopped = result.iterations == early.iterations
    np.testing.assert_array_equal(result.confidence[stopped], early.confidence[stopped])
    assert 0 < stopped.sum() < len(stopped) and len(seen) == len(STAGES) - 1
    assert len(seen[1].weight) == np.count_nonzero(seen[0].weight >= 5)


def test_the_evidence_on_a_chain_is_what_can_be_counted_by_hand():
    (checks, observables), seen = chain(5), []
    stage = replace(STAGES[1], accept=30, stop=lambda evidence: seen.append(evidence) or evidence.solved)
    fbp.Decoder(fbp.ErrorModel(checks, 0.1, observables=observables), [stage, stage]).decode([0, 1, 0, 0])
    (evidence,) = seen
    assert evidence.weight[0] == pytest.approx(2 * np.log(9)) and evidence.gap[0] == pytest.approx(
        np.log(9), rel=0.1
    )
    assert evidence.confidence[0] <= min(evidence.gap[0], evidence.unseen[0]) and not evidence.sure[0]


def test_a_rule_that_repeats_the_built_in_one_stops_the_same_shots():
    case = case_named("surface circuit")
    stages = [
        replace(stage, region=None, members=1, schedule="shuffled", hooks=[fbp.OSD()]) for stage in STAGES[:2]
    ]
    own = [replace(stage, stop=lambda evidence: evidence.sure) for stage in stages]
    assert_same(*(fbp.Decoder(case.model, each).decode_batch(case.syndromes) for each in (own, stages)))


@pytest.mark.parametrize("option", [{"accept": 12}, {"accept_share": 1}])
def test_a_higher_bar_sends_more_shots_on(option):
    case = case_named("surface circuit")
    low = replace(STAGES[0], accept=0.5, accept_share=0)
    easy, hard = (
        fbp.Decoder(case.model, [first, STAGES[1]]).decode_batch(case.syndromes)
        for first in (low, replace(low, **option))
    )
    assert (hard.iterations >= easy.iterations).all() and hard.iterations.sum() > easy.iterations.sum()


def test_a_true_tie_gets_no_further_effort():
    checks, observables = chain(4)
    model = fbp.ErrorModel(checks, 1e-4, observables=observables)
    stages = [replace(stage, accept=0, accept_share=1) for stage in STAGES]
    tie = fbp.Decoder(model, stages).decode([0, 1, 0])
    with mock.patch("factorbp.qec.confidence.fitted.TIE_SHARE", 0.0):
        searched = fbp.Decoder(model, stages).decode([0, 1, 0])
    assert tie.confidence < 0.01
    assert tie.iterations == fbp.Decoder(model, stages[:2]).decode([0, 1, 0]).iterations < searched.iterations


@pytest.mark.parametrize("rule", [lambda evidence: True, lambda evidence: evidence.confidence])
def test_a_rule_must_give_a_bool_for_each_shot(rule):
    with pytest.raises(ValueError, match="a bool for each shot"):
        with_rule(rule)


def test_a_rule_must_be_a_function():
    with pytest.raises(TypeError, match="stop must be a function"):
        fbp.Stage(stop=3)
