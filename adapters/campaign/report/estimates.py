"""How estimates are kept in sinter's CSV: as rows without shots, whose metadata hold the figures."""

from ..tasks import shot_ranges

ID_PREFIX = f"{shot_ranges.ID_PREFIX}estimate-"
ESTIMATE_KEY = "factorbp_estimate"
JOB_KEY = "factorbp_job"
