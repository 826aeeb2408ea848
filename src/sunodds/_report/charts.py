"""Asks analyzers for their figures."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from sunodds._analysis.apply import Section
from sunodds._base.errors import InputError
from sunodds._contracts.analyzer import Chart, ChartContext
from sunodds._results.record import ResultRecord
from sunodds._study.requests import Request


def outputs_in(tables: Mapping[str, pd.DataFrame]) -> set[str]:
    """Return the outputs that an analysis has rows for."""
    return {
        name for each in tables.values() if "output" in each for name in each["output"].unique()
    }


def draw(
    results: ResultRecord, section: Section, scenario: str, only: Sequence[str] = ()
) -> list[Chart]:
    """Return the figures of one scenario, or of all if the analyzer compares them.

    `only` chooses among the outputs, and gives their order.
    """
    if section.is_of_core:
        return []
    analyzer = section.analyzer or Request.of(section.block, "analysis").analyzer
    tables = section.tables
    if not tables:
        return []
    if scenario and analyzer.per_scenario:
        tables = {
            name: table[table["scenario"] == scenario]
            .drop(columns="scenario")
            .reset_index(drop=True)
            for name, table in tables.items()
        }
    record = results.scenarios[scenario]
    own = [name for names in record.outputs for name in names]
    chosen = section.block.get("outputs") or [n for n in own if not results.outputs[n].detail]
    names = [name for name in chosen if name in own or not analyzer.per_scenario]
    named = outputs_in(tables)
    names = [name for name in names if name in named or not named]
    outputs = {name: results.outputs[name] for name in only or names if name in names}
    given = analyzer.charts(ChartContext(tables=tables, outputs=outputs))
    charts = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(each, Chart) and hasattr(each.figure, "savefig") for each in charts):
        raise InputError(
            f"{type(analyzer).__name__}.charts must yield sunodds.Chart(title, figure), with a "
            "matplotlib figure."
        )
    return charts
