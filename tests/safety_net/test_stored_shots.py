"""The presets on stored shots: how often they fail on hard ones, and whether their answers have changed.

Both are in one file so that one process runs them, and decodes each shot once.
"""

import json

import hard_shots
import pytest
from recorded_answers import FILE, PARTS, RECORD, entry, preset_entry, record, unversioned_change

import factorbp as fbp

PRESETS = "factorbp-fast", "factorbp", "factorbp-accurate"

# The most failures allowed, with room for another seed's luck. The decoder that chose the shots fails on
# none. "factorbp-accurate" decodes a sixth of them. Lower a bound when a preset improves.
BOUNDS = {
    # name: (shots, fast, default, accurate)
    "gross": (300, 30, 5, 2),
    "bb90": (350, 40, 8, 2),
    "colour": (500, 42, 18, 4),
    "surface": (500, 42, 9, 2),
    "repetition": (300, 22, 7, 2),
    "long_surface": (60, 13, 4, 1),
}


@pytest.mark.parametrize("name", BOUNDS)
@pytest.mark.parametrize("preset", PRESETS)
def test_failures_stay_within_their_bound(preset, name):
    shots, *bounds = BOUNDS[name]
    assert len(hard_shots.stored(name).flips) == shots
    result, flips = hard_shots.decoded(preset, name), hard_shots.shots_for(preset, name).flips
    assert result.converged.all()
    assert (result.observables != flips).any(axis=1).sum() <= bounds[PRESETS.index(preset)]


@pytest.mark.parametrize("preset", fbp.PRESETS)
def test_answers_change_only_with_the_identity_in_resume_files(preset):
    old, new = json.loads(FILE.read_text()).get(preset), preset_entry(preset)
    assert old is not None, f"this preset is new; {RECORD}"
    assert not (change := unversioned_change(old, new)), change
    assert old["shots"] == new["shots"], f"the shots, or numpy's random numbers, are new; {RECORD}"
    assert all(old[part]["identity"] == new[part]["identity"] for part in PARTS), f"a new identity; {RECORD}"


def test_changed_answers_are_recorded_only_under_a_new_version(tmp_path, monkeypatch):
    file, stages = tmp_path / "answers.json", fbp.PRESETS["factorbp-freeze"]
    record({"freeze": entry(stages)}, file)
    before, step = file.read_text(), fbp.Freeze.step
    monkeypatch.setattr(fbp.Freeze, "step", lambda self, rows: rows.iteration == 12 or step(self, rows))
    with pytest.raises(SystemExit, match=r"freeze: the answers of \d+ of 448 shots changed"):
        record({"freeze": entry(stages)}, file)
    assert file.read_text() == before
    monkeypatch.setattr(fbp.Freeze, "version", fbp.Freeze.version + 1)
    record({"freeze": entry(stages)}, file)
    assert file.read_text() != before
