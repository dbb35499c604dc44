import numpy as np
import pytest
import stim
from matplotlib.figure import Figure

from factorbp import adapters


def test_the_map_marks_the_site_that_fires_too_often():
    places = "".join(f"detector({d % 2}, {d // 2}) D{d}\n" for d in range(4))
    template = places + "error(0.05) D0 D1\nerror(0.05) D1 D2\nerror({}) D3\n"
    events = stim.DetectorErrorModel(template.format(0.2)).compile_sampler(seed=0).sample(5000)[0]
    learned = adapters.learn(stim.DetectorErrorModel(template.format(0.05)), events)
    [dots] = adapters.plot_fit(learned, figure=Figure()).axes[0].collections
    assert dots.get_offsets()[np.argmax(dots.get_array())].tolist() == [1, 1]
    assert dots.get_array().max() == pytest.approx(4, rel=0.1)


def test_only_a_learned_model_is_drawn():
    with pytest.raises(TypeError, match="the result of adapters"):
        adapters.plot_fit(stim.DetectorErrorModel())
