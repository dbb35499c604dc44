"""Runs the examples in the docstrings."""

import doctest
import pkgutil
from importlib import import_module

import numpy as np
import pytest
import stim

import factorbp
from factorbp import adapters


def examples():
    names = {
        module.name
        for package in (factorbp, adapters)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if not module.name.endswith("__main__")
    }
    found = (test for name in sorted(names) for test in doctest.DocTestFinder().find(import_module(name)))
    return [test for test in found if test.examples]


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.name)
def test_example_runs(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exports = {name: getattr(factorbp, name) for name in factorbp.__all__}
    example.globs = {**exports, "np": np, "stim": stim, "fbp": factorbp, "adapters": adapters}
    report = []
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example, out=report.append)
    assert not outcome.failed, "".join(report)
