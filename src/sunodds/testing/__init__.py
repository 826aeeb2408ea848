"""Contract checks for a plugin's own tests. Each raises AssertionError with all that it finds."""

from sunodds.testing._analyzers import check_analyzer
from sunodds.testing._models import check_model
from sunodds.testing._samplers import check_sampler

__all__ = ["check_analyzer", "check_model", "check_sampler"]
