"""What a sampler that works in rounds gets to see."""

from dataclasses import dataclass

from sunodds._analysis.context import AnalysisContext
from sunodds._base.arrays import Floats
from sunodds._contracts.sampler import SamplerContext


@dataclass(kw_only=True)
class RoundContext(SamplerContext):
    """This context gives `Sampler.next_round` the runs so far and their results.

    Attributes
    ----------
    unit
        Their points of the unit cube. Row i is run i + 1.
    results
        Their results in the first scenario, as an analyzer sees them; `of_scenario` reaches the
        others. It has no `central` yet, and drops warnings, so use this context's own `warn`.
    """

    unit: Floats
    results: AnalysisContext
