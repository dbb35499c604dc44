"""The confidence follows each shot's own evidence, and nothing that does not bear on it."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
import stim
from decoding_cases import assert_honest, sampled
from rooms import chain
from scipy.linalg import block_diag

import factorbp as fbp
from factorbp import adapters
from factorbp.qec.cascade.cascade import Cascade, Request
from factorbp.qec.confidence import fitted
from factorbp.qec.graphs.basis_split import split_along
from factorbp.qec.graphs.correlated_graph import CorrelatedGraph
from factorbp.qec.graphs.fault_graph import FaultGraph

MAIN = ["factorbp-fast", "factorbp", "factorbp-accurate"]


@cache
def memory():
    noise = {"after_clifford_depolarization": 0.006, "before_measure_flip_probability": 0.006}
    model = adapters.from_stim(
        stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=4, **noise)
    )
    return model, sampled(model, 300).syndromes


@pytest.mark.parametrize("preset", MAIN)
def test_a_quiet_shot_has_the_odds_of_the_logical_errors_themselves(preset):
    checks, observables = chain(5)
    result = fbp.Decoder(fbp.ErrorModel(checks, 0.05, observables=observables), preset).decode([0] * 4)
    assert result.confidence == pytest.approx(5 * np.log(19))


@pytest.mark.parametrize("preset", MAIN)
def test_a_listed_rival_follows_a_shots_own_priors(preset):
    checks, observables = chain(5)
    decoder = fbp.Decoder(fbp.ErrorModel(checks, 0.05, observables=observables), preset)
    assert decoder.decode([0] * 4, priors=[0.5, 0.5, 0.05, 0.05, 0.05]).confidence == pytest.approx(
        3 * np.log(19), rel=0.07
    )


@pytest.mark.parametrize("preset", MAIN)
def test_an_independent_weak_patch_leaves_an_observable_as_sure_as_it_was(preset):
    (model, events), (checks, observables) = memory(), chain(3)
    both = fbp.ErrorModel(
        sp.block_diag([model.checks, checks]),
        np.append(model.probabilities, [0.1] * 3),
        observables=sp.block_diag([model.observables, observables]),
    )
    more = np.hstack([events, np.random.default_rng(0).random((len(events), 2)) < 0.2])
    alone = fbp.Decoder(model, preset).decode_batch(events, observable_confidence=True)
    beside = fbp.Decoder(both, preset).decode_batch(more, observable_confidence=True, corrections=True)
    assert_honest(both, more, beside)
    np.testing.assert_allclose(beside.observable_confidence[:, :1], alone.observable_confidence)
    assert (beside.confidence < 7).all()


def test_a_weak_place_in_a_connected_model_lowers_only_its_own_observable():
    checks, observables = (sp.block_diag(pair, "csc") for pair in zip(chain(9), chain(3), strict=True))
    bridge = sp.csc_array(np.isin(np.arange(10), [4, 8])[:, None])
    model = fbp.ErrorModel(
        sp.hstack([checks, bridge]),
        [0.02] * 12 + [1e-9],
        observables=sp.hstack([observables, np.zeros((2, 1))]),
    )
    strong, weak = (
        fbp.Decoder(model).decode(np.arange(10) == 9, observable_confidence=True).observable_confidence
    )
    assert strong > 20 and weak == pytest.approx(np.log(49), abs=0.5)


@pytest.mark.parametrize("preset", MAIN)
def test_redundant_detectors_change_nothing_but_can_be_contradicted(preset):
    model, events = memory()
    count = model.num_detectors
    sums = sp.eye_array(count - 3, count) + sp.eye_array(count - 3, count, k=3)
    rows = sp.vstack([sp.eye_array(count), sp.eye_array(2 * count // 3, count), sums.tocsr()[::5]]).astype(
        int
    )
    redundant = fbp.ErrorModel(
        (rows @ model.checks).toarray() % 2, model.probabilities, observables=model.observables
    )
    more = events @ rows.T % 2
    more[0, count] ^= 1
    plain, result = (
        fbp.Decoder(model, preset).decode_batch(events),
        fbp.Decoder(redundant, preset).decode_batch(more),
    )
    np.testing.assert_array_equal(result.observables, plain.observables)
    np.testing.assert_array_equal(result.confidence[1:], plain.confidence[1:])
    assert result.converged.tolist() == [False] + [True] * 299 and result.confidence[0] == 0


def test_the_manual_gives_the_coefficients_that_are_used():
    page = (Path(__file__).parents[3] / "docs" / "decoder.md").read_text(encoding="utf-8")
    rows = {cells[1].strip(): cells[3:5] for line in page.splitlines() if len(cells := line.split("|")) == 6}
    listed = [list(map(float, rows[term])) for term in fitted.TERMS]
    np.testing.assert_array_equal(np.transpose(listed), fitted.UNSEEN_FIT)


def test_what_elimination_makes_of_a_lost_run_on_a_dense_code_is_not_trusted():
    model = fbp.codes.named_code("bicycle:n=400,k=200,weight=24").with_noise(fbp.depolarizing(0.025))
    errors, _ = model.sample(300, 0)
    result = fbp.Decoder(model, fbp.PRESETS["factorbp"][0]).decode_batch(
        model.code.syndrome(errors), corrections=True
    )
    absurd = (result.corrections > 0).sum(axis=1) > 3 * 0.025 * 400
    assert absurd.sum() >= 10 and result.confidence[absurd].max() < 2 < np.median(result.confidence[~absurd])


def test_a_silent_other_basis_rules_out_a_logical_error_of_shared_faults():
    """Two likely faults cancel on D0 and flip the observable, but they also fire D1 to D4."""
    own = "error(1e-4) D0 L0\nerror(1e-4) D0\nerror(0.01) D1 D2\nerror(0.01) D3 D4\n"
    model = adapters.from_stim(stim.DetectorErrorModel(own + "error(0.05) D0 D1 D2 L0\nerror(0.05) D0 D3 D4"))
    graph = CorrelatedGraph(split_along(model, np.arange(5) > 0), model.probabilities)
    glance = Cascade(graph, fbp.PRESETS["factorbp"][:1], seed=0)
    quiet = glance.decode(np.zeros((1, 1), np.uint8), None, Request()).confidence[0]
    exact, on_one_basis = fbp.ExactDecoder(model).decode(np.zeros(5, bool)).confidence, 2 * np.log(19)
    assert on_one_basis + 8 < quiet == pytest.approx(exact, abs=2)


def test_a_weak_place_does_not_make_a_cluster_at_a_strong_one_doubtful():
    (checks, observables), (weak, flipped) = chain(15), chain(3)
    joined = block_diag(checks, weak), np.hstack([observables, flipped])
    events = np.eye(16, dtype=bool)[6] ^ np.eye(16, dtype=bool)[7]
    seen = []

    def note(evidence):
        seen.append(evidence.unseen[0])
        return evidence.solved

    for model in (
        fbp.ErrorModel(checks, 0.02, observables=observables),
        fbp.ErrorModel(joined[0], 0.02, observables=joined[1]),
    ):
        first, second = fbp.PRESETS["factorbp"][:2]
        cascade = Cascade(
            FaultGraph(model.checks, model.observables, model.probabilities),
            [replace(first, stop=note), second],
            seed=0,
        )
        cascade.decode(np.packbits(events[None], axis=1, bitorder="little"), None, Request())
    assert seen[1] == pytest.approx(seen[0], abs=1)
