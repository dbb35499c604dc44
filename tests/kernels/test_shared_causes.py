import numpy as np
import pytest
import reference
from scipy.special import expit

from factorbp.engine.engine import Engine
from factorbp.engine.settings import Settings
from factorbp.graph.arithmetic import FIXED, SINGLE
from factorbp.graph.factors.shared_causes import SharedCauses
from factorbp.graph.layout import Layout
from factorbp.graph.structure import Structure

PAIRS = np.array([[0, 3], [1, 3], [1, 4], [2, 4]])
COUNT, BOUNDARY = 6, 3  # the last variable shares no cause
EFFECTS = np.hstack([np.eye(COUNT), np.eye(COUNT)[PAIRS].sum(axis=1).T])
CAUSES = reference.every_assignment(EFFECTS.shape[1])
VALUES = reference.binary_syndrome(EFFECTS, CAUSES)
NONE_CANCEL = (CAUSES @ EFFECTS.T < 2).all(axis=1)


def exact_log_odds(chances, evidence, counted=True):
    weights = np.where(CAUSES, chances, 1 - chances).prod(axis=1) * np.exp(-evidence @ VALUES.T) * counted
    return np.log(weights @ ~VALUES) - np.log(weights @ VALUES)


def passed_log_odds(chances, evidence, arithmetic):
    layout, marginal = Layout(np.full(COUNT, 2)), exact_log_odds(chances, np.zeros(COUNT))
    own, shared = np.split(reference.log_odds(chances), [COUNT])
    factor = SharedCauses(COUNT, BOUNDARY, PAIRS, SharedCauses.parameters(own, marginal, shared))
    structure = Structure(layout, marginal, [factor._wired(np.arange(COUNT), layout)])
    settings = Settings(schedule="layered", max_iterations=8)
    engine = Engine(structure, settings, arithmetic=arithmetic, tolerance=-1.0)
    ((_, found),) = engine.run(len(evidence), priors=marginal + evidence, keep_beliefs=True)
    return arithmetic.decode(found.beliefs)


@pytest.mark.parametrize("arithmetic", [FIXED, SINGLE], ids=["fixed", "single"])
@pytest.mark.parametrize("seed", range(3))
def test_beliefs_on_a_tree_are_close_to_enumeration(seed, arithmetic):
    rng = np.random.default_rng(seed)
    chances = rng.uniform(0.0005, 0.003, EFFECTS.shape[1])
    evidence = rng.uniform(-7, 3, (40, COUNT))
    passed, exact = passed_log_odds(chances, evidence, arithmetic), exact_log_odds(chances, evidence)
    assert abs(exact - exact_log_odds(chances, np.zeros(COUNT)) - evidence).max() > 3
    assert abs(passed - exact).mean() < 0.1
    assert abs(passed - exact_log_odds(chances, evidence, NONE_CANCEL)).max() < 0.2


@pytest.mark.parametrize("arithmetic", [FIXED, SINGLE], ids=["fixed", "single"])
@pytest.mark.parametrize("chance", [1e-30, 1e-3, 0.5])
def test_extreme_causes_and_evidence_do_not_wrap(chance, arithmetic):
    evidence = np.random.default_rng(0).choice([-250.0, 250.0], (40, COUNT))
    passed = passed_log_odds(np.full(EFFECTS.shape[1], chance), evidence, arithmetic)
    np.testing.assert_allclose(expit(-passed), evidence < 0, atol=1e-12)
