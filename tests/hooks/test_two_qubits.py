"""The paper's case study: checks XX and ZZ, and the error IX."""

import numpy as np
import pytest
import reference

import factorbp as fbp

MODEL = fbp.codes.xx_zz().with_noise(fbp.depolarizing(0.1))


def test_plain_bp_follows_the_equations_to_the_identity_and_reports_failure():
    trace = fbp.Trace()
    result = fbp.Decoder(MODEL, "factorbp-plain", hooks=[trace]).decode([0, 1])
    assert fbp.pauli_string(result.correction) == "II"
    assert (result.converged, result.iterations, result.confidence) == (False, 90, 0)
    checks = MODEL.code.checks.toarray()
    truth = [reference.pauli_bp(checks, [0, 1], MODEL.probabilities, count)[0] for count in range(12)]
    np.testing.assert_allclose(trace.beliefs[:12], truth, atol=1e-5)
    np.testing.assert_allclose(trace.beliefs[:, 0], trace.beliefs[:, 1], atol=1e-4)


@pytest.mark.parametrize(
    ("preset", "options"),
    [
        *((name, {}) for name in fbp.PRESETS if not name.endswith(("plain", "perturb"))),
        # The paper's own example has the strength 1. At the presets' 0.1, asymmetry builds up slowly.
        *((name, {"max_iterations": 1000}) for name in fbp.PRESETS if name.endswith("perturb")),
        (None, {"hooks": [fbp.Perturb(strength=1)]}),
    ],
)
def test_every_heuristic_corrects_it_whatever_the_seed(preset, options):
    for seed in range(10):
        result = fbp.Decoder(MODEL, preset, seed=seed, **options).decode([0, 1])
        assert result.converged and fbp.pauli_string(result.correction) in ("XI", "IX", "YZ", "ZY"), seed


def test_freezing_one_qubit_settles_the_other_at_once():
    result = fbp.Decoder(MODEL, hooks=[fbp.Freeze(every=6)]).decode([0, 1], beliefs=True)
    assert result.iterations == 7 and sorted(result.correction) == [0, 1]
    np.testing.assert_allclose(result.beliefs, np.eye(4)[result.correction], atol=1e-6)
