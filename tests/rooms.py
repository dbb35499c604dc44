"""A cascade's records on a small model, with Python's way into the compiled pieces."""

from functools import cache

import numpy as np

from factorbp.kernels.compile import record_kernel
from factorbp.kernels.records import Record
from factorbp.qec.cascade.tables import tables_of
from factorbp.qec.cascade.workspace import Workspace
from factorbp.qec.classes.cycles import combine, keep
from factorbp.qec.classes.rivals import list_rivals
from factorbp.qec.classes.solution import change_of, flip_check, toggle
from factorbp.qec.graphs.fault_graph import FaultGraph


def workspace_of(model):
    return Workspace(tables_of(FaultGraph(model.checks, model.observables, model.probabilities)), 1)


def listed(columns):
    return Record(columns=np.array(columns, np.int32))


@record_kernel
def _toggle(solution, given):
    return toggle(solution, given.columns, True)


@record_kernel
def _fire(residual, given):
    for index in range(len(given.columns)):
        flip_check(residual, given.columns[index])


@record_kernel
def _keep(combiner, given):
    keep(combiner, given.columns)


@record_kernel
def _combine(combiner, given):
    combine(combiner, given.columns)


@record_kernel
def _change_of(solution, given):
    return change_of(solution, given.columns)


@record_kernel
def _list_rivals(combiner, rivals):
    list_rivals(combiner, rivals)


class Shot:
    """One shot's solution in a workspace."""

    def __init__(self, work):
        self.work, self.combiner = work, work.hard.combiner

    def toggle(self, columns):
        return _toggle(self.combiner.solution, listed(columns))

    def fire(self, checks):
        _fire(self.combiner.residual, listed(checks))

    def keep(self, cycle):
        _keep(self.combiner, listed(cycle))

    def combine(self, difference):
        _combine(self.combiner, listed(difference))

    def change_of(self, move):
        return _change_of(self.combiner.solution, listed(move))

    def nearest_gap(self):
        _list_rivals(self.combiner, self.work.rivals)
        return self.work.rivals.gaps[: self.work.rivals.count].min(initial=np.inf)

    @property
    def columns(self):
        return np.flatnonzero(self.combiner.solution.states).tolist()


@cache
def chain(bits):
    """The checks and the observable of a repetition code."""
    return np.eye(bits - 1, bits) + np.eye(bits - 1, bits, 1), np.eye(1, bits)
