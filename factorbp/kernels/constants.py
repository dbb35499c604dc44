"""Numbers that several layers must agree on."""

# A cost, in nats, from which on a state counts as having probability zero. It is finite, so that sums
# and differences of costs are still numbers.
IMPOSSIBLE = 5e5

# The sum of a whole model's costs may pass that with no zero in it. So where costs are summed, a zero costs
# the first of these, and a sum beyond the second has a zero in it.
NEVER = 1e30
FORBIDDEN = NEVER**0.5
