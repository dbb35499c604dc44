"""The fitted constants of the confidence. benchmarks/fit_confidence.py writes this file."""

# fmt: off
# ruff: noqa: E501

# A row for each kind of run, and a column for each term in confidence.py.
UNSEEN_FIT = (
    (-12.998, 4.342, 4.9, 0.438, -0.133, -1.304, 0.147, 0.391, 0.464, 0.371, -0.22, -0.209, -0.085, 0.034, 0.421, 0.341, 0.0, 0.0),
    (-4.584, 3.23, 7.177, 0.352, -0.191, 2.565, 0.426, -0.854, -0.326, 0.674, -0.992, 0.0, 0.157, 0.015, -0.153, 0.371, -1.966, 0.0),
    (-0.807, 2.293, 2.144, 0.136, -0.076, 0.434, 0.0, -1.901, 0.579, 0.971, -1.041, 0.0, 0.323, 0.049, 0.149, 0.827, -1.128, 1.154),
)

# For each kind of run, a factor on the gap to a rival.
RIVAL_FIT = (0.763, 0.885, 0.915)
