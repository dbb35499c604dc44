"""Describes the public interface in plain data.

released_interface.json is what commit fb2b58c printed for `python released_interface.py docs/api.md`.
It records a promise, so it is never regenerated from later code.
"""

import argparse
import ast
import contextlib
import enum
import inspect
import io
import json
import re
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import factorbp
from factorbp import adapters
from factorbp.adapters import cli


def find(name):
    """An export such as "codes.toric", or one of the types that are returned but not exported."""
    code, channel = factorbp.codes.xx_zz(), factorbp.depolarizing(0.1)
    values = channel, code.with_noise(channel), code.basis, code.decompose("XI")
    returned = {type(value).__name__: type(value) for value in values}
    first, *rest = name.split(".")
    return reduce(getattr, rest, {**returned, "adapters": adapters}.get(first) or getattr(factorbp, first))


def attributes(cls):
    """Those of the class, and those that its methods set on an instance."""
    names = set(dir(cls))
    for base in cls.__mro__:
        if base.__module__.startswith("factorbp."):
            names.update(inspect.get_annotations(base))
            for node in ast.walk(ast.parse(inspect.getsource(base))):
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                    names.add(node.attr if ast.unparse(node.value) == "self" else "_")
    return {name for name in names if not name.startswith("_")}


def parameters(function):
    """Each as "name KIND" or "name KIND = default"."""
    described = []
    for each in inspect.signature(function).parameters.values():
        default = (
            "" if each.default is each.empty else f" = {getattr(each.default, '__name__', each.default)!r}"
        )
        described += [f"{each.name} {each.kind.name}{default}"] * (each.name != "self")
    return described


def flags(command):
    """Each flag, or the number of each positional argument, with how it is parsed."""
    parser = argparse.ArgumentParser()
    import_module(f"{cli.__name__}.{command}").add_arguments(parser)
    places, described = iter(range(100)), {}
    for action in parser._actions:
        how = {"values": action.nargs, "default": repr(action.default), "required": action.required}
        how["choices"] = None if action.choices is None else list(action.choices)
        described |= dict.fromkeys(action.option_strings or [f"argument {next(places)}"], how)
    return described


def record(page):
    names, signatures, owner = {}, {}, None
    for cell in re.findall(r"^\| (`.*?) \|", page, re.MULTILINE):
        for name, signature in re.findall(r"`([\w.]+)(.*?)`", cell):
            if name.startswith("."):
                names[owner].append(name[1:])
                name = owner + name
            else:
                names[owner := name] = []
            if signature:
                signatures[name] = parameters(find(name))
    for name in "Stage", "Freeze", "Perturb", "Relay", "Jitter", "OSD":  # their options are attributes
        names[name] += [parameter.split()[0] for parameter in signatures[name]]
    with contextlib.redirect_stdout(io.StringIO()) as usage:
        cli.main(["--help"])
    enums = [name for name in names if isinstance(find(name), enum.EnumType)]
    return {
        "names": names,
        "signatures": signatures,
        "enums": {name: {member.name: member.value for member in find(name)} for name in enums},
        "presets": list(factorbp.PRESETS),
        "commands": {
            name: flags(name) for name in re.findall(r"^    (\w+)\s", usage.getvalue(), re.MULTILINE)
        },
    }


if __name__ == "__main__":
    sections = []
    for title, section in record(Path(sys.argv[1]).read_text(encoding="utf-8")).items():
        body = json.dumps(section)
        if isinstance(section, dict):
            body = (
                "{\n" + ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in section.items()) + "\n}"
            )
        sections.append(f'"{title}": {body}')
    print("{" + ",\n".join(sections) + "}")
