"""The `surrogate` analyzer."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    InputError,
    Lives,
    Options,
    listed,
    stats,
)
from sunodds_surrogate._models.plant import random_outputs
from sunodds_surrogate._tables import LOOKS

if TYPE_CHECKING:
    from sunodds_surrogate._estimates.scenario import ScenarioAnalysis


class SurrogateOptions(Options):
    p: list[Annotated[float, Field(ge=1, le=99.9)]] = Field([50, 75, 90, 95, 99], min_length=1)
    """The P-values to give, in percent. P50 and P90 are always among them."""
    periods: list[Any] | None = Field(None, min_length=1)
    """The periods to give P-values for, each as its first and last year, such as [[1, 1], [1, 15]].
    The default is year 1, years 1 to 10 and the whole life."""
    min_q2: float = Field(0.9, ge=0.5, lt=1)
    """The lowest acceptable Q², which is the share of the variance that the fit predicts in runs
    that it has not seen. Below this, the figures are withheld."""
    n: int | None = Field(None, ge=1024, le=2**22)
    """How many plant lives to draw from the surrogate, rounded up to a power of 2. The drivers use
    an eighth as many. The default is 65,536, or fewer for long lives and costly models."""
    check: bool = True
    """If no model is slow, run the models themselves on the surrogate's draws. Turn this off if
    your function takes too long on up to two million rows."""


class Surrogate(Analyzer[SurrogateOptions]):
    """Precise P-values and drivers from few runs, by fitting a quick formula to the slow models."""

    title = "Surrogate"
    covers_undefined = True
    tables: ClassVar = LOOKS

    def check(self, context: AnalysisContext) -> None:
        if not context.inputs:
            raise InputError(
                "a surrogate is a function of uncertain inputs, and there are none. List them "
                "under inputs, or remove this analysis."
            )
        stats.periods(context.space.years, self.options.periods)
        context.space.check_size(self.options.n or 0)
        try:
            stages = context.chain.stages
        except InputError:
            return  # `analyze` does without the models, and says so.
        emulated = any(stage.declaration.slow for stage in stages)
        random = random_outputs(stages, only_slow=emulated)
        if context.outputs and not context.life_outputs and random >= set(context.outputs):
            raise InputError(
                f"{listed(context.outputs)}: a stochastic model's results vary even when its "
                "inputs do not, so no surrogate can be fitted to it. Remove this analysis, and "
                "raise n."
            )

    def analyze(self, context: AnalysisContext) -> Analysis:
        return self._fitted(context).run()

    def supply_lives(self, context: AnalysisContext) -> Lives:
        return self._fitted(context).lives()

    def _fitted(self, context: AnalysisContext) -> "ScenarioAnalysis":
        from sunodds_surrogate._estimates.scenario import ScenarioAnalysis

        options = self.options
        periods = stats.periods(context.space.years, options.periods)
        return ScenarioAnalysis(
            context, options.p, periods, options.min_q2, options.n, options.check
        )

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        from sunodds_surrogate._charts import charts

        return charts(context)
