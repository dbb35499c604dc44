"""A digest of a module's source together with that of every project module it imports, transitively."""

import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PROJECT = __name__.partition(".")[0]

# This runs whenever a kernel is defined, and a full parse would add a tenth of a second to start-up. A line
# of prose that happens to match can only add a module to the digest, which is safe.
_IMPORT = re.compile(
    r"^[ \t]*(?:from[ \t]+(\.*)([\w.]*)[ \t]+)?import[ \t]+(\([^)]*\)|(?:.*\\\n)*.*)", re.MULTILINE
)


def source_digest(module: str, file: Path) -> str:
    """Changes whenever `module`, which lives in `file`, or anything that it may use is edited.

    Imports are followed through factorbp and through the module's own top-level package. Each file is read
    once per process, so the digest describes the code that was imported even if the file changes later.
    """
    packages = (_PROJECT, module.partition(".")[0])
    digests: dict[str, str] = {}
    pending = [(module, file)]
    while pending:
        name, path = pending.pop()
        if name not in digests:
            digests[name], imported = _read(name, path)
            wanted = (other for other in imported if other.partition(".")[0] in packages)
            pending += [(other, found) for other in wanted if (found := _source_file(other))]
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _read(module: str, file: Path) -> tuple[str, frozenset[str]]:
    source = file.read_text(encoding="latin-1")
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    return hashlib.sha256(source.encode()).hexdigest(), frozenset(_imported_names(source, package))


def _imported_names(source: str, package: str) -> Iterator[str]:
    """Every dotted name that an import statement may mean; those that are not modules have no file."""
    for dots, origin, listed in _IMPORT.findall(re.sub("#.*", "", source)):
        if dots:
            origin = ".".join(filter(None, [package.rsplit(".", len(dots) - 1)[0], origin]))
        names = re.findall(r"[\w.]+", listed)
        yield from [origin, *(f"{origin}.{name}" for name in names)] if origin else names


@cache
def _source_file(module: str) -> Path | None:
    top, *parts = module.split(".")
    for root in getattr(sys.modules.get(top), "__path__", []):
        stem = Path(root, *parts)
        for file in (stem / "__init__.py", stem.with_name(stem.name + ".py")):
            if file.is_file():
                return file
    return None
