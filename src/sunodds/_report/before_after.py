"""The main output's P50 and P90 before and after calibration, for the terminal and page one."""

from sunodds._report.cells import Grid
from sunodds._report.matrix import output_label, row_label
from sunodds._report.numbers import Scale, percent
from sunodds._results.best import Best, BestEstimates
from sunodds._study.priors import BEFORE_AFTER

_P = (50, 90)
_SIDES = ("before", "after")


def before_and_after(best: BestEstimates, output: str) -> tuple[str, Grid] | None:
    """Return a heading and a row for each period; None if the study has no such comparison."""
    record = best.record
    if (section := record.sections.get(BEFORE_AFTER)) is None or not section.is_of_core:
        return None
    found = {
        ((row["first_year"], row["last_year"]), row["p"]): row
        for row in section.tables["p_values"].to_dict("records")
        if row["output"] == output and row.get("scenario", "") == best.scenario
    }
    periods = [each for each in best.periods(output) if all((each, p) in found for p in _P)]
    if not periods:
        return None
    values = [found[period, p][side] for period in periods for p in _P for side in _SIDES]
    scale, rows = Scale.of(values, record.outputs[output].unit), []
    for period in periods:
        texts = [row_label(record, output, period)]
        for row in (found[period, p] for p in _P):
            cells = (Best(row[k], row[f"{k}_low"], row[f"{k}_high"], "direct") for k in _SIDES)
            texts += [*map(scale.cell, cells), percent(row["change"], "+z.1%")]
        rows.append(texts)
    header = ["Period", *(word for p in _P for word in (f"P{p} before", f"P{p} after", "Change"))]
    heading = (
        f"{output_label(output, record.outputs[output], scale.unit)}, before and after calibration"
    )
    return heading, Grid(header, rows, [False, *(True for _ in header[1:])])
