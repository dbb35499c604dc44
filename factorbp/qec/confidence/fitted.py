"""Every fitted number on a shot's way. docs/decoder.md gives the rule that they are in."""

# The terms of a cluster's log-odds against an unseen rival, as clusters.py works them out.
TERMS = (
    *("constant", "overlap", "degree", "share", "heaviness", "listed", "doubt"),
    *("forced", "excess", "alternatives", "firmness", "dense firmness", "nearness", "effort"),
)

# Their coefficients before a search for rivals, and after one. benchmarks/fit_confidence.py writes those that
# are not zero.
UNSEEN_FIT = (
    (
        4.6777,
        -1.1298,
        0.0664,
        -2.4223,
        -2.2931,
        1.2199,
        -0.0283,
        0.0,
        -0.098,
        0.127,
        0.6733,
        -0.1702,
        0.0,
        0.0,
    ),
    (
        9.4531,
        -0.927,
        0.0596,
        -1.1839,
        -1.9503,
        0.4133,
        -0.0087,
        -1.3716,
        -0.0281,
        0.1417,
        0.0,
        0.0,
        -0.1901,
        0.5443,
    ),
)

# A shot stops on a close contest if its unseen odds are under this share of its weighed rivals' odds.
TIE_SHARE = 0.15

# The coefficients of minus the log of the logical error rate, as places.py works out its terms.
RARITY_FIT = (1.81, -0.48, 0.78, -0.65)
MOST_RARITY = 15.0
