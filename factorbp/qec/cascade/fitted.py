"""The fitted constants of the confidence. benchmarks/fit_confidence.py writes this file."""

# fmt: off
# ruff: noqa: E501

# A row for each kind of run, and a column for each term in confidence.py.
UNSEEN_FIT = (
    (-5.947, 2.233, 1.476, 0.391, -0.009, -1.182, 0.16, 0.502, -0.051, 0.721, -0.182, -0.266, -0.152, 0.034, 0.413, 0.573, 0.0, 0.0, 0.0, 0.059, 0.629, 0.171),
    (-6.785, 0.0, 26.664, 0.175, -0.089, 0.399, 0.346, 0.418, -0.459, 0.581, -1.035, 0.0, -0.038, 0.006, -0.316, 0.0, -1.231, 0.0, -3.023, 1.823, -0.082, 0.162),
    (-10.173, 0.0, 31.569, 0.02, -0.072, 0.339, 0.0, -0.547, 0.032, 0.702, -0.683, -0.001, 0.12, 0.02, -0.438, 0.791, -0.558, 0.452, -3.793, 2.628, -0.661, 0.021),
)

# For each kind of run, a factor on the gap to a rival.
RIVAL_FIT = (0.748, 0.922, 0.94)
