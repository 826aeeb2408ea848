"""The sheets of P-values that a financial model links to. Their cells never move."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from sunodds._report.gross_energy import gross_energy_warnings
from sunodds._report.matrix import output_label, row_label, source_words
from sunodds._results.best import GROSS_ENERGY, NET_ENERGY, Best, BestEstimates
from sunodds._results.record import ResultRecord

BY_YEAR, BY_PERIOD = "P-values by year", "P-values by period"
SHEET_P = (50, 75, 90, 95, 99)
# A grid of many designs is no answer to link to. The analyses' own sheets have every scenario.
_MOST_SCENARIOS = 12


class Sheet(NamedTuple):
    name: str
    title: str
    table: pd.DataFrame


def answer_sheets(results: ResultRecord) -> list[Sheet]:
    """Return the main output's years, all periods, and then the years of the other outputs."""
    names = list(results.scenarios)[:_MOST_SCENARIOS]
    if len(names) < len(results.scenarios):
        results = replace(results, runs=results.runs[results.runs["scenario"].isin(names)])
    scenarios = [BestEstimates(results, name) for name in names]
    years = [
        _by_year(best, output)
        for best in scenarios
        for at, output in enumerate(_linked_first(best))
        if best.varies_by_year(output) or not at
    ]
    if not years:
        return []
    periods = pd.DataFrame([row for best in scenarios for row in _period_rows(best)])
    title = "P-values of each result's yearly average over each period"
    return [years[0]._replace(name=BY_YEAR), Sheet(BY_PERIOD, title, periods), *years[1:]]


def _linked_first(best: BestEstimates) -> list[str]:
    """Cells that are linked as the energy sold must not turn into the energy before its losses."""
    lacks_net = best.outputs[:1] == [GROSS_ENERGY] and NET_ENERGY in best.names
    return [*dict.fromkeys([NET_ENERGY, *best.outputs])] if lacks_net else best.outputs


def _by_year(best: BestEstimates, name: str) -> Sheet:
    record, output = best.record, best.record.outputs[name]
    matrix = best.by_year(name, SHEET_P)
    unit = f" ({output.unit})" if output.unit else ""
    rows = []
    for year in range(1, record.years + 1):
        row = matrix.rows.get((year, year) if best.varies_by_year(name) else best.life, {})
        rows.append({"Year": year} | {f"P{p}{unit}": _number(row.get(p)) for p in SHEET_P})
    label = output_label(name, output) + (f", scenario {best.scenario}" if best.scenario else "")
    # The heading of an empty column says what the sheet holds, so that row 1 stays the only header.
    about = f"{label}. Each year on its own, from {source_words(matrix)}."
    if not matrix.rows:
        about = f"{label}. The results hold no figures for it; see the sheet of warnings."
    elif name == GROSS_ENERGY:
        about = " ".join([about, *gross_energy_warnings(best)])
    table = pd.DataFrame(rows).assign(**{about: None})
    return Sheet(f"By year {best.scenario} {name}".replace("  ", " "), f"{label}, by year", table)


def _period_rows(best: BestEstimates) -> Iterator[dict[str, Any]]:
    for name in best.outputs:
        output = best.record.outputs[name]
        for (first, last), row in best.matrix(name, SHEET_P).rows.items():
            yield {
                "Period": row_label(best.record, name, (first, last)),
                **{f"P{p}": _number(row.get(p)) for p in SHEET_P},
                "Unit": output.unit,
                "Quantity": output_label(name, output, ""),
                "Output": name,
                "First year": first,
                "Last year": last,
                "Source": " and ".join(sorted({cell.source for cell in row.values()})),
            } | ({"Scenario": best.scenario} if best.scenario else {})


def _number(best: Best | None) -> float | str:
    """A formula would read an empty cell as 0, so a missing figure is a word."""
    if best is None:
        return "not estimated"
    return "none" if math.isnan(best.value) else best.value
