"""The releases of numba that the kernels were tested with; they use parts of it that may change."""

import re
import warnings

OLDEST, FIRST_UNTESTED = (0, 61), (0, 69)  # pyproject.toml declares the same range


def warn_if_untested(version: str) -> None:
    release = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if not OLDEST <= release < FIRST_UNTESTED:
        tested = "numba>={}.{},<{}.{}".format(*OLDEST, *FIRST_UNTESTED)
        warnings.warn(
            f"factorbp was tested with {tested}, but numba {version} is installed. Its kernels use numba's "
            f'internals and may fail to compile. To get a tested release, run: pip install "{tested}"',
            RuntimeWarning,
            stacklevel=2,
        )
