"""Splitting columns into components, against scipy."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from factorbp.engine.regions import new_adjacency
from factorbp.kernels.compile import record_kernel
from factorbp.kernels.records import Record
from factorbp.qec.classes.components import new_components, split


@record_kernel
def count_components(job):
    return split(job.components, job.columns, job.across_causes > 0)


@pytest.mark.parametrize("across_causes", [False, True])
def test_components_are_those_of_the_graph_of_shared_checks(across_causes):
    rng = np.random.default_rng(0)
    checks, pairs = sp.csc_array(rng.random((40, 60)) < 0.04), rng.permutation(60)[:20].reshape(-1, 2)
    joined = (checks.T @ checks).toarray()
    joined[tuple(pairs.T)] |= across_causes
    components = new_components(new_adjacency(checks, pairs))
    for size in range(0, 61, 4):
        columns = rng.permutation(60)[:size].astype(np.int32)
        count = count_components(Record(components=components, columns=columns, across_causes=across_causes))
        found = np.split(components.members, components.bounds[1 : count + 1])[:-1]
        expected, labels = connected_components(joined[np.ix_(columns, columns)], directed=False)
        assert sorted(map(sorted, found)) == sorted(sorted(columns[labels == k]) for k in range(expected))
