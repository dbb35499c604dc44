"""Every fitted number on a shot's way. docs/decoder.md gives the rule that they are in."""

# The terms of a cluster's log-odds against an unseen rival, as clusters.py works them out.
TERMS = (
    *("constant", "overlap", "degree", "share", "heaviness", "listed", "doubt"),
    *("forced", "excess", "alternatives", "firmness", "dense firmness", "nearness", "effort", "searched"),
)

# Their coefficients at a glance, and after a full search. benchmarks/fit_confidence.py
# writes those that are not zero.
UNSEEN_FIT = (
    (4.561, -0.773, 0.06, -2.531, -2.367, 1.04, -0.166, 0.0, -0.096, 0.156, 0.748, -0.19, 0.0, 0.0, 1.318),
    (7.197, -0.112, 0.065, -1.429, 1.252, 0.359, -0.104, -0.981, -0.043, 0.254, 0.0, 0.0, -0.2, 0.272, 0.0),
)

# A shot stops on a close contest if its unseen odds are under this share of its weighed rivals' odds.
TIE_SHARE = 0.15

# The coefficients of minus the log of the logical error rate, as places.py works out its terms.
RARITY_FIT = (1.8, -0.45, 0.85, -0.64)
MOST_RARITY = 15.0
