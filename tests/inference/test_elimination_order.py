from itertools import combinations

import numpy as np

from factorbp.inference.elimination_order import eliminate, neighbours_in


def test_each_choice_lacks_the_fewest_links():
    rng = np.random.default_rng(0)
    scopes = [rng.choice(40, rng.integers(1, 4), replace=False).tolist() for _ in range(70)]
    links = {frozenset(pair) for scope in scopes for pair in combinations(scope, 2)}
    left = {variable for scope in scopes for variable in scope}

    def around(variable):
        return {other for other in left if frozenset((variable, other)) in links}

    def lacking(variable):
        return set(map(frozenset, combinations(around(variable), 2))) - links

    for variable, neighbours in eliminate([2] * 40, neighbours_in(scopes)):
        assert neighbours == around(variable)
        assert (len(lacking(variable)), len(neighbours)) == min(
            (len(lacking(v)), len(around(v))) for v in left
        )
        links |= lacking(variable)
        left.remove(variable)
    assert not left
