import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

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
