"""The `oat` analyzer."""

from collections.abc import Iterator, Mapping, Sequence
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
    InputError,
    Options,
    RareValues,
    Table,
    format_quantity,
    listed,
    stats,
)
from sunodds_sensitivity._extra_runs import evaluate, evaluated_outputs, has_models, is_stochastic
from sunodds_sensitivity._factors import Floats, pairs_across_groups, require_inputs
from sunodds_sensitivity._findings import largest, report_constant
from sunodds_sensitivity._oat_sampler import DEFAULT_TAIL, Tail, linked_inputs, one_at_a_time

_MAX_BARS = 15


class OatOptions(Options):
    tail: Tail | None = None
    """How far each input is moved: "5%" gives its 5th and 95th percentiles. The default is the
    `tail` of the `oat` sampler, or else "5%"."""
    n: int = Field(32, ge=1, le=100_000)
    """For a model that draws random numbers, how often each case is repeated and averaged."""


class Oat(Analyzer[OatOptions]):
    """A tornado chart, and the cases with every input at its worst and at its best."""

    title = "One at a time"
    tables: ClassVar[Mapping[str, Table]] = {
        "tornado": Table(
            "Each input moved alone",
            "The results with one input set to down_to and then to up_to, while the others stay "
            "central. A choice shows the two options with the lowest and the highest result. Joint "
            "inputs show the draws that give the result's low and high percentile. In a study of "
            "several years, each result is the mean of those years.",
            quantities=("down", "central", "up", "swing"),
            headings={
                "down_to": "Lower input",
                "up_to": "Upper input",
                "down": "Result, down",
                "up": "Result, up",
            },
        ),
        "cases": Table(
            "All-worst and all-best cases",
            "The results with all inputs at their worse settings at once, and at their better "
            "ones. Such a coincidence is much less likely than P90.",
            quantities=("worst", "central", "best"),
        ),
        "settings": Table("Inputs of those cases", "The value of each input in the two cases."),
    }

    def check(self, context: AnalysisContext) -> None:
        require_inputs(context.space)
        if self._design_suffices(context):
            return
        if not context.chain.stages:
            raise InputError(
                "it moves the inputs and runs the models again, and these runs come without "
                'models. Draw them with the sampler "oat", and leave tail to it.'
            )
        one_at_a_time(context.space, self._tail(context), context.chain.stages)

    def _tail(self, context: AnalysisContext) -> float:
        own = context.design.details["tail"] if context.design.kind == "oat" else DEFAULT_TAIL
        return float(own if self.options.tail is None else self.options.tail)

    def _design_suffices(self, context: AnalysisContext) -> bool:
        """Return whether the study's own runs are the cases that the tornado needs."""
        design = context.design
        return design.kind == "oat" and self._tail(context) == design.details["tail"]

    def analyze(self, context: AnalysisContext) -> Analysis:
        space, can_run = context.space, has_models(context)
        if self._design_suffices(context) and not (can_run and is_stochastic(context)):
            moved, rows = context.design.details["moved"], context.runs
            _verify(context, moved)
            good = context.by_run.reindex(range(1, len(moved) + 1))
            results = {name: good[name].to_numpy(float) for name in context.outputs}
        else:
            points, moved = one_at_a_time(space, self._tail(context), context.chain.stages)
            rows = space.rows(points)
            results = self._means(context, rows)
        cases = rows[["run", "year", *space.inputs]].iloc[:: space.years].reset_index(drop=True)
        _warn_of_simplifications(context)
        if beyond := _beyond_the_moves(context, cases, self._tail(context)):
            context.warn(
                f"The tornado's moves do not reach {listed(map(_named, beyond), 3)}, so it cannot "
                "rule such an input out. Lower tail, or give the value a scenario of its own."
            )
        parts: dict[str, list[pd.DataFrame]] = {}
        findings, constant = [], []
        for name, of_all in results.items():
            kept = _deciding_cases(context, moved, of_all, self._tail(context))
            values, own = of_all[kept], (cases.iloc[kept], [moved[at] for at in kept])
            unit, known = evaluated_outputs(context)[name].unit, values[np.isfinite(values)]
            tornado = _tornado(context, *own, values)
            tables = {"tornado": tornado}
            if len(known) == len(values) and stats.is_constant(known):
                constant.append(name)
            elif text := _swings(tornado, unit):
                text += f"; not tried: {listed(map(_named, beyond), 3)}" if beyond else ""
                findings.append(Finding("Largest swings", name, text))
            if can_run:
                tables |= self._extremes(context, name, *own, values)
                ends = tables["cases"].loc[0, ["worst", "best"]].to_numpy(float)
                if np.isfinite(ends).all() and name not in constant:
                    text = " to ".join(format_quantity(end, unit) for end in ends)
                    findings.append(Finding("All worst to all best", name, text))
            for key, table in tables.items():
                table.insert(0, "output", name)
                parts.setdefault(key, []).append(table)
        findings += report_constant(context, constant, "tornado", beyond)
        return Analysis({key: pd.concat(tables) for key, tables in parts.items()}, findings)

    def _means(self, context: AnalysisContext, rows: pd.DataFrame) -> dict[str, Floats]:
        """Run the cases in `rows`, and average each output over the random streams and years."""
        results = evaluate(context, rows, self.options.n)
        return {name: values.mean(axis=(0, 2)) for name, values in results.items()}

    def _extremes(
        self,
        context: AnalysisContext,
        output: str,
        cases: pd.DataFrame,
        moved: Sequence[str],
        values: Floats,
    ) -> dict[str, pd.DataFrame]:
        """Run the all-worst and all-best case, and return the tables `cases` and `settings`.

        `cases`, `moved` and `values` give the inputs, the moved input and the `output` of each
        one-at-a-time case.
        """
        space = context.space
        sign = 1 if evaluated_outputs(context)[output].better == "higher" else -1
        extremes = cases.iloc[[0, 0]].reset_index(drop=True)
        for name, linked in linked_inputs(space).items():
            # The central run is first, so an input without effect stays there.
            choices = np.flatnonzero([other == "" or other in linked for other in moved])
            merit = sign * values[choices]
            extremes[name] = cases[name].to_numpy()[choices[[merit.argmin(), merit.argmax()]]]
        worst = best = np.nan
        # With a move that failed, the worse side of that input is unknown.
        if complete := np.isfinite(values).all():
            rows = extremes.loc[extremes.index.repeat(space.years)]
            rows = rows.assign(year=np.tile(np.arange(1, space.years + 1), 2))
            worst, best = self._means(context, rows)[output]
            rounding = 1e-9 * np.ptp(values)
            if (np.fmax(sign * (worst - values), sign * (values - best)) > rounding).any():
                context.warn(
                    f"Inputs interact in {output}: moving one alone goes further than the "
                    "all-worst or all-best case, so these are no bounds. Use the saltelli sampler."
                )
        settings = extremes[list(space.inputs)].astype(object).T.set_axis(["worst", "best"], axis=1)
        settings = settings.rename_axis("input").reset_index()
        return {
            "cases": pd.DataFrame({"worst": [worst], "central": values[0], "best": best}),
            "settings": settings if complete else settings[:0],
        }

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_sensitivity._charts import tornado_chart

        tornado = context.tables["tornado"]
        for name, output in context.outputs.items():
            rows = tornado[(tornado["output"] == name) & (tornado["swing"] > 0)]
            if len(rows) and rows["central"].notna().all():
                yield tornado_chart(rows.nlargest(_MAX_BARS, "swing"), name, output)


def _warn_of_simplifications(context: AnalysisContext) -> None:
    space = context.space
    if pairs := pairs_across_groups(space):
        others = " and of others" if len(pairs) > 1 else ""
        context.warn(
            f"The tornado and its cases ignore the correlation of {' and '.join(pairs[0])}"
            f"{others}. Inputs that share a group move together."
        )
    if space.years > 1 and (yearly := [n for n, item in space.inputs.items() if item.per_year]):
        context.warn(
            f"The tornado holds {', '.join(yearly)} low or high in all {space.years} years, which "
            "overstates the effect on their mean. For that, read the budget of summary or gum."
        )


def _beyond_the_moves(
    context: AnalysisContext, cases: pd.DataFrame, tail: float
) -> list[RareValues]:
    """Return the rare values that no case has, being less likely than the `tail` left out."""
    return [
        rare
        for name, item in context.inputs.items()
        for rare in item.rare_values([item.central] if item.joint else cases[name].to_numpy())
        if not rare.draws and rare.probability <= tail
    ]


def _named(rare: RareValues) -> str:
    return f"{rare.input} = {rare.values}"


def _swings(tornado: pd.DataFrame, unit: str) -> str:
    """Name the largest swings, and the inputs whose runs failed, as these may be larger still."""
    known = ", ".join(
        f"{row['input']} {format_quantity(row['swing'], unit)}" for row in largest(tornado, "swing")
    )
    failed = ", ".join(tornado["input"][tornado["swing"].isna()])
    unknown = f"unknown for {failed}, as a run failed" if failed else ""
    return "; ".join(filter(None, [known, unknown]))


def _deciding_cases(
    context: AnalysisContext, moved: Sequence[str], values: Floats, tail: float
) -> list[int]:
    """Of the cases of joint inputs keep two, at the output's percentiles; a failed one if any."""
    kept = [0]
    for name, members in context.space.sources.items():
        own = np.flatnonzero(np.array(moved) == name)
        if len(members) > 1:
            own, inward = own[np.argsort(values[own], kind="stable")], int(tail * len(own) - 0.5)
            own = own[[-1, -1] if np.isnan(values[own[-1]]) else [inward, -1 - inward]]
        kept += own.tolist()
    return kept


def _setting(cases: pd.DataFrame, members: Sequence[str], case: int) -> object:
    values = {name: cases[name].iloc[case] for name in members}
    if len(members) == 1:
        return values[members[0]]
    return ", ".join(
        f"{k} {v}" if isinstance(v, str) else f"{k} {v:.5g}" for k, v in values.items()
    )


def _tornado(
    context: AnalysisContext, cases: pd.DataFrame, moved: Sequence[str], values: Floats
) -> pd.DataFrame:
    records = []
    for name, members in context.space.sources.items():
        own = np.flatnonzero(np.array(moved) == name)
        if context.inputs[members[0]].labels:
            own = own[np.argsort(values[own], kind="stable")]
        down, up = own[0], own[-1]
        records.append(
            {
                "input": name,
                "down_to": _setting(cases, members, down),
                "up_to": _setting(cases, members, up),
                "down": values[down],
                "central": values[0],
                "up": values[up],
                "swing": np.ptp(values[[0, *own]]),
            }
        )
    return pd.DataFrame(records).sort_values("swing", ascending=False, kind="stable")


def _verify(context: AnalysisContext, moved: Sequence[str]) -> None:
    """Raise InputError if the runs are not those that the `oat` sampler drew."""
    rows = context.runs.iloc[:: context.space.years]
    intact = len(rows) == len(moved) and all(
        (rows[name][[other not in linked for other in moved]] == rows[name].iloc[0]).all()
        for name, linked in linked_inputs(context.space).items()
    )
    if not intact:
        raise InputError(
            f"these are not the {len(moved)} runs that the oat sampler drew. Keep every row, in "
            "its order and with its inputs."
        )
