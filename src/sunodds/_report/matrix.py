"""The matrix of P-values by period, as text for people."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sunodds import stats
from sunodds._analysis.apply import Section
from sunodds._analysis.caveats import with_open_ends_stated
from sunodds._base.errors import listed
from sunodds._base.units import round_number, scale_unit
from sunodds._contracts.analyzer import Finding
from sunodds._contracts.declaration import Output
from sunodds._report.cells import Grid
from sunodds._report.numbers import NONE_NOTE, OPEN_NOTE
from sunodds._report.words import Labels, capitalised, in_words, within_sentence
from sunodds._results.best import Best, BestEstimates, Matrix, is_energy
from sunodds._results.record import ResultRecord

_DIGITS = 4
_MOST_DRIVERS = 4


def output_label(name: str, output: Output, unit: str | None = None) -> str:
    """Return an output in words, with its unit or with another that it was scaled to."""
    words = capitalised(output.description) or in_words(name)
    unit = output.unit if unit is None else unit
    return words + (f" ({unit})" if unit else "")


def row_label(record: ResultRecord, name: str, period: tuple[int, int]) -> str:
    """Name a row. A study without years does not say what span a cost or a share stands for."""
    if record.years == 1 and not is_energy(name, record.outputs[name]):
        return "As simulated"
    return stats.period_label(period, record.years)


def matrix_text(
    record: ResultRecord, matrix: Matrix, *, intervals: bool = False, errors: bool = False
) -> tuple[str, Grid]:
    """Return a heading with the unit, and the cells, all with the same decimals.

    With `intervals` each cell has its 95% interval. Without, one that has an open end is marked ?.
    With `errors` a last row has the farthest that any interval of a column reaches.
    """
    output = record.outputs[matrix.output]
    values = [abs(each.value) for row in matrix.rows.values() for each in row.values()]
    size = max(filter(math.isfinite, values), default=0)
    divisor, unit = scale_unit(size, output.unit)
    magnitude = math.floor(math.log10(size / divisor)) if size else 0
    is_plain, decimals = -5 < magnitude < 12, max(_DIGITS - 1 - magnitude, 0)

    def number(value: float) -> str:
        if math.isnan(value):
            return "?"
        if not is_plain:
            return round_number(value / divisor)
        return f"{value / divisor:z,.{decimals}f}"

    def cell(best: Best | None) -> str:
        if best is None:
            return "–"
        if math.isnan(best.value):
            return "none"
        if intervals and best.low != best.high:
            return f"{number(best.value)} ({number(best.low)} to {number(best.high)})"
        return number(best.value) + (" ?" if is_open(best) else "")

    rows = [
        [row_label(record, matrix.output, period), *(cell(row.get(p)) for p in matrix.p)]
        for period, row in matrix.rows.items()
    ]
    if errors:
        columns = ([row[p] for row in matrix.rows.values() if p in row] for p in matrix.p)
        reaches = (np.max([np.abs(np.subtract(c[1:3], c.value)) for c in own]) for own in columns)
        # Rounding up keeps a small error from reading as none.
        step = divisor / 10**decimals if is_plain else 0
        ends = (np.ceil(each / step) * step if step else each for each in reaches)
        rows.append(["Precision (95%)", *(f"±{number(float(each))}" for each in ends)])
    header = ["Period", *(f"P{p:g}" for p in matrix.p)]
    grid = Grid(header, rows, [False, *(True for _ in matrix.p)])
    return output_label(matrix.output, output, unit), grid


def matrix_note(record: ResultRecord, matrix: Matrix) -> str:
    """Say how to read a matrix, where its figures come from, and how precise they are."""
    side = "exceeded" if record.outputs[matrix.output].better == "higher" else "not exceeded"
    sentences = [f"P90 is {side} with 90% probability."]
    if any(first < last for first, last in matrix.rows) and len(matrix.rows) > 1:
        sentences.append("For a period of several years, the figure is their average.")
    sentences.append(f"The figures come from {source_words(matrix)}.")
    cells = [each for row in matrix.rows.values() for each in row.values()]
    if any(map(is_open, cells)):
        sentences.append(OPEN_NOTE)
    if any(math.isnan(each.value) for each in cells):
        sentences.append(NONE_NOTE)
    return " ".join(sentences)


def source_words(matrix: Matrix) -> str:
    origin = {
        "direct": "the simulation runs",
        "surrogate": "the surrogate model fitted to the runs",
    }
    return " and ".join(origin[each] for each in sorted(matrix.sources))


def with_best_findings(record: ResultRecord, scenarios: Sequence[BestEstimates]) -> ResultRecord:
    """Put the report's P50, P90 and drivers in place of the analyses' own.

    The main output has its matrix.
    """
    findings = [(best.scenario, found) for best in scenarios for found in _in_brief(best)]
    answered = {(best.scenario, name) for best in scenarios for name in best.outputs}
    driven = {(scenario, found.output) for scenario, found in findings if found.value is None}
    # Of other outputs, the surrogate also says that they are withheld or may not exist.
    fitted = {
        (best.scenario, name)
        for best in scenarios
        for name in best.outputs
        if len(best.comparison(name))
        and (not record.outputs[name].optional or best.source(name) == "surrogate")
    }
    sections = {"": Section("", {}, per_scenario=True, findings=findings)}
    for name, section in record.sections.items():
        use = section.block.get("use")
        p_values = answered if use in ("summary", "surrogate") else set()
        drivers = driven if use == "stepwise" else driven & fitted if use == "surrogate" else set()
        kept = [
            (scenario, found)
            for scenario, found in section.findings
            if (scenario, found.output) not in (drivers if found.value is None else p_values)
        ]
        sections[name] = replace(section, findings=kept)
    return replace(record, sections=sections)


def _in_brief(best: BestEstimates) -> Iterator[Finding]:
    record, label = best.record, Labels(best.record)
    for name in best.outputs:
        is_main, varies = name == best.outputs[0], best.varies_by_year(name)
        span = f", {stats.horizon_label(record.years)}" if varies else ""
        for p in () if is_main else (50, 90):
            value, low, high, _ = best.estimate(name, p)
            if not math.isnan(value):
                yield with_open_ends_stated(Finding(f"P{p}{span}", name, "", value, low, high))
        for period in best.first_and_longest(name)[0 if is_main else -1 :]:
            shares = best.shares(name, period).head(_MOST_DRIVERS).items()
            words = ", ".join(
                f"{within_sentence(label(str(n)))} {share:.0%}" for n, share in shares
            )
            when = f", {stats.period_label(period, record.years).lower()}" if varies else ""
            if words:
                words += unranked_remark(best, name, period, label)
                yield Finding(f"Top drivers{when}", name, words)


def unranked_remark(best: BestEstimates, name: str, period: tuple[int, int], label: Labels) -> str:
    """Return what must follow a list of drivers that may lack the largest; usually nothing."""
    unranked = [within_sentence(label(each)) for each in best.unranked(name, period)]
    return f"; the effect of {listed(unranked, 3)} is unknown" if unranked else ""


def is_open(best: Best) -> bool:
    return math.isnan(best.low + best.high) and not math.isnan(best.value)
