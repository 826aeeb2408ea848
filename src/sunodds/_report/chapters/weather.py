"""The weather: its source, its years and months, and what was repaired."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sunodds._contracts.plant import WeatherDescription
from sunodds._report import drawings
from sunodds._report.blocks import Beside, Block, Bullets, Facts, Heading, Paragraph, Tabular
from sunodds._report.numbers import percent
from sunodds._report.subject import Subject, model_name

_MOST_REPAIRS = 6
_YEARS_FOR_A_TREND = 10


def weather(subject: Subject) -> Iterator[Block]:
    found: list[tuple[str, WeatherDescription]] = []
    for model in subject.models:
        found += [(model_name(model), w) for w in model.weather if all(w != f for _, f in found)]
    for name, description in found:
        if len(found) > 1:
            yield Heading(name)
        yield from _record(subject, description)


def _record(subject: Subject, record: WeatherDescription) -> Iterator[Block]:
    lines = [*({} if len(subject.plants) == 1 else record.site).items(), *record.facts.items()]
    yield from _two_abreast(lines)
    for quantity, years in list(record.yearly.items())[:1]:
        if len(years) > 1:
            name, _, unit = quantity.rpartition(" (")
            figure = drawings.weather_years(years, unit[:-1] if name else quantity)
            yield subject.picture(
                f"{name or quantity}: each year against the mean", figure, _trend(years)
            )
    if monthly := {name: values for name, values in record.monthly.items() if len(values) == 12}:
        header = ["", *(month[:3] for month in drawings.MONTHS.split())]
        rows = [[name, *_alike(values)] for name, values in monthly.items()]
        yield Tabular("The weather by month", header, rows, numeric=range(1, 13))
    if record.correction:
        yield Heading("Correction to ground measurements")
        yield from _two_abreast(list(record.correction.items()))
    yield Heading("Repairs to the data")
    if not record.repairs:
        yield Paragraph("No weather data were filled in or repaired.")
        return
    yield Bullets(record.repairs[:_MOST_REPAIRS])
    if (more := len(record.repairs) - _MOST_REPAIRS) > 0:
        yield Paragraph(f"{more:,} more are listed in results.json.", "note")


def _trend(years: Mapping[str, float]) -> str:
    """Say how a long record drifts, which the runs do not carry into the future."""
    values = np.array(list(years.values()), dtype=float)
    if len(years) < _YEARS_FOR_A_TREND or not all(map(str.isdecimal, years)):
        return ""
    if not (values > 0).all():
        return ""
    line, covariance = np.polyfit(list(map(int, years)), values / values.mean(), 1, cov=True)
    return (
        f"The linear trend of these years is {percent(10 * line[0], '+z.1%')} a decade, "
        f"with a standard error of {10 * math.sqrt(covariance[0, 0]):.1%}. The figures in this "
        "report do not project this trend."
    )


def _two_abreast(lines: Sequence[tuple[str, str]]) -> Iterator[Block]:
    """Short lines stand in two columns, and long ones below them."""
    short = [line for line in lines if len("".join(line)) <= 70]
    if len(short) >= 4:
        half = math.ceil(len(short) / 2)
        yield Beside([Facts(short[:half])], [Facts(short[half:])])
        lines = [line for line in lines if line not in short]
    if lines:
        yield Facts(lines)


def _alike(values: Sequence[float | None]) -> list[str]:
    known = [value for value in values if value is not None and math.isfinite(value)]
    decimals = 0 if max(map(abs, known), default=0) >= 100 else 1
    return [f"{value:z,.{decimals}f}" if value in known else "–" for value in values]
