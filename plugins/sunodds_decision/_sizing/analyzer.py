"""The `sizing` analyzer."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import pandas as pd

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Output,
    Table,
    listed,
    suggest,
)
from sunodds_decision._paired_runs import Floats
from sunodds_decision._sizing.designs import Designs, is_random
from sunodds_decision._sizing.options import SizingOptions
from sunodds_decision._sizing.search import Search, Trial

# The last step, as a share of each range. Sampling error would swamp a finer one.
_EXACT_STEP, _SAMPLED_STEP = 1e-5, 1e-3
_ON_BOUND = 2e-3


class Sizing(Analyzer[SizingOptions]):
    """Finds the cheapest sizes that meet the limits, and confirms them on fresh runs."""

    title = "Sizing"
    covers_undefined = True
    tables: ClassVar[Mapping[str, Table]] = {
        "sizes": Table(
            "Sizes",
            "These are the best sizes found between the bounds. If no design met the limits, they "
            "are the sizes that came nearest.",
            headings={"lower": "Lower bound", "upper": "Upper bound"},
            main=True,
        ),
        "result": Table(
            "Expected result",
            "The design was tested on fresh runs that the search did not use. The value is their "
            "mean, including any outputs that were given a price. The verdict says whether those "
            "runs confirm the limits.",
            quantities=("value", "low", "high"),
        ),
        "limits": Table(
            "Limits",
            "The value is the estimate from the fresh runs, and the bound adds a margin for its "
            "sampling error. A limit counts as met only if the bound meets it too.",
            quantities=("value", "bound"),
        ),
        "trials": Table("The designs that were tried", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()
        if not context.chain.stages or context.table is not None:
            raise InputError(
                "it runs the models on fresh draws, which a table of runs cannot give. Use a study "
                'with [[models]], distributions under [inputs] and the sampler "lhs".'
            )
        if context.horizon < context.space.years:
            raise InputError('it needs all years of each run. Set simulate_years = "all".')
        constants = context.scenarios[context.scenario]
        numbers = [name for name, value in constants.items() if not isinstance(value, str)]
        for name in self.options.sizes:
            if name in context.inputs:
                raise InputError(
                    f"sizes: {name} is uncertain, so it cannot be chosen. Make it a number."
                )
            if name not in numbers:
                remedy = "Give it a first guess under [inputs], and let a model read it in `set`."
                hint = suggest(name, numbers, otherwise=remedy)
                raise InputError(f"sizes: the study has no constant number {name}. {hint}")
        self.options.check_outputs(context)
        self._refuse_equal_searches(context)
        self.slow_runs(context)

    def _refuse_equal_searches(self, context: AnalysisContext) -> None:
        def rest(scenario: str) -> dict[str, float | str]:
            constants = context.scenarios[scenario].items()
            return {name: value for name, value in constants if name not in self.options.sizes}

        for other in context.scenarios:
            alike = other != context.scenario and rest(other) == rest(context.scenario)
            if alike and context.of_scenario(other).chain.stages == context.chain.stages:
                raise InputError(
                    "it searches in each scenario, and some differ only in the sizes that it "
                    "chooses. Move the sizes from [scenarios] to [inputs], each with a first guess."
                )

    def slow_runs(self, context: AnalysisContext) -> int:
        if not any(stage.declaration.slow for stage in context.chain.stages):
            return 0
        options = self.options
        if not is_random(context):
            return (options.most_trials + 1) * context.horizon
        if options.n is None:
            raise InputError(
                "each trial repeats the runs of a slow model. State how many, such as n = 20, and "
                "perhaps max_trials."
            )
        return (options.most_trials * options.n + options.fresh_runs(options.n)) * context.horizon

    def analyze(self, context: AnalysisContext) -> Analysis:
        if len(context.sample) < (2 if is_random(context) else 1):
            raise InputError(
                "the study has too few good runs to start from. Raise sampler.n, or give the sizes "
                "under [inputs] values at which the models work."
            )
        designs, most = Designs(context, self.options), self.options.most_trials

        def attempt(point: Floats) -> Trial:
            context.show_progress(len(search.trials), most, "trials")
            return designs.attempt(point)

        search = Search(attempt, most, _EXACT_STEP if designs.exact else _SAMPLED_STEP)
        with context.chain.open(max_runs=self.slow_runs(context)):
            converged = search.run(designs.start())
            best = search.best
            if math.isnan(best.cost):
                raise InputError(f"no design between the bounds could be run: {designs.failure}")
            expected, rows, failure = designs.confirm(best.point)
        limits = pd.DataFrame(
            rows, columns=["limit", "output", "value", "bound", "met", "looks_met"]
        )
        verdict, statement = self._verdict(limits, best, designs, failure)
        sizes = self._sizes(designs, best)
        for warning in self._doubts(search, designs, sizes, failure, converged=converged):
            context.warn(warning)
        if verdict in ("not confirmed", "not met"):
            context.warn(statement)
        aim = self.options.aim
        result = {"output": aim, **expected._asdict(), "verdict": verdict, "converged": converged}
        result |= {"trials": len(search.trials), "fresh_runs": designs.fresh_runs}
        tables = {"sizes": sizes, "result": pd.DataFrame([result])}
        unit = context.all_outputs.get(aim, Output()).unit
        tables["trials"] = self._trials(search, designs).assign(unit=unit)
        if rows:
            tables["limits"] = limits.drop(columns="looks_met")
        label = {"not met": "Nearest sizes", "not confirmed": "Unconfirmed sizes"}.get(
            verdict, "Best sizes" if converged else "Best sizes so far"
        )
        chosen = ", ".join(
            f"{size} = {float(f'{value:.5g}'):,.12g}" + (f" ({bound} bound)" if bound else "")
            for size, value, bound in sizes[["size", "value", "on_bound"]].replace("no", "").values
        )
        findings = [
            Finding(label, aim, chosen),
            Finding(
                "Expected with prices" if self.options.prices else "Expected", aim, "", *expected
            ),
        ]
        findings += [Finding("Limits", aim, statement)] if rows else []
        constants = context.scenarios[context.scenario]
        guess = ", ".join(f"{size} = {constants[size]:,.12g}" for size in self.options.sizes)
        other = f"{guess}. The figures of all other analyses are for these sizes."
        return Analysis(tables, [*findings, Finding("First guess", aim, other)])

    def _verdict(
        self, limits: pd.DataFrame, best: Trial, designs: Designs, failure: str
    ) -> tuple[str, str]:
        """Return the verdict on the limits, as a word and as a statement."""
        if limits.empty:
            return "no limits", ""
        runs, sure = f"{designs.fresh_runs:,} fresh runs", f"{self.options.confidence * 100:g}%"
        if limits["met"].all():
            how = "" if designs.exact else f", with {sure} confidence on {runs}"
            return "confirmed", f"{listed(list(limits['limit']))}: met{how}"
        open_ones = limits[~limits["met"]]
        figures = "; ".join(f"{each.limit} has {each.value:.3g}" for each in open_ones.itertuples())
        if not (best.qualifies or limits["looks_met"].all()):
            return "not met", (
                f"No design was found between the bounds that meets the limits. At the nearest, "
                f"{figures}. Widen the bounds, or relax the limits."
            )
        remedy = "Raise sampler.n and confirm_n, so that rare bad runs are seen."
        if failure:
            remedy = "Failed runs count as breaking a limit, so fix what fails."
        elif limits["looks_met"].all():
            remedy = "The estimate is within the limit, but its bound is not. Raise confirm_n."
        return "not confirmed", f"{runs} do not confirm the limits at {sure}: {figures}. {remedy}"

    def _sizes(self, designs: Designs, best: Trial) -> pd.DataFrame:
        rows = []
        for (name, value), place in zip(designs.sizes(best.point).items(), best.point, strict=True):
            least, greatest = self.options.sizes[name]
            bound = "lower" if place < _ON_BOUND else "upper" if place > 1 - _ON_BOUND else "no"
            rows.append({"size": name, "value": value, "lower": least, "upper": greatest})
            rows[-1]["on_bound"] = bound
        return pd.DataFrame(rows)

    def _doubts(
        self,
        search: Search,
        designs: Designs,
        sizes: pd.DataFrame,
        failure: str,
        *,
        converged: bool,
    ) -> Iterator[str]:
        """Yield the reasons why a better design may exist."""
        best, trials = search.best, search.trials
        if not converged:
            yield (
                f"The search was stopped after {len(trials)} trials, so a better design may exist. "
                "Raise max_trials, or narrow the bounds."
            )
        for row in sizes.to_dict("records") if best.qualifies else ():
            # No part can be smaller than none.
            if row["on_bound"] == "upper" or (row["on_bound"] == "lower" and row["lower"]):
                yield (
                    f"The best {row['size']} lies on its {row['on_bound']} bound, so a better "
                    "design may lie beyond it. Widen the bound, if the site allows."
                )
        if lost := sum(math.isnan(trial.cost) for trial in trials):
            yield f"{lost} of the {len(trials)} designs tried gave no result: {designs.failure}"
        if failure:
            yield f"Some fresh runs gave no result, and are left out of the mean: {failure}"

    def _trials(self, search: Search, designs: Designs) -> pd.DataFrame:
        best = search.best
        return pd.DataFrame(
            {"trial": number, "size": name, "value": value}
            | {"expected": self.options.sign * trial.cost, "qualifies": trial.qualifies}
            | {"chosen": trial is best}
            for number, trial in enumerate(search.trials, 1)
            for name, value in designs.sizes(trial.point).items()
        )

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_decision._sizing.charts import trial_chart

        aim = context.tables["result"]["output"].iloc[0]
        for size, trials in context.tables["trials"].groupby("size", sort=False):
            yield trial_chart(trials, str(size), aim, trials["unit"].iloc[0])
