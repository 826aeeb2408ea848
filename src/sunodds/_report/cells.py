"""Tables and findings as text for people. The terminal and the HTML report share this."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds._base.units import format_quantity, round_number, scale_unit
from sunodds._contracts.analyzer import Finding, Table
from sunodds._contracts.declaration import Output
from sunodds._results.record import ResultRecord

_WRAPS_AT = 28


@dataclass(frozen=True)
class Grid:
    """A table of text. `numeric` marks the columns to align right."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    hidden: int = 0

    def parts(self, width: int, keys: int) -> list[Grid]:
        """Split into grids of about `width` characters, each with the first `keys` columns."""
        sizes = [
            # Headings and text wrap.
            2 + max(*map(len, name.split(" ")), min(max(map(len, texts), default=0), _WRAPS_AT))
            for name, *texts in zip(self.header, *self.rows, strict=True)
        ]
        groups: list[list[int]] = [[]]
        for column in range(keys, len(sizes)):
            if groups[-1] and sum(sizes[at] for at in [*range(keys), *groups[-1], column]) > width:
                groups.append([])
            groups[-1].append(column)
        return [self.only([*range(keys), *group]) for group in groups]

    def only(self, columns: list[int]) -> Grid:
        header, *rows = ([line[at] for at in columns] for line in [self.header, *self.rows])
        return Grid(header, rows, [self.numeric[at] for at in columns], self.hidden)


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


def grid(
    table: pd.DataFrame,
    look: Table,
    outputs: Mapping[str, Output],
    most: int,
    *,
    aligned: bool = False,
) -> Grid:
    """Scale each output's quantities to one unit, and join each value with its interval.

    With `aligned`, a column of numbers of like size has the same decimals in every row.
    """
    quantities = [name for name in look.quantities if name in table and "output" in table]
    scales: dict[Any, tuple[float, str]] = {}
    for output, rows in table.groupby("output", sort=False) if quantities else ():
        sizes = np.abs(rows[quantities].to_numpy(dtype=float))
        size = float(sizes[np.isfinite(sizes)].max(initial=0))
        scales[output] = scale_unit(size, outputs.get(str(output), Output()).unit)
    intervals = intervals_of(table)
    ends = {end for pair in intervals.values() for end in pair}
    records = table.head(most).to_dict("records")
    row_scales = [scales.get(record.get("output"), (1.0, "")) for record in records]
    columns: list[tuple[str, list[str], bool]] = []
    for name in [name for name in table.columns if name not in ends]:
        texts = []
        for record, (divisor, _) in zip(records, row_scales, strict=True):
            if name in quantities or name in look.shares or name in intervals:
                numbers = [_float(record[key]) for key in (name, *intervals.get(name, ()))]
                scaled = [number / (divisor if name in quantities else 1) for number in numbers]
                texts.append(_estimate(scaled, share=name in look.shares))
            else:
                texts.append(cell(record[name]))
        if aligned and table[name].dtype.kind == "f" and name not in (*look.shares, *intervals):
            divisors = [divisor if name in quantities else 1 for divisor, _ in row_scales]
            texts = _aligned(table[name].head(most).to_numpy() / divisors) or texts
        columns.append((str(name), texts, table[name].dtype.kind in "fiu"))
        if name == "output":
            columns.append(("unit", [unit for _, unit in row_scales], False))
    columns = [column for column in columns if set(column[1]) - {"", "–"}]
    return Grid(
        [name for name, _, _ in columns],
        [list(row) for row in zip(*(texts for _, texts, _ in columns), strict=True)],
        [numeric for _, _, numeric in columns],
        max(len(table) - most, 0),
    )


def _aligned(values: NDArray[np.float64]) -> list[str]:
    sizes = np.abs(values[values != 0])
    if not (len(sizes) and 1e-4 <= sizes.max() <= min(100 * sizes.min(), 1e9)):
        return []
    most = max(3 - math.floor(math.log10(sizes.max())), 0)
    exact = (n for n in range(most) if np.allclose(values.round(n), values, rtol=1e-9, atol=0))
    decimals = next(exact, most)
    return [f"{value:z,.{decimals}f}" for value in values]


def intervals_of(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Find the columns that have an interval: `x_low` and `x_high`, or for `value` just `low`."""
    numeric = {name for name in table.columns if table[name].dtype.kind in "fiu"}
    named = {name: (f"{name}_low", f"{name}_high") for name in numeric}
    named |= {"value": ("low", "high")} if "value" in numeric else {}
    return {name: pair for name, pair in named.items() if set(pair) <= numeric}


def _estimate(numbers: list[float], *, share: bool) -> str:
    value, *ends = numbers
    known = [end for end in ends if math.isfinite(end)]
    error = max((abs(end - value) for end in known), default=0) or None

    def text(number: float) -> str:
        return _share(number) if share else round_number(number, error)

    if not math.isfinite(value) or (len(known) == len(ends) and not error):
        return text(value)
    return f"{text(value)} ({' to '.join(text(end) if end in known else '?' for end in ends)})"


def _float(value: Any) -> float:
    return math.nan if value is None or pd.isna(value) else float(value)


def _share(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    # Near 0 and near 100% the digits that matter come later; a rare loss must not read as none.
    distance = min(abs(value), abs(1 - value))
    if 0 < value < 1 and distance < 1e-6:
        return "<0.0001%" if value < 0.5 else ">99.9999%"
    decimals = 1 - math.floor(math.log10(100 * distance)) if 1e-6 <= distance < 0.01 else 1
    return f"{value:.{decimals}%}"


def answers(
    results: ResultRecord, most_scenarios: int, only: str | None = None
) -> tuple[list[Answer], int]:
    """Return the findings by scenario and output, and the number of scenarios left out."""
    scenarios = list(results.scenarios)
    shown = ["", *scenarios] if len(scenarios) <= most_scenarios else [""]
    groups: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for name, section in results.sections.items():
        for scenario, finding in section.findings if only in (None, name) else ():
            if scenario in shown:
                output = results.outputs.get(finding.output, Output())
                line = (finding.label, finding_text(finding, output.unit))
                groups.setdefault((scenario, finding.output), []).append(line)
    return [
        Answer(
            ": ".join(filter(None, [scenario, output])),
            results.outputs.get(output, Output()).description,
            lines,
        )
        for (scenario, output), lines in sorted(groups.items(), key=lambda g: shown.index(g[0][0]))
    ], 0 if len(shown) > 1 else len(scenarios)


def finding_text(finding: Finding, unit: str) -> str:
    if finding.value is None:
        return finding.text
    number = format_quantity(finding.value, unit, finding.low, finding.high)
    return f"{number}; {finding.text}" if finding.text else number


def rests_on_runs(results: ResultRecord) -> bool:
    """A study whose analyses all read files of their own has only empty runs."""
    return bool(results.outputs or results.inputs) or results.design.kind == "table"


def run_counts(results: ResultRecord) -> str:
    counts, slow = results.counts, results.provenance["slow_runs"]
    words = ["1 run" if counts["total"] == 1 else f"{counts['total']:,} runs"]
    if results.design.is_adaptive:
        words = [f"{counts['total']:,} aimed runs"]
    if len(results.scenarios) > 1:
        words.append(f" in {len(results.scenarios):,} scenarios")
    if results.horizon > 1:
        words.append(f", {results.years} years each")
    if counts["failed"]:
        words.append(f", {counts['failed']:,} failed")
    if slow["simulated"] or slow["reused"]:
        words += [f"; slow model runs: {slow['simulated']:,} simulated, {slow['reused']:,} reused"]
    return "".join(words)


def inputs_table(results: ResultRecord) -> pd.DataFrame:
    records = [
        {
            "input": item["name"],
            "distribution": _distribution_text(item["spec"]),
            **{key: item[key] for key in ("central", "unit", "description", "group", "kind")},
            "drawn": "each year" if item["per_year"] else "",
        }
        for item in results.inputs
    ]
    table = pd.DataFrame(records).fillna("")
    return table[[name for name in table if (table[name] != "").any()]]


def _distribution_text(spec: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return ", ".join(f"{key} {text(item)}" for key, item in value.items())
        if isinstance(value, list):
            return f"[{', '.join(map(text, value[:8]))}{', …' if len(value) > 8 else ''}]"
        return f"{value:,.10g}" if isinstance(value, float) else str(value)

    if not spec:
        return "as in the table"
    keys = text({key: value for key, value in spec.items() if key != "dist"})
    return ": ".join(filter(None, [text(spec["dist"]), keys]))
