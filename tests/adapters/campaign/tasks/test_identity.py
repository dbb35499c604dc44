import os
import subprocess
import sys
import threading
from dataclasses import dataclass, field, make_dataclass
from functools import partial

import numpy as np
import pytest

import factorbp as fbp
from factorbp.adapters.campaign.tasks.identity import fingerprint


class Settings:
    def __init__(self, **attributes):
        vars(self).update(attributes)


class OtherSettings(Settings):
    pass


class Slotted:
    __slots__ = ("value",)

    def __init__(self, value):
        self.value = value


def test_different_settings_differ():
    long = np.zeros(5000)
    changed = long.copy()
    changed[2500] = 1e-300  # hidden by repr
    values = [
        *(None, 0, 1, 0.1, 0.1 + 1e-16, "1", b"1", [], [1], [[1]], {1}, {1: 1}, long, changed),
        *(long.reshape(50, 100), Settings(), OtherSettings(), Settings(a=1), Settings(a=2), Settings(b=1)),
        *(Slotted(1), Slotted(2), np.sin, np.cos, min, max, os.getenv, os.makedirs, Settings),
        *(
            partial(os.getenv, "a"),
            partial(os.getenv, "b"),
            np.random.default_rng(1),
            np.random.default_rng(2),
        ),
    ]
    assert len(set(map(fingerprint, values))) == len(values)


def test_equal_settings_agree():
    assert fingerprint(Settings(a=1, b=[np.float32(0.5)])) == fingerprint(Settings(b=(0.5,), a=1.0))


def test_another_process_agrees():
    value = "argparse.Namespace(names={'a', 'b', 'c', 'd'}, plain=object(), function=json.dumps)"
    imports = f"import argparse, json; from {fingerprint.__module__} import fingerprint"
    code = f"{imports}; print(fingerprint({value}))"
    environment = {**os.environ, "PYTHONHASHSEED": "12345"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    modules = {name: __import__(name) for name in ("argparse", "json")}
    assert printed.strip() == fingerprint(eval(value, modules))


def test_settings_without_an_identity_are_refused():
    loop = Settings()
    loop.itself = loop
    for value, cause in [(lambda: 0, "top level"), (loop, "themselves"), (threading.Lock(), "must pickle")]:
        with pytest.raises(ValueError, match=cause):
            fingerprint(Settings(a=value))


class Mine(fbp.Hook):
    pass


def select_all(problems):
    return np.ones(problems.assignment.shape, bool)


@dataclass(frozen=True, kw_only=True)
class MyPerturb(fbp.Perturb):
    version = 5
    extra: int = 0


@pytest.mark.parametrize(
    ("owner", "hook"),
    [
        (Mine, Mine()),
        (fbp.Freeze, fbp.Freeze()),
        (select_all, fbp.Freeze(select=select_all)),
        (select_all, fbp.Freeze(select=partial(select_all))),
        (fbp.Perturb, MyPerturb(select=select_all)),
    ],
)
def test_a_version_counts_unless_it_is_1(owner, hook, monkeypatch):
    stage = fbp.Stage(hooks=[hook])
    before, name = fingerprint(stage), fingerprint(stage, versions=False)
    monkeypatch.setattr(owner, "version", 1, raising=False)
    monkeypatch.setattr(owner, "another_attribute", 7, raising=False)
    assert fingerprint(stage) == before
    monkeypatch.setattr(owner, "version", 2)
    assert fingerprint(stage) != before and fingerprint(stage, versions=False) == name


@pytest.mark.parametrize("released", [fbp.Stage, fbp.Freeze, fbp.Perturb, fbp.Relay, fbp.Jitter, fbp.OSD])
def test_a_class_of_ours_may_move_and_gain_fields(released):
    more = [("novelty", int, 3), ("novelties", tuple, field(default_factory=tuple))]
    later = make_dataclass(released.__name__, more, bases=(released,), frozen=True, kw_only=True)
    later.__module__ = "factorbp.somewhere.new"
    assert fingerprint(later()) == fingerprint(released())
    assert fingerprint(later(novelty=4)) != fingerprint(released())


def test_editing_the_default_of_a_users_hook_changes_its_id():
    first, second = (make_dataclass("Tilt", [("by", float, by)], bases=(fbp.Hook,)) for by in (0.1, 0.2))
    assert fingerprint(first()) != fingerprint(second())
    assert fingerprint(first(by=0.2)) == fingerprint(second())
