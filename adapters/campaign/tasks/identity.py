"""Digests of settings that are equal in every process, on every machine."""

import enum
import hashlib
import json
import os
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse


def fingerprint(value: object) -> str:
    """The SHA-256, in hexadecimal, of what a value holds; never of where it lives in memory."""
    try:
        return hashlib.sha256(json.dumps(_describe(value)).encode()).hexdigest()
    except RecursionError:
        raise ValueError(
            "a decoder's settings refer to themselves, so they have no identity to store results under; "
            "give each hook plain attributes such as numbers, arrays and functions"
        ) from None


def _describe(value: Any) -> Any:
    """A JSON value that differs whenever the settings do."""
    if isinstance(value, enum.Enum):
        return ["member", _name(type(value)), value.name]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, bytes):
        return ["bytes", value.hex()]
    if isinstance(value, os.PathLike):
        return ["path", os.fspath(value)]
    if isinstance(value, np.ndarray):
        return ["array", value.shape, _describe(value.ravel().tolist())]
    if scipy.sparse.issparse(value):
        rows = scipy.sparse.csr_array(value).sorted_indices()
        return ["sparse", rows.shape, rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()]
    if type(value) in (list, tuple):
        return ["sequence", *map(_describe, value)]
    if type(value) in (set, frozenset):
        return ["set", *sorted(map(_describe, value), key=json.dumps)]
    if type(value) in (dict, types.MappingProxyType):
        return _describe_mapping(value)
    if isinstance(value, type):
        return ["class", _name(value)]
    if isinstance(value, types.FunctionType):
        if "<" in value.__qualname__:
            raise ValueError(
                f"a decoder's settings hold the function {value.__qualname__}, whose name does not identify "
                "it; define it with def at the top level of a module"
            )
        return ["function", _name(value)]
    if hasattr(value, "py_func"):  # numba pickles its functions with a random id
        return _describe(value.py_func)
    return _describe_object(value)


def _describe_mapping(mapping: Mapping[Any, Any]) -> Any:
    pairs = ([_describe(key), _describe(item)] for key, item in mapping.items())
    return ["mapping", *sorted(pairs, key=lambda pair: json.dumps(pair[0]))]


def _describe_object(value: Any) -> Any:
    """Whatever pickle would keep of an object: its class, arguments, attributes and items."""
    if isinstance(value, np.ufunc):
        return ["function", value.__name__]
    try:
        parts = value.__reduce_ex__(2)
    except TypeError as error:
        raise ValueError(f"a decoder's settings must pickle, but: {error}") from None
    if isinstance(parts, str):
        return ["global", parts]
    return ["object", *(_describe(list(part) if hasattr(part, "__next__") else part) for part in parts)]


def _name(value: Any) -> str:
    # Moving a class within this package must not orphan stored results.
    module = "factorbp" if value.__module__.startswith("factorbp.") else value.__module__
    return f"{module}.{value.__qualname__}"
