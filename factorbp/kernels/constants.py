"""Numbers that several layers must agree on."""

# A cost, in nats, from which on a state counts as having probability zero. It is finite, so that sums
# and differences of costs are still numbers.
IMPOSSIBLE = 5e5
