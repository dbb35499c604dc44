"""Imports run one way: adapters -> qec -> hooks -> engine -> graph -> kernels."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["kernels", "graph", "engine", "hooks", "inference", "qec", "adapters"]
FOUNDATIONS = {"limits", "validation", "_lazy", "__version__"}
CORE_LIBRARIES = {"numpy", "scipy", "numba", "llvmlite", *sys.stdlib_module_names}


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def forbidden_imports(source, package):
    layer = package.split(".")[1]
    for name in imported_names(source, package):
        top, part, *_ = [*name.split("."), None]
        if top == "factorbp":
            allowed = layer == "adapters" or part in {*FOUNDATIONS, *LAYERS[: LAYERS.index(layer) + 1]}
        else:
            allowed = top != "adapters" if layer == "adapters" else top in CORE_LIBRARIES
        if not allowed:
            yield name


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_below_it(layer):
    folder = ROOT / layer if layer == "adapters" else ROOT / "factorbp" / layer
    files = sorted(folder.rglob("*.py"))
    assert files
    for file in files:
        package = ".".join(["factorbp", layer, *file.relative_to(folder).parent.parts])
        assert list(forbidden_imports(file.read_text(encoding="utf-8"), package)) == [], file


@pytest.mark.parametrize(
    "source",
    ["from ..qec import osd", "from .. import Decoder", "import factorbp.hooks", "def f(): import stim"],
)
def test_a_wrong_import_is_caught(source):
    assert list(forbidden_imports(source, "factorbp.engine"))
