import numpy as np
import pytest

import factorbp as fbp
from factorbp import adapters

MODEL = fbp.ErrorModel([[1, 1]], [0.1, 0.01], observables=[[1, 0]])


def test_a_result_cannot_be_compared_as_if_it_were_the_predictions():
    result = fbp.Decoder(MODEL, "factorbp-plain").decode_batch([[1]])
    with pytest.raises(TypeError, match="observables"):
        _ = result != np.array([[True]])


def test_a_step_that_would_never_run_is_refused():
    class Forgetful(fbp.Hook):
        def step(self, problems):
            problems.restart()

    with pytest.raises(ValueError, match="every"):
        fbp.Decoder(MODEL, hooks=[Forgetful()])


@pytest.mark.parametrize("hook", [fbp.Freeze, fbp.Perturb])
def test_a_selector_is_a_function(hook):
    with pytest.raises(TypeError, match="colliding"):
        hook(select="colliding")


def test_a_bare_matrix_is_blamed_before_the_options():
    with pytest.raises(TypeError, match="ErrorModel"):
        fbp.Decoder(np.eye(2), error_rate=0.1)


def test_model_text_is_not_taken_for_a_path():
    with pytest.raises(ValueError, match="string as a path"):
        adapters.from_stim("error(0.1) D0\nerror(0.1) D0 L0")


def test_a_campaign_needs_a_family_of_channels():
    with pytest.raises(TypeError, match="make a channel from p"):
        adapters.simulate(codes=["steane"], p=[0.1], noise=fbp.depolarizing(0.1), processes=1)
