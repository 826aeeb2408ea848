"""The `decision` analyzer."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Options,
    Share,
    Table,
    listed,
    stats,
)
from sunodds_decision._information import partial_information, perfect_information
from sunodds_decision._limits import Limit
from sunodds_decision._paired import (
    Floats,
    Paired,
    require_designs,
    widening,
    working_designs,
)

_EVERYTHING = "(everything)"
_EXPECTED = ["expected", "expected_low", "expected_high"]


class DecisionOptions(Options):
    cost: str | None = None
    """The output whose mean is to be least."""
    benefit: str | None = None
    """The output whose mean is to be greatest, in place of cost."""
    prices: dict[str, float] = Field(default_factory=dict)
    """What a unit of other outputs adds to the cost, or takes from the benefit, such as
    { eens_kwh = 5 }."""
    limits: list[str] = Field(default_factory=list)
    """What a design must meet: "lolp < 1%" for a mean, "P90 lolp < 2%" for 90% of the runs."""
    confidence: Share = Field(0.95, ge=0.5, lt=1)
    """How sure the runs must make it that a design meets each limit."""

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if (self.cost is None) == (self.benefit is None):
            raise ValueError('name one output to judge by, as cost = "..." or as benefit = "..."')
        return self


class Decision(Analyzer[DecisionOptions]):
    """The design of least expected cost that meets the limits, and the value of information."""

    title = "Decision"
    per_scenario = False
    tables: ClassVar[Mapping[str, Table]] = {
        "designs": Table(
            "Designs",
            "Those that qualify come first, the best on top. expected includes the prices; loss is "
            "how much worse than the chosen design it is, run by run.",
            quantities=(*_EXPECTED, "loss", "loss_low", "loss_high"),
        ),
        "limits": Table(
            "Limits",
            "A limit is met if bound, the one-sided confidence bound of the value, keeps it.",
            quantities=("value", "bound"),
        ),
        "information": Table(
            "Value of perfect information",
            "What is gained on average by learning the input exactly before choosing among the "
            "designs that qualify. It leaves out that learning may change which ones do.",
            quantities=("value", "low", "high"),
        ),
        "aim": Table("Aim", "The output that the designs are judged by.", chart_data=True),
    }

    @property
    def _aim(self) -> str:
        return str(self.options.cost or self.options.benefit)

    def check(self, context: AnalysisContext) -> None:
        options, limits = self.options, list(map(Limit.parse, self.options.limits))
        needed = [self._aim, *options.prices, *(limit.output for limit in limits)]
        require_designs(context, needed, least=1 if limits else 2)
        for limit in limits:
            limit.check(context.output(limit.output))
        aim = context.output(self._aim)
        if options.benefit and aim.better == "lower":
            raise InputError(f'lower is better for {self._aim}. Write cost = "{self._aim}".')
        if options.prices and re.search(r"/\s*[kMG]?Wh", aim.unit):
            raise InputError(
                f"prices: {self._aim} is in {aim.unit}, and a price times an amount is money, so "
                "the two cannot be added. Name a total, such as the yearly cost."
            )

    def analyze(self, context: AnalysisContext) -> Analysis:
        runs = Paired(context, working_designs(context))
        runs.require_enough()
        sign = 1 if self.options.cost else -1
        costs = sign * runs[self._aim]
        for output, price in self.options.prices.items():
            costs = costs + price * runs[output]
        limits = self._judge_limits(context, runs)
        qualifies = np.asarray(limits["met"].to_numpy(bool).reshape(-1, len(costs)).all(axis=0))
        order = np.lexsort((costs.mean(axis=1), ~qualifies))

        designs = pd.DataFrame({"output": self._aim, "scenario": runs.names})
        designs[_EXPECTED] = [stats.mean(sign * c, runs.layout) for c in costs]
        designs[["loss", "loss_low", "loss_high"]] = [
            stats.mean(own - costs[order[0]], runs.layout) if qualifies.any() else [np.nan] * 3
            for own in costs
        ]
        designs["qualifies"] = qualifies
        designs["chosen"] = qualifies & (np.arange(len(costs)) == order[0])
        aim = pd.DataFrame({"output": [self._aim], "unit": context.output(self._aim).unit})
        tables = {"designs": designs.iloc[order], "aim": aim}
        if len(limits):
            tables["limits"] = limits.drop(columns="looks_met")
        if not qualifies.any():
            text = self._why_none(limits, runs.size)
            context.warn(text)
            return Analysis(tables, [Finding("Chosen design", self._aim, text)])
        findings = self._choice(tables["designs"], limits)
        if qualifies.sum() > 1:
            tables["information"] = self._information(context, runs, costs[qualifies])
            findings += self._worth_knowing(tables["information"])
        return Analysis(tables, findings)

    def _judge_limits(self, context: AnalysisContext, runs: Paired) -> pd.DataFrame:
        tables = []
        for limit in map(Limit.parse, self.options.limits):
            output = context.output(limit.output)
            value, bound = limit.judge(runs[limit.output], output, self.options.confidence)
            columns = {"limit": limit.text, "output": limit.output, "scenario": runs.names}
            verdicts = {"met": limit.holds(bound), "looks_met": limit.holds(value)}
            tables.append(pd.DataFrame(columns | {"value": value, "bound": bound} | verdicts))
        return (
            pd.concat(tables) if tables else pd.DataFrame(columns=["scenario", "met", "looks_met"])
        )

    def _why_none(self, limits: pd.DataFrame, count: int) -> str:
        text = (
            f"No design is shown to meet {' and '.join(self.options.limits)} with "
            f"{self.options.confidence * 100:g}% confidence."
        )
        if not (hopeful := _unproven(limits)):
            return f"{text} Add stronger designs, or relax the limits."
        text += (
            f" The estimates of {listed(hopeful, 3)} do, but {count:,} runs cannot rule out a rare "
            "bad one, even where they saw none. Raise n"
        )
        on_mean = limits["limit"].map(lambda text: Limit.parse(text).p is None)
        blind = limits["bound"].isna() & on_mean
        return text + ", and declare the output's low and high" * bool(blind.any()) + "."

    def _choice(self, designs: pd.DataFrame, limits: pd.DataFrame) -> list[Finding]:
        best, others = designs.iloc[0], designs.iloc[1:]
        noise = widening(int(others["qualifies"].sum())) * (others["loss"] - others["loss_low"])
        close = list(others["scenario"][others["qualifies"] & ~(others["loss"] > noise)])
        cheaper = list(others["scenario"][others["loss"] < 0])
        unproven = [name for name in cheaper if name in set(_unproven(limits))]
        text = best["scenario"] or "the study's one design"
        text += f"; noise cannot tell it from {listed(close, 3)}" * bool(close)
        label = "Expected" + " with prices" * bool(self.options.prices)
        findings = [
            Finding("Chosen design", self._aim, text),
            Finding(label, self._aim, "", *best[_EXPECTED]),
        ]
        if unproven:
            text = f"{listed(unproven, 3)}: better, and within the limits but not surely so"
            findings.append(Finding("More runs may admit", self._aim, text))
        return findings

    def _information(self, context: AnalysisContext, runs: Paired, costs: Floats) -> pd.DataFrame:
        whole = perfect_information(costs, runs.layout)
        found = {
            name: partial_information(costs, runs.first[name].to_numpy(), runs.layout)
            for name in context.inputs
            if name in runs.first
        }
        ranked = {_EVERYTHING: whole} | dict(sorted(found.items(), key=lambda item: -item[1].value))
        table = pd.DataFrame({"output": self._aim, "input": list(ranked)})
        table[["value", "low", "high"]] = list(ranked.values())
        return table

    def _worth_knowing(self, information: pd.DataFrame) -> list[Finding]:
        whole, *inputs = information.to_dict("records")
        shown = [whole, *[row for row in inputs if row["low"] > 0][:2]]
        return [
            Finding(
                f"Worth of knowing {'everything' if row is whole else row['input']}",
                self._aim,
                "among the designs that qualify" * bool(self.options.limits),
                row["value"],
                row["low"],
                row["high"],
            )
            for row in shown
        ]

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_decision._charts import decision_charts

        yield from decision_charts(context.tables, *context.tables["aim"].iloc[0])


def _unproven(limits: pd.DataFrame) -> list[str]:
    """Return the designs whose estimates keep every limit while some bound does not."""
    verdicts = limits.groupby("scenario", sort=False)[["met", "looks_met"]].all()
    return list(verdicts.index[verdicts["looks_met"] & ~verdicts["met"]])
