import numpy as np
import pytest
from matplotlib.figure import Figure

import factorbp as fbp
from factorbp import adapters


@pytest.fixture(scope="module")
def trace():
    trace, code = fbp.Trace(), fbp.StabilizerCode.from_paulis(["X7*X8", "Z7*Z8"], n=10)
    fbp.Decoder(code.with_noise(fbp.depolarizing(0.1)), hooks=[trace, fbp.Freeze()]).decode([0, 1])
    return trace


def test_each_line_is_one_states_belief(trace):
    figure = adapters.plot_beliefs(trace, variables=[8, 7], states="IXYZ", figure=Figure())
    for variable, ax in zip([8, 7], figure.axes, strict=True):
        assert [line.get_label() for line in ax.lines] == list("IXYZ")
        np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], trace.beliefs[:, variable].T)


def test_the_default_includes_the_variables_that_moved(trace):
    titles = [ax.get_title() for ax in adapters.plot_beliefs(trace, figure=Figure()).axes]
    assert len(titles) == 6 and {"variable 7", "variable 8"} < set(titles)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"variables": [10]}, "0 to 9"), ({"variables": []}, "one or more"), ({"states": "01"}, "expected 4")],
)
def test_bad_options(trace, options, message):
    with pytest.raises(ValueError, match=message):
        adapters.plot_beliefs(trace, **options)


def test_an_unused_trace():
    with pytest.raises(ValueError, match="empty"):
        adapters.plot_beliefs(fbp.Trace())


def test_names_of_states_stay_text(trace):
    names = ["$x_1^$", "_hidden", r"$\nothing$", "$5 or $6"]
    figure = adapters.plot_beliefs(trace, variables=[7], states=names, figure=Figure())
    figure.draw_without_rendering()
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == names
