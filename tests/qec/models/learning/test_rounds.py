import numpy as np
import pytest
import stim

from factorbp import adapters
from factorbp.qec.models.learning.rounds import Rounds

CIRCUIT = stim.Circuit.generated(
    "surface_code:rotated_memory_z", distance=3, rounds=8, after_clifford_depolarization=0.01
)
CHECKS = adapters.from_stim(CIRCUIT).checks
PLACES = np.array(list(CIRCUIT.get_detector_coordinates().values()))


def same_groups(first, second):
    return (np.equal.outer(first, first) == np.equal.outer(second, second)).all()


@pytest.mark.parametrize("axes", [[0, 1, 2], [2, 0, 1]])
def test_time_is_found_on_any_axis(axes):
    rounds = Rounds(CHECKS, PLACES[:, axes].tolist())
    np.testing.assert_array_equal(rounds.round, PLACES[:, 2])
    assert same_groups(rounds.site, PLACES[:, 0] + 100 * PLACES[:, 1])


@pytest.mark.parametrize("coordinates", [[], [[number] for number in range(len(PLACES))]])
def test_without_useful_coordinates_the_period_is_found(coordinates):
    middle = slice(4, -4)  # the first and last rounds have fewer detectors
    site = Rounds(CHECKS, coordinates).site
    assert same_groups(site[middle], (PLACES[:, 0] + 100 * PLACES[:, 1])[middle])


def test_a_symmetry_in_space_is_not_taken_for_time():
    circuit = adapters.bivariate_bicycle_memory("bb72", rounds=4, p=0.001)
    assert Rounds(adapters.from_stim(circuit).checks).site.max() + 1 == 72


def test_a_model_that_does_not_repeat_has_one_round():
    shuffled = CHECKS[np.random.default_rng(0).permutation(len(PLACES))].tocsc().sorted_indices()
    assert Rounds(shuffled).count == 1


def test_a_class_holds_the_shifts_of_a_fault():
    rounds = Rounds(CHECKS, PLACES.tolist())
    shapes = []
    for column in CHECKS.toarray().T:
        places = PLACES[column == 1]
        shapes.append(str(sorted((places - [0, 0, places[:, 2].min()]).tolist())))
    classes = rounds.classes(CHECKS)
    assert same_groups(classes, np.unique(shapes, return_inverse=True)[1])
    members = np.flatnonzero(classes == np.bincount(classes).argmax())
    copies = rounds.in_every_round(CHECKS[:, members[:2]]).toarray().T
    assert sorted(copies.tolist()) == sorted(CHECKS[:, members].toarray().T.tolist())
