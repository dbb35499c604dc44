"""Runs the manual: every ```python and ```sh block of a page, in order, in an empty folder.

Python blocks of a page share one namespace, and those with `>>>` are doctests. Each sh block runs
under `bash -e -o pipefail` with `factorbp` on the path. Blocks of any other language are not run.
"""

import doctest
import os
import re
import subprocess
import sys
import textwrap
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def blocks(text):
    """The language, the number of lines before it, and the source of each fenced block."""
    for match in FENCE.finditer(text):
        yield match[2], text.count("\n", 0, match.start(3)), textwrap.dedent(match[3])


def run_python(source, namespace, page, line):
    if not re.search(r"^>>>", source, re.MULTILINE):
        exec(compile("\n" * line + source, str(page), "exec"), namespace)
        return
    test = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), line)
    test.globs = namespace
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)


def run_shell(source, page, line):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    finished = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", source],
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=300,
    )
    assert finished.returncode == 0, f"{page.name}, line {line + 1}:\n{source}\n{finished.stderr}"


def run_page(page, monkeypatch):
    # A real module, so that dataclasses and pickle find the classes that a page defines.
    module = types.ModuleType("manual_page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for language, line, source in blocks(page.read_text(encoding="utf-8")):
        if language == "python":
            run_python(source, vars(module), page, line)
        elif language == "sh":
            run_shell(source, page, line)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(page, empty_folder, monkeypatch):
    run_page(page, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "wrong",
    [
        "```python\nassert x == 2\n```",
        "```python\n>>> x\n2\n```",
        "1. Listed:\n   ```sh\n   false | cat\n   true\n   ```",
    ],
)
def test_a_wrong_example_is_caught(wrong, empty_folder, monkeypatch):
    page = empty_folder / "page.md"
    right = "```python\n>>> x = 1\n```\n```console\nfalse\n```\n```python\nassert x == 1\n```\n"
    page.write_text(right)
    run_page(page, monkeypatch)
    page.write_text(right + wrong)
    with pytest.raises(AssertionError):
        run_page(page, monkeypatch)
