"""The `cost_breakdown` analyzer."""

import re
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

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
    stats,
)
from sunodds_hres._model.cost_items import KINDS

_ITEM = re.compile(rf"(?P<output>.*npc)\.(?P<part>[^.]+)\.(?P<kind>{'|'.join(KINDS)})", re.DOTALL)
_ALL = "(all)"


class CostBreakdown(Analyzer[Options]):
    """The net present cost of a hybrid system, by part and by kind of cost."""

    title = "Cost breakdown"
    covers_details = covers_undefined = timed_by_check = True
    tables: ClassVar[Mapping[str, Table]] = {
        "by_part": Table(
            "Net present cost by part and kind",
            "Each cost is a present value, averaged over the runs. Exports and salvage are "
            "credits, and so are negative.",
            headings=KINDS,
            main=True,
        ),
        "items": Table(
            "Each cost with its interval",
            "Each mean present value has a 95% interval for its sampling error.",
            quantities=("value", "low", "high"),
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require random draws, and an `hres` model with costs."""
        context.require_draws()
        if not any(_items(context.of_scenario(name)) for name in context.scenarios):
            raise InputError(
                'it needs the runs of a model with use = "hres" that has a cost or price, such as '
                "pv.cost_per_kw, and economics.breakdown = true. Add those, and run the study."
            )

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Estimate the mean of each item, and add them up by part and by kind."""
        sample = context.sample
        rows = [
            match.groupdict() | stats.mean(sample[match[0]], context.layout)._asdict()
            for match in _items(context)
            if match[0] in sample and len(sample)
        ]
        items = pd.DataFrame(rows, columns=["output", "part", "kind", "value", "low", "high"])
        kinds = [
            kind
            for kind in KINDS
            if any(
                match["kind"] == kind
                for name in context.scenarios
                for match in _items(context.of_scenario(name))
            )
        ]
        by_part = []
        for output, own in items.groupby("output", sort=False):
            for part, costs in [*own.groupby("part", sort=False), (_ALL, own)]:
                sums = {kind: costs["value"][costs["kind"] == kind].sum() for kind in kinds}
                by_part.append(
                    {"output": output, "part": part, **sums, "total": sum(sums.values())}
                )
        columns = ["output", "part", *kinds, "total"]
        table = pd.DataFrame(by_part, columns=columns)
        table.insert(2, "unit", [context.all_outputs[name].unit for name in table["output"]])
        tables = {"by_part": table, "items": items}
        return Analysis(tables, list(_largest(items, context)))

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        """Draw each part's costs as a stacked bar."""
        from sunodds import plots

        colors = dict(zip(KINDS, (*plots.COLORS, "#F0E442", "#8C6D31", "#BBBBBB"), strict=True))
        for output, table in context.tables["by_part"].groupby("output", sort=False):
            parts = table[table["part"] != _ALL]
            kinds = [kind for kind in KINDS if kind in parts and parts[kind].any()]
            unit = table["unit"].iloc[0]
            divisor, label = plots.axis_scale("mean net present cost", parts["total"], unit)
            figure, axes = plots.new_figure(height=1.5 + 0.35 * len(parts))
            places, ends = np.arange(len(parts)), np.zeros((2, len(parts)))
            for kind in kinds:
                costs = parts[kind].to_numpy(float) / divisor
                # Credits stack to the left of 0.
                side = (costs < 0).astype(int)
                axes.barh(
                    places, costs, 0.7, ends[side, places], color=colors[kind], label=KINDS[kind]
                )
                ends[side, places] += costs
            axes.use_sticky_edges = False
            axes.axvline(0, color="#222222", linewidth=0.8)
            axes.set_yticks(places, [plots.literal(part, 30) for part in parts["part"]])
            axes.set_ylim(len(parts) - 0.4, -0.6)
            axes.yaxis.grid(False)
            axes.set_xlabel(label)
            if kinds:
                figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize=9)
            yield Chart(f"What makes up {output}", figure, "Bars to the left of 0 are credits.")


def _largest(items: pd.DataFrame, context: AnalysisContext) -> Iterator[Finding]:
    for output, own in items.groupby("output", sort=False):
        unit = context.all_outputs[str(output)].unit
        largest = [
            f"{KINDS[row['kind']]} ({row['part']}) {format_quantity(row['value'], unit)}"
            for row in own.nlargest(3, "value").to_dict("records")
        ]
        yield Finding("Largest costs", str(output), "; ".join(largest))


def _items(context: AnalysisContext) -> list[re.Match[str]]:
    return [match for name in context.all_outputs if (match := _ITEM.fullmatch(name))]
