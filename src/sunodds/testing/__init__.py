"""Check in a plugin's tests that its models, samplers and analyzers keep the rules of sunodds."""

from sunodds.testing._analyzers import check_analyzer
from sunodds.testing._models import check_model
from sunodds.testing._samplers import check_sampler

__all__ = ["check_analyzer", "check_model", "check_sampler"]
