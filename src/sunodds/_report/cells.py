"""Tables and findings as text for people. The terminal and the HTML report share this."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sunodds._base.units import format_quantity, round_number, scale_unit
from sunodds._contracts.analyzer import Finding, Table
from sunodds._contracts.model import Output

if TYPE_CHECKING:
    from sunodds._results.results import Results


@dataclass(frozen=True)
class Grid:
    """A table of text. `numeric` marks the columns to align right."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    hidden: int = 0


@dataclass(frozen=True)
class Answer:
    """The findings on one output, or on the study as a whole, as (label, text) lines."""

    heading: str
    note: str
    lines: list[tuple[str, str]]


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}" if abs(int(value)) >= 10_000 else str(value)
    if isinstance(value, float | np.floating):
        return round_number(float(value))
    return "–" if np.ndim(value) == 0 and pd.isna(value) else str(value)


def grid(table: pd.DataFrame, look: Table, outputs: Mapping[str, Output], most: int) -> Grid:
    """Scale each row's quantities to one unit for its output, and round them to their interval."""
    quantities = [name for name in look.quantities if name in table and "output" in table]
    scales: dict[Any, tuple[float, str]] = {}
    for output, rows in table.groupby("output", sort=False) if quantities else ():
        sizes = np.abs(rows[quantities].to_numpy(dtype=float))
        size = float(sizes[np.isfinite(sizes)].max(initial=0))
        scales[output] = scale_unit(size, outputs.get(str(output), Output()).unit)
    with_unit = any(unit for _, unit in scales.values())
    lines = []
    for record in table.head(most).to_dict("records"):
        divisor, unit = scales.get(record.get("output"), (1.0, ""))
        ends = [
            _float(record.get(end)) if end in quantities else math.nan for end in ("low", "high")
        ]
        error = abs(ends[1] - ends[0]) / 2 / divisor
        line = []
        for name, value in record.items():
            if name in quantities:
                line.append(round_number(_float(value) / divisor, error if error > 0 else None))
            elif name in look.shares:
                line.append(_share(_float(value)))
            else:
                line.append(cell(value))
        lines.append(line + [unit] * with_unit)
    header = [str(name) for name in table.columns] + ["unit"] * with_unit
    numeric = [table[name].dtype.kind in "fiu" for name in table.columns] + [False] * with_unit
    return Grid(header, lines, numeric, max(len(table) - most, 0))


def _float(value: Any) -> float:
    return math.nan if value is None or pd.isna(value) else float(value)


def _share(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{value:.1%}" if abs(value) >= 0.01 or value == 0 else f"{value:.2%}"


def answers(
    results: Results, most_scenarios: int, only: str | None = None
) -> tuple[list[Answer], int]:
    """Return the findings by scenario and output, and the number of scenarios left out."""
    scenarios = list(results._scenarios)
    shown = ["", *scenarios] if len(scenarios) <= most_scenarios else [""]
    groups: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for name, section in results._sections.items():
        for scenario, finding in section.findings if only in (None, name) else ():
            if scenario in shown:
                output = results.outputs.get(finding.output, Output())
                line = (finding.label, _finding_text(finding, output.unit))
                groups.setdefault((scenario, finding.output), []).append(line)
    return [
        Answer(
            ": ".join(filter(None, [scenario, output])),
            results.outputs.get(output, Output()).description,
            lines,
        )
        for (scenario, output), lines in sorted(groups.items(), key=lambda g: shown.index(g[0][0]))
    ], 0 if len(shown) > 1 else len(scenarios)


def _finding_text(finding: Finding, unit: str) -> str:
    if finding.value is None:
        return finding.text
    number = format_quantity(finding.value, unit, finding.low, finding.high)
    return f"{number}; {finding.text}" if finding.text else number


def run_counts(results: Results) -> str:
    counts, slow = results.counts, results.provenance["slow_runs"]
    words = [f"{counts['total']:,} runs"]
    words += [f" in {len(results._scenarios):,} scenarios"] * (len(results._scenarios) > 1)
    words += [f", {results._years} years each"] * (results._horizon > 1)
    words += [f", {counts['failed']:,} failed"] * bool(counts["failed"])
    if slow["simulated"] or slow["reused"]:
        words += [f"; slow model runs: {slow['simulated']:,} simulated, {slow['reused']:,} reused"]
    return "".join(words)


def inputs_table(results: Results) -> pd.DataFrame:
    records = [
        {
            "input": item["name"],
            "distribution": _distribution_text(item["spec"]),
            **{key: item[key] for key in ("central", "unit", "description", "group", "kind")},
            "drawn": "each year" if item["per_year"] else "",
        }
        for item in results._inputs
    ]
    table = pd.DataFrame(records).fillna("")
    return table[[name for name in table if (table[name] != "").any()]]


def _distribution_text(spec: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return ", ".join(f"{key} {text(item)}" for key, item in value.items())
        if isinstance(value, list):
            return f"[{', '.join(map(text, value[:8]))}{', …' * (len(value) > 8)}]"
        return f"{value:,.10g}" if isinstance(value, float) else str(value)

    if not spec:
        return "as in the table"
    keys = text({key: value for key, value in spec.items() if key != "dist"})
    return ": ".join(filter(None, [text(spec["dist"]), keys]))
