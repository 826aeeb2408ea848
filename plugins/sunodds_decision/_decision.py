"""The `decision` analyzer."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    Table,
    errors_at,
    listed,
    stats,
)
from sunodds_decision._aim import AimOptions
from sunodds_decision._experiments import tables as experiments
from sunodds_decision._experiments.options import Experiment
from sunodds_decision._limits import Limit
from sunodds_decision._paired_runs import (
    Floats,
    PairedRuns,
    bonferroni_factor,
    estimate_columns,
    require_designs,
    usable_designs,
)
from sunodds_decision._stakes import Stakes, Utility
from sunodds_decision._value_of_information import partial_information, perfect_information

_EVERYTHING = "(everything)"


class DecisionOptions(AimOptions):
    utility: str | None = None
    """For an owner who is cautious about risk, a formula for how much each amount is valued, such
    as "-exp(-profit / 1e6)". It reads the cost or benefit, with the prices included."""
    experiments: list[Experiment] = Field(default_factory=list)
    """Tests or measurements that could be made before the choice. The worth of each is found."""


class Decision(Analyzer[DecisionOptions]):
    """The design of least expected cost that meets the limits, and the value of information.

    References
    ----------
    Strong, M., Oakley, J. E. and Brennan, A. (2014). Estimating multiparameter partial expected
    value of perfect information from a probabilistic sensitivity analysis sample: a nonparametric
    regression approach. Medical Decision Making 34(3), 311-326. doi:10.1177/0272989X13505910
    """

    title = "Decision"
    timed_by_check = covers_undefined = True
    per_scenario = False
    tables: ClassVar[Mapping[str, Table]] = {
        "designs": Table(
            "Designs",
            "The designs that meet the limits come first, with the best on top. The expected value "
            "is the mean over the runs, with any prices included. The loss is how much worse a "
            "design is than the chosen one, on average or, with a utility, in certainty "
            "equivalent.",
            quantities=(
                "expected",
                "expected_low",
                "expected_high",
                "loss",
                "loss_low",
                "loss_high",
                "certainty_equivalent",
                "certainty_equivalent_low",
                "certainty_equivalent_high",
            ),
        ),
        "limits": Table(
            "Limits",
            "The value is the estimate from the runs, and the bound is the worst that it could be, "
            "at the stated confidence. A limit counts as met only if the bound meets it.",
            quantities=("value", "bound"),
        ),
        "information": Table(
            "Value of perfect information",
            "This is the average gain from learning an input exactly before choosing, so no "
            "measurement of that input is worth more. Only the designs that meet the limits now "
            "are counted.",
            quantities=("value", "low", "high"),
        ),
        **experiments.TABLES,
        "aim": Table("Aim", "The output that the designs are judged by.", chart_data=True),
    }

    def _utility(self) -> Utility | None:
        text = self.options.utility
        with errors_at("utility"):
            return None if text is None else Utility(text, self.options.aim, self.options.sign)

    def check(self, context: AnalysisContext) -> None:
        options = self.options
        fewest = 1 if options.limits and not options.experiments else 2
        context = require_designs(context, options.needed, min_designs=fewest)
        options.check_outputs(context)
        self._utility()
        experiments.check_experiments(context, options.experiments, self.options.aim)

    def analyze(self, context: AnalysisContext) -> Analysis:
        designs_with_aim = usable_designs(context, self.options.needed)
        context = context.of_scenario(designs_with_aim[0])
        runs = PairedRuns(context, designs_with_aim)
        runs.require_enough()
        sign, utility = self.options.sign, self._utility()
        costs = sign * runs.all_draws(self.options.aim)
        for output, price in self.options.prices.items():
            costs = costs + price * runs.all_draws(output)
        limits = self._judge_limits(context, runs)
        qualifies = np.asarray(limits["met"].to_numpy(bool).reshape(-1, len(costs)).all(axis=0))
        least, most = self._range_of_costs(context)
        judged, span = costs, most - least
        if utility:
            utility.require_order(costs[~np.isnan(costs)])
            judged = np.array([utility.as_money(row, row[runs.shared]) for row in costs])
            span = np.inf
        order = np.lexsort((judged[:, runs.shared].mean(axis=1), ~qualifies))

        # Without a chosen design there is nothing to lose against.
        losses = [stats.Estimate(np.nan, np.nan, np.nan)] * len(costs)
        if qualifies.any():
            behind = judged - judged[order[0]]
            losses = [runs.mean(row, at, (-span, span)) for at, row in enumerate(behind)]
            losses[order[0]] = stats.Estimate(0.0, 0.0, 0.0)
        possible = (least, most) if sign > 0 else (-most, -least)
        expected = [runs.mean(sign * row, at, possible) for at, row in enumerate(costs)]
        columns = estimate_columns("expected", expected) | estimate_columns("loss", losses)
        if utility:
            sure = [runs.mean(sign * row, at) for at, row in enumerate(judged)]
            columns = estimate_columns("certainty_equivalent", sure) | columns
            self._warn_of_one_run(context, judged[qualifies][:, runs.shared], runs)
        designs = pd.DataFrame({"output": self.options.aim, "scenario": runs.names, **columns})
        designs["qualifies"] = qualifies
        designs["chosen"] = qualifies & (np.arange(len(costs)) == order[0])
        aim = pd.DataFrame(
            {"output": [self.options.aim], "unit": context.output(self.options.aim).unit}
        )
        tables = {"designs": designs.iloc[order], "aim": aim}
        if len(limits):
            tables["limits"] = limits.drop(columns=["looks_met", "needs_range"])
        if not qualifies.any():
            text = self._why_none(limits, runs)
            context.warn(text)
            return Analysis(tables, [Finding("Chosen design", self.options.aim, text)])
        findings = list(self._choice(tables["designs"], limits, runs))
        if qualifies.sum() > 1:
            stakes = Stakes(costs[qualifies][:, runs.shared], utility)
            names = [name for name, kept in zip(runs.names, qualifies, strict=True) if kept]
            learning = self._learning(context, runs, stakes, names)
            tables |= learning.tables
            findings += learning.findings
        elif self.options.experiments:
            context.warn(
                "Only one design qualifies, so no experiment could change the choice, and none is "
                "valued. To let a test result favour another design, replace the limit by a price "
                "on the shortfall, under prices."
            )
        return Analysis(tables, findings)

    def _learning(
        self, context: AnalysisContext, runs: PairedRuns, stakes: Stakes, designs: list[str]
    ) -> Analysis:
        """Value perfect information and the experiments, for the choice among `designs`."""
        information = self._information(context, runs, stakes)
        tables, findings = {"information": information}, list(self._worth_knowing(information))
        if not (tests := self.options.experiments):
            return Analysis(tables, findings)
        if any(test.price(1) for test in tests):
            experiments.warn_of_yearly_gains(context, runs, self.options.aim)
        most = information["high"].iloc[0]
        valued = experiments.value_experiments(
            context, tests, runs, stakes, aim=self.options.aim, designs=designs, most=most
        )
        return Analysis({**tables, **valued.tables}, [*findings, *valued.findings])

    def _warn_of_one_run(self, context: AnalysisContext, judged: Floats, runs: PairedRuns) -> None:
        squares = np.square(judged - judged.mean(axis=1, keepdims=True))
        if runs.size >= 100 and (squares.max(axis=1) > 0.5 * squares.sum(axis=1)).any():
            context.warn(
                "With this utility, a single run causes over half of a design's variance, so its "
                "certainty equivalent is unreliable. Raise n, or check that the utility's scale "
                "suits the amounts at stake."
            )

    def _range_of_costs(self, context: AnalysisContext) -> tuple[float, float]:
        """Return the least and the most that a run can cost, by its outputs' declared ranges."""
        weights = [(self.options.aim, self.options.sign), *self.options.prices.items()]
        ends = [
            sorted((weight * context.output(name).low, weight * context.output(name).high))
            for name, weight in weights
            if weight
        ]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def _judge_limits(self, context: AnalysisContext, runs: PairedRuns) -> pd.DataFrame:
        """Return the table `limits`, with two more columns for the findings.

        `looks_met` says that the estimate keeps the limit, whatever its bound does. `needs_range`
        says that a mean has no bound, because its output declares no range.
        """
        tables = []
        for limit in map(Limit.parse, self.options.limits):
            output = context.output(limit.output)
            value, bound = limit.judge(
                runs.all_draws(limit.output), output, self.options.confidence, runs.layout.undrawn
            )
            names = {"limit": limit.text, "output": limit.output, "scenario": runs.names}
            table = pd.DataFrame(names).assign(value=value, bound=bound, met=limit.holds(bound))
            needs_range = np.isnan(bound) & (limit.p is None)
            tables.append(table.assign(looks_met=limit.holds(value), needs_range=needs_range))
        empty = pd.DataFrame(columns=["scenario", "met", "looks_met"])
        return pd.concat(tables) if tables else empty

    def _why_none(self, limits: pd.DataFrame, runs: PairedRuns) -> str:
        text = (
            f"No design is shown to meet {' and '.join(self.options.limits)} with "
            f"{self.options.confidence * 100:g}% confidence."
        )
        if not (hopeful := _unproven(limits)):
            return f"{text} Add stronger designs, or relax the limits."
        also = ", and declare the output's low and high" if limits["needs_range"].any() else ""
        if not runs.layout.is_complete:
            unknown, remedy = "values that were never drawn", "Raise n"
            if runs.layout.failed:
                unknown, remedy = "failed runs", "Fix what fails"
            return (
                f"{text} The estimates for {listed(hopeful, 3)} are within the limits, but "
                f"{unknown} count as breaking a limit. {remedy}{also}."
            )
        return (
            f"{text} The estimates for {listed(hopeful, 3)} are within the limits, but "
            f"{runs.size:,} runs cannot rule out a rare bad outcome. Raise n{also}."
        )

    def _choice(
        self, designs: pd.DataFrame, limits: pd.DataFrame, runs: PairedRuns
    ) -> Iterator[Finding]:
        best, others = designs.iloc[0], designs.iloc[1:]
        noise = bonferroni_factor(int(others["qualifies"].sum())) * (
            others["loss"] - others["loss_low"]
        )
        close = list(others["scenario"][others["qualifies"] & ~(others["loss"] > noise)])
        cheaper = list(others["scenario"][others["loss"] < 0])
        unproven = [name for name in cheaper if name in set(_unproven(limits))]
        text = best["scenario"] or "the study's one design"
        text += f"; {runs.too_close(close)}" if close else ""
        label = "Expected with prices" if self.options.prices else "Expected"
        yield Finding("Chosen design", self.options.aim, text)
        yield Finding(
            label, self.options.aim, "", *best[["expected", "expected_low", "expected_high"]]
        )
        if self.options.utility:
            sure = best.filter(like="certainty_equivalent")
            yield Finding("Certainty equivalent", self.options.aim, "", *sure)
        if unproven:
            text = (
                f"{listed(unproven, 3)}: better than the chosen design, but not shown to meet the "
                "limits with enough confidence"
            )
            label = "Not shown to qualify" if runs.layout.failed else "May qualify with more runs"
            yield Finding(label, self.options.aim, text)

    def _information(
        self, context: AnalysisContext, runs: PairedRuns, stakes: Stakes
    ) -> pd.DataFrame:
        whole = perfect_information(stakes, runs.layout)
        found = {
            name: partial_information(stakes, runs.rows[name].to_numpy(), runs.layout, whole.high)
            for name in context.inputs
            if name in runs.rows
        }
        for name, members in context.space.sources.items():
            if len(members) > 1 and set(members) <= set(found):
                together = runs.rows[list(members)]
                found[name] = partial_information(stakes, together, runs.layout, whole.high)
        ranked = {_EVERYTHING: whole} | dict(sorted(found.items(), key=lambda item: -item[1].value))
        undrawn = {rare.input for rare in context.rare_values if not rare.draws}
        for name in (undrawn | {context.inputs[each].joint for each in undrawn}) & set(found):
            ranked[name] = stats.Estimate(np.nan, np.nan, np.nan)
        return pd.DataFrame(
            {"output": self.options.aim, "input": name, "value": value, "low": low, "high": high}
            for name, (value, low, high) in ranked.items()
        )

    def _worth_knowing(self, information: pd.DataFrame) -> Iterator[Finding]:
        whole, *inputs = information.to_dict("records")
        shown = [whole | {"input": "everything"}, *[row for row in inputs if row["low"] > 0][:2]]
        text = "among the designs that qualify" if self.options.limits else ""
        for row in shown:
            label = f"Worth of knowing {row['input']}"
            yield Finding(label, self.options.aim, text, row["value"], row["low"], row["high"])

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_decision._charts import decision_charts

        aim = context.tables["aim"].iloc[0]
        yield from decision_charts(context.tables, aim["output"], aim["unit"])


def _unproven(limits: pd.DataFrame) -> list[str]:
    """Return the designs whose estimates keep every limit while some bound does not."""
    verdicts = limits.groupby("scenario", sort=False)[["met", "looks_met"]].all()
    return list(verdicts.index[verdicts["looks_met"] & ~verdicts["met"]])
