"""The `pareto` analyzer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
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
)
from sunodds_decision._front import Measure, classify
from sunodds_decision._paired import Paired, require_designs, working_designs


class ObjectiveOptions(Options):
    output: str
    """The output to make as good as can be."""
    p: float | None = Field(None, ge=1, lt=100)
    """Judge by this P-value, such as 90, in place of the mean."""
    better: Literal["higher", "lower"] | None = None
    """Which direction is good; by default the output's own."""

    @property
    def column(self) -> str:
        return self.output if self.p is None else f"{self.output}_p{self.p:g}"


def _as_table(written: Any) -> Any:
    return {"output": written} if isinstance(written, str) else written


class ParetoOptions(Options):
    objectives: list[Annotated[ObjectiveOptions, BeforeValidator(_as_table)]] = Field(min_length=1)
    """Outputs by name, each judged by its mean; or tables such as { output = "lolp", p = 90 }."""


class Pareto(Analyzer[ParetoOptions]):
    """The designs that no other beats on every objective."""

    title = "Pareto front"
    per_scenario = False
    tables: ClassVar[Mapping[str, Table]] = {
        "designs": Table(
            "Designs",
            "optimal: no other design is at least as good on every objective and better on one. "
            "near_front: one is, but by no more than sampling noise.",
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
        runs = Paired(context, working_designs(context))
        runs.require_enough()
        measures, described = [], []
        values: dict[str, Any] = {"scenario": runs.names}
        intervals = {}
        for objective in self.options.objectives:
            output, column = context.output(objective.output), objective.column
            better = objective.better or output.better
            sign = 1 if better == "lower" else -1
            probability = None if objective.p is None else objective.p / 100
            losses = sign * runs[objective.output]
            measures.append(Measure(losses, probability, runs.layout, context.generator()))
            value, *ends = sign * measures[-1].estimates.T + 0.0
            values[column] = value
            intervals[f"{column}_low"], intervals[f"{column}_high"] = np.clip(
                ends[::sign], output.low, output.high
            )
            described.append(
                {
                    "objective": column,
                    "judged_by": "mean" if objective.p is None else f"P{objective.p:g}",
                    "better": better,
                    "unit": output.unit,
                }
            )
        optimal, near = classify(measures)
        designs = pd.DataFrame(values | {"optimal": optimal, "near_front": near} | intervals)
        tables = {"designs": designs, "objectives": pd.DataFrame(described)}
        return Analysis(tables, _findings(designs, described))

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_decision._charts import front_chart

        first, *others = context.tables["objectives"].to_dict("records")
        for other in others:
            yield front_chart(context.tables["designs"], first, other)


def _findings(designs: pd.DataFrame, objectives: list[dict[str, str]]) -> list[Finding]:
    front, near = designs[designs["optimal"]], int(designs["near_front"].sum())
    text = f"{len(front)} of {len(designs)} designs"
    text += f", and {near} more within sampling noise of it" * bool(near)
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
