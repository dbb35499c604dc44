"""The fitted constants of the confidence. benchmarks/fit_confidence.py writes this file."""

# fmt: off
# ruff: noqa: E501

# A row for each kind of run, and a column for each term in confidence.py.
UNSEEN_FIT = (
    (-6.796, 2.192, 2.573, 0.311, -0.057, -1.24, 0.177, 0.661, 0.015, 0.775, -0.375, -0.192, -0.115, 0.021, 0.395, 0.771, 0.0, 0.0, 0.0, 0.214, 0.544, 0.105),
    (-6.869, 0.0, 26.772, 0.041, -0.166, -0.241, 0.248, 0.737, -0.046, 0.755, -0.918, 0.0, -0.078, 0.021, 0.096, 0.991, 0.0, 0.0, -3.498, 1.409, 0.006, 0.187),
    (-6.076, 0.0, 25.137, 0.0, -0.09, 0.042, 0.0, -0.201, -0.064, 0.53, -0.786, -0.001, 0.051, 0.03, -0.743, 0.795, -0.604, 0.462, -3.628, 1.809, -0.421, 0.16),
)

# For each kind of run, a factor on the gap to a rival.
RIVAL_FIT = (0.773, 0.919, 0.933)
