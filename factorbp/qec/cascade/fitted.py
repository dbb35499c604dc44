"""The fitted constants of the confidence. benchmarks/fit_confidence.py writes this file."""

# A row for each kind of run, and a column for each term in confidence.py.
UNSEEN_FIT = (
    (1.361, 0.501, 0.229, -0.587, -0.638, -1.074, 0.136, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -0.1, 0.0),
    (6.334, 0.14, 0.051, -0.081, -1.924, -0.979, -0.791, 0.486, -1.749, 4.483, 0.0, 0.0, 0.0, -0.1, 0.0),
    (6.037, 0.145, 0.026, -0.058, -1.537, -0.214, -0.381, 1.154, -1.043, 0.707, 0.0, 0.0, 0.0, -0.1, 0.0),
)

# For each kind of run, a factor on the gap to a rival.
RIVAL_FIT = (0.763, 0.857, 0.921)
