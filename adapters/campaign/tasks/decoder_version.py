"""Versions of the decoder's own behaviour, which a task's id holds. Hooks and selectors have their own.

Raise one whenever the same settings come to give other results, or a resume file will add the new
algorithm's shots to the old one's.
"""

from collections.abc import Sequence

from factorbp.qec.graphs.stage import Stage

CONFIDENCE_VERSION = 5
"""It counts only in tasks that discard or count shots by their confidence."""


def decoder_version(stages: Sequence[Stage]) -> int:
    """One run on the whole graph returns its first solution. Anything else involves the cascade's choices."""
    first, *later = stages
    single_run = first.graph == "whole" and first.members == 1 and first.solutions == 1 and not first.windows
    return 1 if single_run and not later and not first.rivals else 5
