"""What became of one decoding attempt."""

from enum import IntEnum


class Outcome(IntEnum):
    """The kind of operator that is left when a correction is applied to an error."""

    SUCCESS = 0
    """A stabilizer: the correction need not equal the error."""
    DETECTED = 1
    """An operator that still fires a check, so the decoder knows that it failed."""
    UNDETECTED = 2
    """A logical operator: no check fires, but the encoded state has changed."""
