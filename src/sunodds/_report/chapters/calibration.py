"""Every P-value before and after calibration, with its interval."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from sunodds._report.blocks import Block, Paragraph, Tabular
from sunodds._report.chapters.findings import MOST_SCENARIOS
from sunodds._report.matrix import output_label, row_label
from sunodds._report.numbers import Scale, percent
from sunodds._report.subject import Subject
from sunodds._study.priors import BEFORE_AFTER

_MOST_OUTPUTS = 3


def before_and_after(subject: Subject) -> Iterator[Block]:
    record = subject.record
    if (section := record.sections.get(BEFORE_AFTER)) is None or not section.is_of_core:
        return
    yield Paragraph(f"{section.looks['p_values'].reading} results.xlsx has every result.")
    found = section.tables["p_values"].to_dict("records")
    for scenario in list(record.scenarios)[:MOST_SCENARIOS]:
        for name in subject.outputs[:_MOST_OUTPUTS]:
            own = [r for r in found if (r["output"], r.get("scenario", "")) == (name, scenario)]
            if not own:
                continue
            scale = Scale.of([row["after"] for row in own], record.outputs[name].unit)
            rows = [
                [
                    row_label(record, name, (row["first_year"], row["last_year"])),
                    f"P{row['p']:g}",
                    *(_with_interval(row, side, scale) for side in ("before", "after")),
                    percent(row["change"], "+z.1%"),
                ]
                for row in own
            ]
            caption = output_label(name, record.outputs[name], scale.unit)
            caption += f", scenario {scenario}" if scenario else ""
            header = ["Period", "P-value", "Before", "After", "Change"]
            yield Tabular(caption, header, rows, numeric=(2, 3, 4))


def _with_interval(row: Mapping[Any, Any], side: str, scale: Scale) -> str:
    value, low, high = (
        "?" if math.isnan(row[key]) else scale(row[key])
        for key in (side, f"{side}_low", f"{side}_high")
    )
    return "none" if math.isnan(row[side]) else f"{value} ({low} to {high})"
