"""The uncertainty budget of each period, and the drivers of each result."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sunodds._base.errors import listed
from sunodds._report import drawings
from sunodds._report.blocks import Block, Facts, Heading, Paragraph, Tabular, in_pairs
from sunodds._report.matrix import row_label, unranked_remark
from sunodds._report.numbers import Scale, percent
from sunodds._report.subject import Subject
from sunodds._report.words import capitalised, joined, within_sentence
from sunodds._results.best import NO_INPUT

_TOTAL = "(total)"
_MOST_SOURCES = 12
_MOST_PERIODS = 5
_MOST_DRIVERS = 6
_MOST_FIGURES = 4
# Where the standard deviation is so large against P50, a percentage of it says little.
_LARGEST_SHARE_OF_P50 = 1.0


def total_uncertainty(subject: Subject, name: str) -> dict[tuple[int, int], float]:
    """Return each period's standard deviation as a share of its P50, where that says much."""
    return {
        (row["first_year"], row["last_year"]): row["of_p50"]
        for row in subject.best.budget(name).to_dict("records")
        if row["source"] == _TOTAL and row["of_p50"] <= _LARGEST_SHARE_OF_P50
    }


def largest_sources(subject: Subject) -> Iterator[Block]:
    """Name the leading sources of the first and the longest period, for page one."""
    if not (name := subject.main):
        return
    lines = [
        (
            row_label(subject.record, name, period),
            capitalised(_leading(subject, shares, 2))
            + unranked_remark(subject.best, name, period, subject.label),
        )
        for period in subject.best.first_and_longest(name)
        if len(shares := subject.best.shares(name, period))
    ]
    if lines:
        yield Heading("Main uncertainties (share of variance)")
        yield Facts(lines) if subject.best.varies_by_year(name) else Paragraph(lines[0][1])


def _leading(subject: Subject, shares: "pd.Series[float]", most: int) -> str:
    top = shares.nlargest(most).items()
    return joined([f"{within_sentence(subject.label(name))} ({share:.0%})" for name, share in top])


def budget(subject: Subject) -> Iterator[Block]:
    tables = [table for name in subject.answers if (table := _budget(subject, name))]
    if tables:
        words = "The total is their root sum of squares."
        if subject.record.years > 1:
            words += (
                " A source that varies from year to year averages out over a longer period, but "
                "one that is fixed for the plant's life does not. Expected degradation is already "
                "in P50, so only the uncertainty of its rate appears here."
            )
        opening = "Each figure is the standard deviation that one source causes in the result."
        yield Paragraph(f"{opening} {words}")
        yield from tables


def _budget(subject: Subject, name: str) -> Tabular | None:
    record, found = subject.record, subject.best.budget(name).to_dict("records")
    if not found:
        return None
    relative = all(abs(row["of_p50"]) <= _LARGEST_SHARE_OF_P50 for row in found)
    by_period = {(row["first_year"], row["last_year"], row["source"]): row for row in found}
    held = [*dict.fromkeys(key[:2] for key in by_period)]
    periods = [period for period in subject.best.periods(name) if period in held] or held
    periods = periods[:-1][: _MOST_PERIODS - 1] + periods[-1:]

    def sizes(source: str, column: str = "of_p50" if relative else "std") -> list[float]:
        return [by_period.get((a, b, source), {}).get(column, math.nan) for a, b in periods]

    present = {key[2] for key in by_period if key[:2] in periods}
    shares = {s: np.fmax.reduce(sizes(s, "share")) for s in sorted(present - set(NO_INPUT))}
    unranked = [source for source, share in shares.items() if math.isnan(share)]
    sources = [*unranked, *sorted(shares.keys() - unranked, key=lambda s: (-shares[s], s))]
    drawn = {
        item.get("joint", item)["name"]: "Yes" if item["per_year"] else "No"
        for item in record.inputs
    }
    most = _MOST_SOURCES if len(sources) > _MOST_SOURCES + 2 else len(sources)
    lines = [(subject.label(s), drawn.get(s, ""), sizes(s)) for s in sources[:most]]
    if rest := [sizes(source) for source in sources[most:]]:
        combined = np.sqrt(np.nansum(np.square(rest), axis=0)).tolist()
        lines.append((f"Smaller sources ({len(rest):,})", "", combined))
    lines += [(subject.label(s), "", sizes(s)) for s in reversed(NO_INPUT) if s in present]

    scale = Scale.of(sizes(_TOTAL, "std"), record.outputs[name].unit)
    rows = [
        [label, when, *(percent(v, "z.2%") if relative else scale(v) for v in values)]
        for label, when, values in lines
    ]
    if relative:
        rows.append([scale.heading("Total, absolute"), "", *map(scale, sizes(_TOTAL, "std"))])
    header = ["Source", "Varies by year", *(row_label(record, name, period) for period in periods)]
    if record.years == 1:
        header, rows = ["Source", "Standard deviation"], [[row[0], row[2]] for row in rows]
    every = np.array([values for _, _, values in lines])
    note = "The P-values are not derived from this total, and assume no normal distribution."
    if (every < 0).any():
        note += " A negative figure reduces the total: its square is subtracted."
    if unranked:
        names = listed([within_sentence(subject.label(source)) for source in unranked], 3)
        note += f" The effect of {names} is unknown, may be large, and is not in the total."
    if np.isnan(every[len(unranked) :]).any():
        note += f" {'Any other' if unranked else 'A'} dash means no detectable effect."
    what = f"Uncertainty of {within_sentence(subject.label(name))}"
    return Tabular(
        f"{what}, as a share of P50" if relative else scale.heading(what),
        header,
        rows,
        note,
        numeric=range(len(header) - len(periods), len(header)),
        strong=[len(lines) - 1],
    )


def drivers(subject: Subject) -> Iterator[Block]:
    record = subject.record
    names = subject.outputs or [n for n, output in record.outputs.items() if not output.detail]
    found: list[tuple[str, str, pd.Series[float]]] = []
    for name in names:
        best = subject.best
        periods = best.first_and_longest(name) if name in subject.outputs else [best.life]
        for period in periods if name == subject.main else periods[-1:]:
            shares = _shares(subject, name, period)
            is_new = all(_differs(shares, before) for _, _, before in found)
            if len(shares) and len(found) < _MOST_FIGURES and (is_new or name in subject.answers):
                when = within_sentence(row_label(record, name, period))
                suffix = f" ({when})" if subject.best.varies_by_year(name) else ""
                found.append((name, subject.label(name) + suffix, shares))
    if not found:
        return
    name, what, shares = found[0]
    remark = unranked_remark(subject.best, name, subject.best.life, subject.label)
    colours = ""
    if any(len(table) for table in subject.tables("stepwise", "coefficients")):
        colours = " The colour shows whether a higher value of the input raises or lowers it."
    yield Paragraph(
        f"The uncertainty of {within_sentence(what)} comes mainly from "
        f"{_leading(subject, shares, 3)}{remark}. Each bar is an input's share of the variance of "
        f"the result.{colours}"
    )
    yield from in_pairs(
        subject.picture(
            what,
            drawings.drivers(
                [subject.label(source) for source in shares.index],
                list(shares),
                [_direction(subject, name, str(source)) for source in shares.index],
            ),
        )
        for name, what, shares in found
    )


def _differs(shares: "pd.Series[float]", other: "pd.Series[float]") -> bool:
    """A result with much the same drivers as an earlier one needs no figure of its own."""
    return bool(shares.sub(other, fill_value=0).abs().max() > 0.12)


def _shares(subject: Subject, name: str, period: tuple[int, int]) -> "pd.Series[float]":
    """Return the leading inputs' shares: the budget's, or else those of the life's regression."""
    shares, holds_lives = (
        subject.best.shares(name, period),
        subject.record.horizon == subject.record.years,
    )
    if subject.best.budget(name).empty and holds_lives and period == subject.best.life:
        for table in subject.tables("stepwise", "coefficients"):
            if len(fitted := table[table["output"] == name]):
                shares = fitted.groupby("input", sort=False)["delta_r2"].first().astype(float)
    return shares[shares >= 0.005].nlargest(_MOST_DRIVERS)


def _direction(subject: Subject, name: str, source: str) -> int:
    """Return the sign of an input's coefficient, if the regression found that it has one."""
    for table in subject.tables("stepwise", "coefficients"):
        beta = table[(table["output"] == name) & (table["input"] == source)]
        if len(beta) == 1 and not beta["label"].fillna("").iloc[0]:
            value = float(beta["beta"].iloc[0])
            return 0 if math.isnan(value) else int(np.sign(value))
    return 0
