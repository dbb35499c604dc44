import pickle

import numpy as np
import pytest

from factorbp import ErrorModel


def test_columns_are_kept_as_given():
    model = ErrorModel([[1, 1, 0], [0, 0, 0]], 0.1)
    assert (model.num_detectors, model.num_observables, model.num_faults) == (2, 0, 3)
    assert model.checks.format == "csc" and model.checks.toarray().tolist() == [[1, 1, 0], [0, 0, 0]]
    assert model.observables.shape == (0, 3) and model.probabilities.tolist() == [0.1] * 3


def test_immutable_even_after_pickling():
    given = np.array([0.1, 0.2])
    original = ErrorModel([[1, 1]], given, observables=[[0, 1]])
    given[0] = 0.5
    for model in original, pickle.loads(pickle.dumps(original)):
        assert model.probabilities.tolist() == [0.1, 0.2]
        assert model.observables.toarray().tolist() == [[0, 1]]
        with pytest.raises(AttributeError):
            model.probabilities = given
        for array in model.probabilities, model.checks.indices, model.observables.data:
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0


def test_shapes_must_agree():
    with pytest.raises(ValueError, match=r"\(1, 3\).*\(1, 2\)"):
        ErrorModel([[1, 1]], 0.1, observables=[[0, 1, 0]])
    with pytest.raises(ValueError, match=r"\(3,\).*\(2,\)"):
        ErrorModel([[1, 1]], [0.1] * 3)
