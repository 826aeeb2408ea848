"""The `degradation` analyzer."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator
from scipy import special

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Share,
    Table,
    format_quantity,
    listed,
    sample_size,
)
from sunodds_evidence._data import (
    Columns,
    DataOptions,
    Floats,
    evenly_spaced,
    read_columns,
    read_known_columns,
    split_groups,
)
from sunodds_evidence._toml_snippets import SNIPPET_TABLE, estimate_keys, input_line, unique_names

# The standard deviation of published yearly rates (Hansen and Jordan, 2017).
_PUBLISHED_SD = 0.01
_IMPLAUSIBLE_RATE = 0.2


class DegradationOptions(DataOptions):
    before: str = "before"
    """The column of each module's power before the exposure."""
    after: str = "after"
    """The column of its power afterwards."""
    years: PositiveFloat | str | None = None
    """The length of the exposure, or its column; by default the column years."""
    start: str | None = None
    """The column of the first measurement's date, with end in place of years."""
    end: str | None = None
    """The column of the second measurement's date."""
    nameplate: PositiveFloat | str | None = None
    """The power that rates are relative to, or its column; by default the power before."""
    by: str | None = None
    """A column of labels, such as the module type, that splits the modules into groups."""
    half_width: Share = Field(0.001, gt=0)
    """The precision wanted for the mean yearly rate, such as "0.1%" for ±0.1% a year."""
    confidence: Share = Field(0.95, gt=0, lt=1)
    """The confidence of the interval."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.start is None) != (self.end is None) or (self.start and self.years):
            raise ValueError("give either years, or start and end")
        if self.half_width >= 0.05:
            raise ValueError(
                f"half_width is {self.half_width:.0%} a year, far above any rate. For "
                f'{self.half_width:g}% write "{self.half_width:g}%"'
            )
        if self.before.casefold() == self.after.casefold():
            raise ValueError("before and after must name different columns")
        return self


class Degradation(Analyzer[DegradationOptions]):
    """The mean degradation rate of tested modules, and how many modules it takes to measure it.

    References
    ----------
    Hansen, C. and Jordan, D. (2017). Sample size for PV lifetime project. Sandia National
    Laboratories, SAND2017-4831R.
    """

    title = "Degradation"
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "estimate": Table(
            "Mean rate",
            "The rate is the yearly change of power as a share of the nameplate power, so a loss "
            "is negative. “Modules needed” is the number that would narrow the interval to the "
            "target half-width, if they scatter as these modules do.",
            shares=("rate", "rate_low", "rate_high", "sd", "half_width", "target"),
            headings={"n": "Modules", "rate": "Yearly rate"},
        ),
        "paste": SNIPPET_TABLE,
        "modules": Table("Modules", "The rates of a selection of modules.", chart_data=True),
    }

    def _columns(self) -> Columns:
        options = self.options
        years = None if options.start else options.years or "years"
        kinds: list[tuple[object, Literal["number", "date", "text"]]] = [
            (options.by, "text"),
            *(
                (name, "number")
                for name in (options.before, options.after, years, options.nameplate)
            ),
            *((name, "date") for name in (options.start, options.end)),
        ]
        return {name: kind for name, kind in kinds if isinstance(name, str)}

    def check(self, context: AnalysisContext) -> None:
        table = read_known_columns(context, self.options, self._columns())
        if table is not None and len(table.columns) == len(self._columns()):
            self._rates(table)

    def _rates(self, table: pd.DataFrame) -> pd.Series:
        """Return each module's yearly change of power, as a share of its nameplate power."""
        options = self.options

        def positive(values: pd.Series, fault: str) -> pd.Series:
            if len(rows := table.index[values <= 0]):
                raise InputError(
                    f"{table.attrs['source']}: {fault} in row {listed(rows)}. Correct or remove "
                    "such rows; a dead module is a failure, and has no rate."
                )
            return values

        def amount(value: float | str) -> pd.Series | float:
            is_column = isinstance(value, str)
            return positive(table[value], f"{value} is not above 0") if is_column else float(value)

        years: pd.Series | float
        if options.start and options.end:
            start, end = (table[name].dt.tz_localize(None) for name in (options.start, options.end))
            days = (end - start).dt.total_seconds() / 86_400
            years = positive(days / 365.25, f"{options.end} is not after {options.start}")
        else:
            years = amount(options.years or "years")
        nameplate = amount(options.nameplate or options.before)
        if not 0.5 < np.median(amount(options.before) / nameplate) < 2:
            raise InputError(f"nameplate is far from {options.before}. Give both in the same unit.")
        return pd.Series((amount(options.after) - amount(options.before)) / nameplate / years)

    def analyze(self, context: AnalysisContext) -> Analysis:
        table = read_columns(context, self.options, self._columns())
        rates = self._rates(table)
        if len(implausible := table.index[rates.abs() > _IMPLAUSIBLE_RATE]):
            context.warn(
                f"{table.attrs['source']}: the power changes by more than {_IMPLAUSIBLE_RATE:.0%} "
                f"a year in row {listed(implausible)}. Check those values and their units."
            )
        groups = {
            label: rates.to_numpy()[rows.index]
            for label, rows in split_groups(table.reset_index(drop=True), self.options.by).items()
        }
        estimate = pd.DataFrame([{"group": label, **self._mean(r)} for label, r in groups.items()])
        if len(few := estimate["group"][estimate["n"] < 10]):
            planned = sample_size(_PUBLISHED_SD, self.options.half_width, self.options.confidence)
            context.warn(
                f"Under 10 modules (group {listed(few)}) say little about the scatter of the "
                f"rates. To plan a test, assume the published scatter of {_PUBLISHED_SD:.0%} a "
                f"year, with which the target takes {planned:,} modules."
            )
        modules = []
        for label, own in groups.items():
            shown = evenly_spaced(len(own), 2 + 400 // len(groups))
            modules.append(pd.DataFrame({"group": label, "rate": np.sort(own)[shown]}))
        tables = {"estimate": estimate, "paste": _snippets(estimate), "modules": pd.concat(modules)}
        return Analysis(tables, list(self._findings(estimate.iloc[0])))

    def _mean(self, rates: Floats) -> dict[str, float]:
        options, n = self.options, len(rates)
        mean, sd = float(rates.mean()), float(rates.std(ddof=1)) if n > 1 else math.nan
        half_width = float(special.stdtrit(n - 1, (1 + options.confidence) / 2)) * sd / math.sqrt(n)
        needed = sample_size(sd, options.half_width, options.confidence) if sd > 0 else math.nan
        return {
            "n": n,
            "rate": mean,
            "rate_low": mean - half_width,
            "rate_high": mean + half_width,
            "sd": sd,
            "half_width": half_width,
            "target": options.half_width,
            "modules_needed": needed,
        }

    def _findings(self, whole: pd.Series) -> Iterator[Finding]:
        rate, low, high = 100 * whole[["rate", "rate_low", "rate_high"]]
        confidence = self.options.confidence
        level = "" if confidence == 0.95 else f" at {100 * confidence:g}%"
        text = f"{format_quantity(rate, '%/yr', low, high)}{level}, from {whole['n']:,} modules"
        yield Finding("Change of power", text=text)
        if whole["sd"] > 0:
            text = f"{whole['modules_needed']:,.0f} for ±{100 * whole['target']:g} %/yr"
            yield Finding("Modules needed", text=text)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_evidence import _charts

        yield _charts.module_rates(context.tables["modules"], context.tables["estimate"])


def _snippets(estimate: pd.DataFrame) -> pd.DataFrame:
    """Return an input line for each group. Models take degradation as a loss, so the sign flips."""
    names = unique_names(["degradation", *(f"degradation {g}" for g in estimate["group"][1:])])
    lines = []
    for name, row in zip(names, estimate.to_dict("records"), strict=True):
        if row["n"] > 3 and row["sd"] > 1e-12:
            keys = estimate_keys(-row["rate"], row["sd"] / math.sqrt(row["n"]), row["n"] - 1)
            line = input_line(name, {**keys, "kind": "statistical"})
            lines.append({"group": row["group"], "line": line})
    return pd.DataFrame(lines, columns=["group", "line"])
