"""The contract of an analyzer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from sunodds._base.errors import SunoddsError
from sunodds._contracts.component import Component, OptionsT

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from sunodds._analysis.context import AnalysisContext
    from sunodds._contracts.model import Output


@dataclass(frozen=True)
class Table:
    """How a table is shown.

    `x_low` and `x_high` are shown as the interval of `x`, and `low` and `high` as that of `value`.

    Attributes
    ----------
    reading
        One line on how to read it.
    quantities
        Columns in the unit of the output that the row's `output` column names.
    shares
        Columns of fractions, shown as percentages.
    chart_data
        The table only holds what a figure draws, so the report and the terminal leave it out.
    """

    title: str
    reading: str = ""
    quantities: tuple[str, ...] = ()
    shares: tuple[str, ...] = ()
    chart_data: bool = False


@dataclass(frozen=True)
class Finding:
    """One line of the answer that opens the report and the terminal's output.

    It holds `text`, or a `value` in the unit of `output` with its 95% interval.
    """

    label: str
    output: str = ""
    text: str = ""
    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Analysis:
    """Tidy tables of numbers, text and booleans, by name; NaN stands for "no value"."""

    tables: Mapping[str, pd.DataFrame]
    findings: Sequence[Finding] = ()


@dataclass(frozen=True)
class Chart:
    """A matplotlib figure with its title and one line on how to read it."""

    title: str
    figure: Figure
    reading: str = ""


@dataclass(frozen=True, kw_only=True)
class ChartContext:
    """What figures are drawn from. It all comes from stored results, so they can be redrawn.

    Attributes
    ----------
    outputs
        The outputs that deserve a figure.
    """

    tables: Mapping[str, pd.DataFrame]
    outputs: Mapping[str, Output] = field(default_factory=dict)


class Analyzer(Component[OptionsT]):
    """Turns runs into tables, findings and figures.

    Attributes
    ----------
    title
        The heading in the report.
    tables
        How each table is shown.
    per_scenario
        Analyse and draw each scenario alone; the tables then gain a `scenario` column.
    covers_details
        Include outputs marked `detail` without being asked.
    uses_outputs
        False for an analyzer that picks its own columns of `runs`, or reads a file.
    """

    title: ClassVar[str] = ""
    tables: ClassVar[Mapping[str, Table]] = {}
    per_scenario: ClassVar[bool] = True
    covers_details: ClassVar[bool] = False
    uses_outputs: ClassVar[bool] = True

    def check(self, context: AnalysisContext) -> None:
        """Raise InputError for a study that cannot be analysed. Nothing has run yet."""

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Return the tables. Warnings go to `context.warn`."""
        raise SunoddsError(f"{type(self).__name__} must define analyze(self, context).")

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw figures from the tables."""
        return ()
