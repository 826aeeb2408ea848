"""The `adaptive` sampler: its options, its rounds, and when it stops."""

import math
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from sunodds import (
    Design,
    Options,
    RoundContext,
    Sample,
    Sampler,
    SamplerContext,
    Share,
    parse_options,
)
from sunodds_surrogate._adaptive.checks import check_study, simulated_inputs
from sunodds_surrogate._analyzer import Surrogate, SurrogateOptions

if TYPE_CHECKING:
    from sunodds_surrogate._adaptive.aiming import Round

_FEWEST_RUNS = 16
# The study's own surrogate fits other outputs too, which moves its intervals a little.
_MARGIN = 0.95


class AdaptiveOptions(Options):
    output: str
    """The output whose P-values the runs are aimed at. Any model of the chain may give it."""
    p: list[Annotated[float, Field(ge=1, le=99.9)]] = Field([90], min_length=1, max_length=10)
    """The P-values to aim at, in percent. With several years, the runs are aimed at both the
    one-year and the lifetime figure."""
    n: int = Field(32, ge=_FEWEST_RUNS, le=1000)
    """The largest number of runs. They are made in rounds of 8, and raising n keeps the earlier
    ones."""
    within: Share | None = Field(None, gt=0)
    """Stop sooner, once all these P-values are this precise. "0.05%" asks for a 95% interval of
    ±0.05% of the value."""


class Adaptive(Sampler[AdaptiveOptions]):
    """Places a slow model's runs near the P-values that you need, so that few are enough."""

    def sample(self, context: SamplerContext) -> Sample:
        from sunodds_surrogate._adaptive.aiming import Round
        from sunodds_surrogate._adaptive.extremes import extreme_runs

        context.space.check_size(self.options.n)
        check_study(context, self.options)
        unit, years = extreme_runs(context.space, simulated_inputs(context), context.generator())
        return self._sample(Round(unit, years, ["extreme"] * len(unit)), [])

    def next_round(self, context: RoundContext) -> Sample | None:
        from sunodds_surrogate._adaptive.aiming import aimed_round

        check_study(context, self.options)
        options, runs = self.options, len(context.unit)
        if options.within and runs >= _FEWEST_RUNS:
            reached = self._precision(context)
            if reached <= _MARGIN * options.within:
                return None
            if runs == options.n and not reached <= options.within:
                known = f"to within {reached * 100:.2g}%" if reached < 1 else "too poorly to say"
                remedy = "Raise sampler.n; the runs so far are reused."
                if math.isinf(reached) and (context.results.runs["status"] == "failed").any():
                    remedy = "Fix the failed runs; more runs do not make up for them."
                context.warn(
                    f"After {runs:,} runs, {options.output} is known {known} at the P-values aimed "
                    f"at, and the precision asked for is {options.within * 100:g}%. {remedy}"
                )
        if runs == options.n:
            return None
        further = aimed_round(context, simulated_inputs(context), options.output, options.p)
        return self._sample(further, context.results.design.details["roles"])

    def _sample(self, further: "Round", roles: list[str]) -> Sample:
        """A round is chosen whole and then cut to n, so that a larger n begins with these runs."""
        options = self.options
        kept = slice(options.n - len(roles))
        details = {"output": options.output, "p": options.p, "roles": roles + further.roles[kept]}
        return Sample(
            design=Design(kind="adaptive", draws=(), details=details),
            unit=further.unit[kept],
            years=further.years[kept].tolist(),
            analyses=("surrogate",),
            max_runs=options.n,
        )

    def _precision(self, context: RoundContext) -> float:
        """Return the widest relative half-width; infinite if one is open or withheld."""
        from sunodds_surrogate._adaptive.aiming import narrowed

        surrogate, widths = Surrogate(parse_options(SurrogateOptions, {"p": self.options.p})), []
        for results in narrowed(context, self.options.output):
            table = surrogate.analyze(results).tables["exceedance"]
            table = table[table["p"].isin(self.options.p)]
            half = (table["high"] - table["low"]) / 2
            relative = (half / table["value"].abs()).mask(half == 0, 0).fillna(float("inf"))
            widths.append(relative.max() if len(table) else float("inf"))
        return float(max(widths, default=float("inf")))
