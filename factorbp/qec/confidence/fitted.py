"""Every fitted number on a shot's way. docs/decoder.md gives the rule that they are in."""

# The terms of a cluster's log-odds against an unseen rival, as clusters.py works them out.
TERMS = (
    *("constant", "overlap", "degree", "share", "heaviness", "listed", "doubt"),
    *("forced", "excess", "alternatives", "firmness", "dense firmness", "nearness", "effort", "searched"),
)

# Their coefficients at a glance, and after a full search. benchmarks/fit_confidence.py
# writes those that are not zero.
UNSEEN_FIT = (
    (4.457, -0.928, 0.048, -3.186, -1.335, 0.968, -0.123, 0.0, -0.107, 0.305, 0.959, -0.24, 0.0, 0.0, 0.843),
    (7.056, -0.526, 0.066, -1.65, 0.0, 0.401, -0.098, -0.365, -0.034, 0.086, 0.0, 0.0, -0.179, 0.288, 0.0),
)

# A shot stops on a close contest if its unseen odds are under this share of its weighed rivals' odds.
TIE_SHARE = 0.1

# The coefficients of minus the log of the logical error rate, as places.py works out its terms.
RARITY_FIT = (2.48, -0.46, 0.5, -0.65)
MOST_RARITY = 15.0
