"""The block computations against an enumeration of every set of faults."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from factorbp.qec.models.learning.beliefs import BlockBeliefs
from factorbp.qec.models.learning.blocks import Blocks, chain_blocks, home_blocks
from factorbp.qec.models.learning.excess import PairCounts
from factorbp.qec.models.learning.likelihood import log_likelihoods
from factorbp.qec.models.learning.patterns import count_patterns, weight_of
from factorbp.qec.models.learning.rounds import Rounds
from factorbp.qec.models.learning.shot_store import ShotStore

RNG = np.random.default_rng(3)
CHECKS = np.hstack([np.eye(5, dtype=np.uint8), (RNG.random((5, 6)) < 0.6).astype(np.uint8)])
P = RNG.uniform(0.01, 0.3, 11)
ERRORS = np.array(list(itertools.product((0, 1), repeat=11)))
SYNDROMES = ERRORS @ CHECKS.T % 2
EVENTS = (RNG.random((300, 11)) < P) @ CHECKS.T % 2 == 1


def chances(p):
    return np.where(ERRORS, p, 1 - p).prod(axis=1)


def matches(detectors):
    return (EVENTS[:, None, detectors] == SYNDROMES[None, :, detectors]).all(axis=2)


@pytest.fixture
def store():
    with ShotStore(5) as store:
        store.add(EVENTS[:100])
        store.add(EVENTS[100:])
        yield store


def test_a_store_returns_its_shots_as_often_as_asked():
    events = np.random.default_rng(0).random((9000, 13)) < 0.3
    with ShotStore(13) as store:
        store.add(events)
        for _ in range(2):
            np.testing.assert_array_equal(np.hstack(list(store.batches())).T, events)


@pytest.mark.parametrize("block", [[0, 1, 2, 3, 4], [3, 0, 4, -1]])
def test_beliefs_and_gains_are_exact_given_the_block(block, store):
    blocks = Blocks(np.array([block], np.int32), np.zeros(11, np.int64))
    beliefs = BlockBeliefs(sparse.csc_array(CHECKS), blocks, store)
    fits = matches([detector for detector in block if detector >= 0])
    exact = (fits * chances(P)) @ ERRORS / (fits @ chances(P))[:, None]
    believed, information = beliefs.occurrences(weight_of(P))
    np.testing.assert_allclose(believed, exact.sum(axis=0), rtol=1e-8)
    np.testing.assert_allclose(information, ((exact - P) ** 2).sum(axis=0), rtol=1e-6, atol=1e-9)

    halved = [np.where(np.arange(11) == fault, P / 2, P) for fault in range(11)]
    gains = [np.log((fits @ chances(p)) / (fits @ chances(P))).sum() for p in halved]
    np.testing.assert_allclose(beliefs.gains(weight_of(P), weight_of(P / 2))[2], gains, atol=1e-7)


def test_the_chain_likelihood_is_exact_when_blocks_hold_all_earlier_detectors(store):
    checks = sparse.csc_array(CHECKS)
    chain = chain_blocks(checks, weight_of(P))
    total = log_likelihoods(checks, weight_of(P), chain, count_patterns(chain, store)).sum()
    assert total == pytest.approx(np.log(matches(slice(None)) @ chances(P)).sum(), rel=1e-9)


def test_a_home_block_holds_its_fault():
    checks = sparse.csc_array((np.random.default_rng(1).random((60, 400)) < 0.05).astype(np.uint8))
    blocks = home_blocks(checks, np.full(400, 0.01), np.ones(400, bool))
    for fault, column in enumerate(checks.toarray().T):
        home = blocks.home[fault]
        assert set(np.flatnonzero(column)) <= set(blocks.detectors[home]) if column.any() else home == -1


def test_only_the_pair_with_a_hidden_fault_is_in_excess():
    rng = np.random.default_rng(2)
    events = rng.random((20_000, 9)) < 0.1
    events[:, [2, 7]] ^= rng.random((20_000, 1)) < 0.02
    checks, weights = sparse.csc_array(np.eye(9, dtype=np.uint8)), weight_of(np.full(9, 0.1))
    with ShotStore(9) as store:
        store.add(events)
        pairs = PairCounts(Rounds(checks[:, :1]), store)
    assert pairs.in_excess(checks, weights).tolist() == [[2, 7]]
    faults = sparse.csc_array(np.isin(np.arange(9), [1, 2, 7]).astype(np.uint8)[:, None])
    assert 0.03 < pairs.unexplained(checks, weights, faults)[0] < 0.045
