"""Fail unless a wheel holds exactly the source files. An editable install would hide a missing folder."""

import sys
import zipfile
from pathlib import Path

expected = {"factorbp/py.typed"}
expected |= {file.as_posix() for file in Path("factorbp").rglob("*.py")}
expected |= {f"factorbp/{file.as_posix()}" for file in Path("adapters").rglob("*.py")}
with zipfile.ZipFile(sys.argv[1]) as wheel:
    packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
if packed != expected:
    raise SystemExit(
        f"the wheel lacks {sorted(expected - packed)} and has the extra {sorted(packed - expected)}"
    )
print(f"The wheel holds all {len(packed)} source files.")
