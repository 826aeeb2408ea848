"""The `pareto` analyzer: dominance among designs, and whether sampling noise explains it."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Options,
    Table,
    format_quantity,
    listed,
    stats,
)
from sunodds_decision._paired_runs import (
    Floats,
    Mask,
    PairedRuns,
    bonferroni_factor,
    require_designs,
    usable_designs,
)

_RESAMPLES = 200
_MAX_RESAMPLE_SIZE = 2_000


class ObjectiveOptions(Options):
    output: str
    """The output to optimise."""
    p: float | None = Field(None, ge=1, lt=100)
    """Judge by this P-value, such as 90, in place of the mean."""
    better: Literal["higher", "lower"] | None = None
    """Which direction is good; by default the output's own."""

    @property
    def column(self) -> str:
        """The objective's column in the table `designs`."""
        return self.output if self.p is None else f"{self.output}_p{self.p:g}"


def _as_table(written: Any) -> Any:
    return {"output": written} if isinstance(written, str) else written


class ParetoOptions(Options):
    objectives: list[Annotated[ObjectiveOptions, BeforeValidator(_as_table)]] = Field(min_length=1)
    """The outputs to trade off. A name is judged by its mean. To judge by a P-value, write
    { output = "lolp", p = 90 }."""


class Pareto(Analyzer[ParetoOptions]):
    """The designs that no other beats on every objective."""

    title = "Pareto front"
    timed_by_check = covers_undefined = True
    per_scenario = False
    tables: ClassVar[Mapping[str, Table]] = {
        "designs": Table(
            "Designs",
            "A design is optimal if no other is at least as good on every objective and better on "
            "one. It is near the front if it is beaten by so little that sampling error could be "
            "the cause.",
        ),
        "objectives": Table("Objectives", "What the designs are judged by."),
    }

    def check(self, context: AnalysisContext) -> None:
        objectives = self.options.objectives
        require_designs(context, [objective.output for objective in objectives])
        columns = ["optimal", "near_front"]
        columns += [each.column + end for each in objectives for end in ("", "_low", "_high")]
        if twice := next((name for name in columns if columns.count(name) > 1), None):
            raise InputError(
                f"objectives: two columns would be called {twice}. List each objective once, or "
                "rename the output."
            )

    def analyze(self, context: AnalysisContext) -> Analysis:
        names = usable_designs(context, [each.output for each in self.options.objectives])
        context = context.of_scenario(names[0])
        runs = PairedRuns(context, names)
        runs.require_enough()
        criteria, described = [], []
        values: dict[str, Any] = {"scenario": runs.names}
        intervals: dict[str, Floats] = {}
        for objective in self.options.objectives:
            output, column = context.output(objective.output), objective.column
            better = objective.better or output.better
            sign = 1 if better == "lower" else -1
            probability = None if objective.p is None else objective.p / 100
            losses = sign * runs.all_draws(objective.output)
            least, most = sorted((sign * output.low, sign * output.high))
            criteria.append(
                _Criterion(losses, probability, (least, most), runs, context.generator())
            )
            values[column], *ends = sign * criteria[-1].estimates.T + 0.0  # no -0.0
            low, high = np.clip(ends if sign > 0 else ends[::-1], output.low, output.high)
            intervals |= {f"{column}_low": low, f"{column}_high": high}
            judged_by = "mean" if objective.p is None else f"P{objective.p:g}"
            row = {"objective": column, "judged_by": judged_by}
            described.append({**row, "better": better, "unit": output.unit})
        optimal, near = _classify(criteria)
        designs = pd.DataFrame(values | {"optimal": optimal, "near_front": near} | intervals)
        tables = {"designs": designs, "objectives": pd.DataFrame(described)}
        return Analysis(tables, _findings(designs, described, runs.layout))

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_decision._charts import front_chart

        first, *others = context.tables["objectives"].to_dict("records")
        for other in others:
            yield front_chart(context.tables["designs"], first, other)


def _findings(
    designs: pd.DataFrame, objectives: list[dict[str, str]], layout: stats.Layout
) -> list[Finding]:
    front, near = designs[designs["optimal"]], int(designs["near_front"].sum())
    text = f"{len(front)} of {len(designs)} designs"
    how = "within sampling error of it" if layout.is_complete else "that the runs cannot rule out"
    text += f", and {near} more {how}" if near else ""
    findings = [Finding("Pareto front", text=text)]
    for objective in objectives:
        values = front[objective["objective"]]
        best = front[values == (values.min() if objective["better"] == "lower" else values.max())]
        figures = ", ".join(
            f"{each['objective']} {format_quantity(best[each['objective']].iloc[0], each['unit'])}"
            for each in objectives
        )
        word = "Lowest" if objective["better"] == "lower" else "Highest"
        names = listed(list(best["scenario"]), 1)
        findings.append(Finding(f"{word} {objective['objective']}", text=f"{names}: {figures}"))
    return findings


@dataclass
class _Criterion:
    """One objective of all designs, with lower as better.

    Attributes
    ----------
    losses
        A row for each design and a column for each draw, with NaN where it failed.
    probability
        The probability of the quantile that the designs are judged by; None for the mean.
    limits
        The least and the most that a loss can be.
    """

    losses: Floats
    probability: float | None
    limits: tuple[float, float]
    runs: PairedRuns
    generator: np.random.Generator

    @functools.cached_property
    def estimates(self) -> Floats:
        """A row of value, low and high for each design."""
        rows = enumerate(self.losses)
        return np.array([self.runs.estimate(row, at, self._figure) for at, row in rows])

    def _figure(self, losses: Floats, layout: stats.Layout) -> stats.Estimate:
        if self.probability is None:
            return stats.mean(losses, layout, self.limits)
        return stats.quantile(losses, self.probability, layout)

    def noise(self, design: int, rival: int) -> float:
        """Return the 95% half-width of the difference between two designs; NaN if it is open."""
        if self.probability is None:
            span = self.limits[1] - self.limits[0]
            gap = self.runs.mean(self.losses[design] - self.losses[rival], design, (-span, span))
            return gap.value - gap.low
        if not self.runs.layout.is_complete:
            (own, low, _), (other, _, high) = self.estimates[[design, rival]]
            return float(own - low + high - other)
        return 1.96 * float((self._resampled[design] - self._resampled[rival]).std())

    @functools.cached_property
    def _resampled(self) -> Floats:
        # A paired bootstrap. Resampling m out of n runs, and rescaling, keeps large samples quick.
        count = self.runs.size
        size = min(count, _MAX_RESAMPLE_SIZE)
        picks = self.generator.integers(count, size=(_RESAMPLES, size))
        # Sorting is several times as quick as numpy's quantile.
        place = (self.probability or 0) * (size - 1)
        ends = [math.floor(place), math.ceil(place)]
        found = np.array([np.sort(row[picks], axis=1)[:, ends] for row in self.losses])
        low, high = found[..., 0], found[..., 1]
        return np.asarray((low + place % 1 * (high - low)) * math.sqrt(size / count))


def _classify(criteria: Sequence[_Criterion]) -> tuple[Mask, Mask]:
    """Return the optimal designs, and the others that no design clearly dominates."""
    points = np.column_stack([criterion.estimates[:, 0] for criterion in criteria])
    spans = np.ptp(points, axis=0)
    optimal, near = np.zeros((2, len(points)), dtype=bool)
    for design in range(len(points)):
        no_worse, better = points <= points[design], points < points[design]
        rivals = np.flatnonzero(no_worse.all(axis=1) & better.any(axis=1))
        gaps = points[design] - points[rivals]
        # Trying the widest gaps first settles most designs with one test.
        order = np.argsort(-(gaps / np.where(spans > 0, spans, 1)).min(axis=1))
        margin = bonferroni_factor(len(rivals))
        beaten = any(
            all(
                gap >= margin * criterion.noise(design, rivals[index])
                for gap, criterion in zip(gaps[index], criteria, strict=True)
            )
            for index in order
        )
        optimal[design] = len(rivals) == 0
        near[design] = len(rivals) > 0 and not beaten
    return optimal, near
