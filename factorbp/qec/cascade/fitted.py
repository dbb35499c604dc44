"""The fitted constants of the confidence. benchmarks/fit_confidence.py writes this file."""

# A row for each kind of run, and a column for each term in confidence.py.
UNSEEN_FIT = (
    (3.639, 0.226, 0.104, -0.119, 0.27, -1.296, 0.171, 3.164, 0.0, 0.0, -0.769, -0.085, 0.026, -0.393, 0.088),
    (7.347, -0.002, 0.116, -0.01, -0.85, -0.63, -0.164, 0.496, -2.32, 6.467, -1.076, 0.134, 0.025, -0.524, 0.086),
    (8.274, -0.145, -0.009, 0.131, -0.472, -0.297, 1.731, 0.256, -0.82, 0.423, 0.169, 0.182, -0.013, -0.333, 0.268),
)

# For each kind of run, a factor on the gap to a rival.
RIVAL_FIT = (0.745, 0.859, 0.873)
