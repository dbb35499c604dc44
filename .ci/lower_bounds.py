"""Print pip constraints that pin everything that pyproject.toml asks for to its lower bound."""

import re
import tomllib
from itertools import chain
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in sorted({*project["dependencies"], *chain(*project["optional-dependencies"].values())}):
    name = re.split(r"[^\w.-]", requirement)[0]
    if name != project["name"]:
        bound = re.search(r">=\s*([^\s,;]+)", requirement)
        if bound is None:
            raise SystemExit(f"pyproject.toml gives {name} no lower bound")
        print(f"{name}=={bound[1]}")
