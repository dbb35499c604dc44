"""Small random graphs, and their answers by enumeration from tables written out independently."""

import itertools

import numpy as np

import factorbp as fbp


def tabulate(shape, function):
    values = [float(function(states)) for states in itertools.product(*map(range, shape))]
    return np.array(values).reshape(shape)


class AtMostOne(fbp.CustomFactor):
    def values(self, factors, states):
        return (states.sum(axis=1) <= 1) * (1.0 + factors)

    def messages(self, factors, incoming, maximize):
        combine, outgoing = np.maximum if maximize else np.add, np.zeros_like(incoming)
        for place in range(incoming.shape[1]):
            none, one = 1.0, 0.0
            for other in np.delete(incoming, place, axis=1).transpose(1, 2, 0):
                none, one = none * other[0], combine(one * other[0], none * other[1])
            outgoing[:, place, 0], outgoing[:, place, 1] = combine(none, one), none
        return outgoing


class Rising(fbp.CustomFactor):
    def values(self, factors, states):
        return (np.diff(states) >= 0).all(axis=1) + 0.25 * (states[:, 0] == 0)


def sparse_weights(rng, shape):
    weights = rng.random(shape) * (rng.random(shape) < 0.8)
    weights.flat[rng.integers(weights.size)] = 0.7
    return weights


def _table(rng, scope, shape):
    table = sparse_weights(rng, shape)
    return fbp.Table(scope, table), table


def _configurations(rng, scope, shape):
    table = sparse_weights(rng, shape)
    allowed = rng.permutation(np.argwhere(table))
    return fbp.Configurations(scope, allowed, weights=table[tuple(allowed.T)]), table


def _pairwise(rng, scope, shape):
    table = sparse_weights(rng, shape)
    return fbp.Pairwise([scope], table), table


def _parity(rng, scope, shape):
    odd = bool(rng.integers(2))
    return fbp.Parity(scope, odd=odd), tabulate(shape, lambda x: sum(x) % 2 == odd)


def _pauli_parity(rng, scope, shape):
    labels, odd = rng.integers(1, 4, len(scope)), bool(rng.integers(2))
    table = tabulate(shape, lambda x: sum(a not in (0, b) for a, b in zip(x, labels, strict=True)) % 2 == odd)
    return fbp.PauliParity(scope, "".join("IXYZ"[label] for label in labels), odd=odd), table


def _or(rng, scope, shape):
    return fbp.Or(scope[:-1], scope[-1]), tabulate(shape, lambda x: any(x[:-1]) == x[-1])


def _and(rng, scope, shape):
    return fbp.And(scope[:-1], scope[-1]), tabulate(shape, lambda x: all(x[:-1]) == x[-1])


def _exactly_one(rng, scope, shape):
    return fbp.ExactlyOne(scope), tabulate(shape, lambda x: sum(x) == 1)


def _all_different(rng, scope, shape):
    return fbp.AllDifferent(scope), tabulate(shape, lambda x: len(set(x)) == len(x))


def _log_table(rng, scope, shape):
    table = sparse_weights(rng, shape)
    with np.errstate(divide="ignore"):
        return fbp.Table(scope, np.log(table), log=True), np.exp(np.log(table))


def _custom_messages(rng, scope, shape):
    return AtMostOne([scope]), tabulate(shape, lambda x: sum(x) <= 1)


def _custom_values(rng, scope, shape):
    return Rising([scope]), tabulate(shape, lambda x: (list(x) == sorted(x)) + 0.25 * (x[0] == 0))


# By kind: its maker, the numbers of states that it takes, and the lengths of scope.
KINDS = {
    "table": (_table, [1, 2, 3], [1, 2, 3]),
    "configurations": (_configurations, [1, 2, 3], [1, 2, 3]),
    "pairwise": (_pairwise, [1, 2, 3, 4], [2]),
    "parity": (_parity, [2], [2, 3, 4]),
    "pauli parity": (_pauli_parity, [4], [1, 2, 3]),
    "or": (_or, [2], [1, 2, 3, 4]),
    "and": (_and, [2], [1, 2, 3, 4]),
    "exactly one": (_exactly_one, [2], [2, 3, 4]),
    "all different": (_all_different, [2, 3, 4], [1, 2, 3]),
    "log table": (_log_table, [1, 2, 3], [1, 2, 3]),
    "custom messages": (_custom_messages, [2], [1, 2, 3, 4]),
    "custom values": (_custom_values, [2, 3], [2, 3]),
}


class Case:
    """`graph` has factors of the given kinds, and `twin` has their tables. With `ties`, priors are flat."""

    def __init__(self, seed, kinds, *, loops, ties=False, variables=6):
        rng = np.random.default_rng(seed)
        choices = sorted(set.intersection(*(set(KINDS[kind][1]) for kind in kinds)))
        self.sizes = rng.choice(choices, variables).tolist()
        self.graph, self.twin, self.factors = fbp.FactorGraph(), fbp.FactorGraph(), []
        self.joint = np.ones(self.sizes)
        for name, size in enumerate(self.sizes):
            prior = np.ones(size) if ties else rng.random(size) + 0.1
            self.graph.add_variable(name, prior=prior)
            self.twin.add_variable(name, prior=prior)
            self._multiply([name], prior)
        reached = 1
        while reached < variables or len(self.factors) < 5 * loops:
            make, _, arities = KINDS[rng.choice(kinds)]
            arity = rng.choice(arities)
            scope = [rng.integers(reached), *range(reached, reached + arity - 1)]
            if loops:
                scope = rng.choice(variables, arity, replace=False)
            elif max(scope) >= variables:
                continue
            reached += arity - 1
            scope = rng.permutation(scope).tolist()
            factor, table = make(rng, scope, [self.sizes[name] for name in scope])
            self.graph.add_factor(factor)
            self.twin.add_factor(fbp.Table(scope, table))
            self.factors.append((scope, table))
            self._multiply(scope, table)

    def _multiply(self, scope, table):
        axes = list(range(len(self.sizes)))
        self.joint = np.einsum(self.joint, axes, table, scope, axes)

    def marginal(self, scope, reduce=np.sum):
        weights = margin(self.joint, scope, reduce)
        return weights / weights.sum()


def grid(side, states=2, coupling=0.4):
    graph, cells = fbp.FactorGraph(), np.arange(side * side).reshape(side, side)
    graph.add_variables(side * side, priors=np.random.default_rng(0).random((side * side, states)) + 0.2)
    for first, second in ((cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:])):
        pairs = np.column_stack([first.ravel(), second.ravel()])
        graph.add_factor(fbp.Pairwise(pairs, np.exp(coupling * np.eye(states))))
    return graph


def tangle(seed, *, variables=11, factors=20, zeros=0.08):
    """A dense graph of random tables, and its joint weights."""
    rng, graph = np.random.default_rng(seed), fbp.FactorGraph()
    sizes, axes = rng.integers(2, 4, variables), list(range(variables))
    joint = np.ones(sizes)
    for name, size in enumerate(sizes):
        graph.add_variable(name, states=int(size))
    for _ in range(factors):
        scope = rng.choice(variables, rng.integers(1, 4), replace=False).tolist()
        table = np.exp(rng.normal(size=sizes[scope])) * (rng.random(sizes[scope]) > zeros)
        graph.add_factor(fbp.Table(scope, table))
        joint = np.einsum(joint, axes, table, scope, axes)
    return graph, joint


def margin(joint, scope, reduce=np.sum):
    moved = np.moveaxis(joint, scope, range(len(scope)))
    return reduce(moved.reshape(*moved.shape[: len(scope)], -1), axis=-1)


def spin_glass(side, strength, seed=0):
    rng, graph, cells = (
        np.random.default_rng(seed),
        fbp.FactorGraph(),
        np.arange(side * side).reshape(side, side),
    )
    graph.add_variables(side * side, priors=rng.random((side * side, 2)) + 0.5)
    for lines in (cells, cells.T):
        pairs = np.column_stack([lines[:-1].ravel(), lines[1:].ravel()])
        couplings = rng.uniform(-strength, strength, (len(pairs), 1, 1))
        graph.add_factor(fbp.Table.many(pairs, couplings * (2 * np.eye(2) - 1), log=True))
    return graph
