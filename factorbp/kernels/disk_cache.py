"""Compiled code kept on disk. A cache that is missing, stale, damaged or unwritable only costs time.

numba's own cache watches just the file that defines a function, so it would run stale code after an edit to a
helper. It also keeps an index that processes compiling together overwrite, which can pair one signature with
the code of another. Here each entry is a single self-checking file that appears whole or not at all.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, serialize

from .source_digest import source_digest

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cached_on_disk(dispatcher: Any) -> Any:
    """Make a numba dispatcher keep its compiled code on disk, and return it.

    Use it in place of `cache=True`, before the first call. The code is reused until the function's module, or
    a project module that it imports directly or not, is edited.
    """
    # numba raises RuntimeError if no folder is writable, and returns a bare function if it is switched off.
    with suppress(RuntimeError, OSError, AttributeError):
        dispatcher._cache = _KernelCache(dispatcher.py_func)
    return dispatcher


def awaits_compilation(dispatcher: Any) -> bool:
    """Whether no code for a `cached_on_disk` function is stored yet, though some could be."""
    return isinstance(dispatcher._cache, _KernelCache) and dispatcher._cache._cache_file.is_empty()


class _KernelCache(caching.FunctionCache):
    """numba chooses the folder and serialises the code; `_Entries` stores it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        file = Path(inspect.getfile(function))
        name = f"{file.stem}.{function.__name__.strip('<>')}"
        self._cache_file = _Entries(Path(self.cache_path), name, source_digest(function.__module__, file))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling can raise anything, and compiling afresh is always right.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # The disk is full, or the folder has gone.
            super().save_overload(signature, compiled)


class _Entries:
    """One function's files, named FUNCTION.SOURCES.VARIANT.nbc. A variant is a signature on a platform."""

    def __init__(self, folder: Path, function: str, sources: str) -> None:
        self._folder, self._function, self._sources = folder, function, sources[:16]

    def load(self, key: Any) -> Any:
        content = self._file(key).read_bytes()
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(pickled).digest():
            return None
        stored_key, code = pickle.loads(pickled)
        return code if stored_key == key else None  # Two types may print alike.

    def save(self, key: Any, code: Any) -> None:
        pickled, file = serialize.dumps((key, code)), self._file(key)
        draft = file.with_name(f"{file.name}.{uuid.uuid4().hex[:8]}")
        try:
            draft.write_bytes(hashlib.sha256(pickled).digest() + pickled)
            os.replace(draft, file)
        finally:
            draft.unlink(missing_ok=True)
        for other in self._files():
            if self._sources not in other.name:
                other.unlink(missing_ok=True)

    def is_empty(self) -> bool:
        return not any(self._sources in file.name for file in self._files())

    def flush(self) -> None:
        for file in self._files():
            file.unlink(missing_ok=True)

    def _files(self) -> list[Path]:
        return list(self._folder.glob(f"{self._function}.*.nbc*"))

    def _file(self, key: Any) -> Path:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        variant = repr((key, versions, config.BOUNDSCHECK, config.OPT))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        return self._folder / f"{self._function}.{self._sources}.{digest}.nbc"
