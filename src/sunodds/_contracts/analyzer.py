"""The contract of an analyzer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from sunodds._base.errors import SunoddsError
from sunodds._contracts.component import Component, OptionsT
from sunodds._contracts.row_tables import RowTables

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from sunodds._analysis.context import AnalysisContext
    from sunodds._contracts.lives import Lives
    from sunodds._contracts.model import Output


@dataclass(frozen=True)
class Table:
    """How a table is shown.

    `x_low` and `x_high` are shown as the interval of `x`, and `low` and `high` as that of `value`.

    Attributes
    ----------
    title
        Its heading.
    reading
        One line on how to read it.
    quantities
        Columns in the unit of the output that the row's `output` column names.
    shares
        Columns of fractions, shown as percentages.
    chart_data
        The table only holds what a figure draws, so the report and the terminal leave it out.
    headings
        The words that head a column in the report, where its name would not do.
    main
        Show it in the report's main part, with the analyzer's charts, and not in an appendix.
    """

    title: str
    reading: str = ""
    quantities: tuple[str, ...] = ()
    shares: tuple[str, ...] = ()
    chart_data: bool = False
    headings: Mapping[str, str] = field(default_factory=dict, hash=False)
    main: bool = False


@dataclass(frozen=True)
class Finding:
    """One line of the answer that opens the report and the terminal's output.

    Attributes
    ----------
    label
        What the line states, such as "P90".
    output
        The output that it is about; empty for the study as a whole.
    text
        The statement in words, or a remark after the value.
    value, low, high
        A number and the ends of its 95% interval, in the unit of `output`.
    """

    label: str
    output: str = ""
    text: str = ""
    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Analysis:
    """What an analyzer returns.

    Attributes
    ----------
    tables
        Tidy tables of numbers, text and booleans, by name. NaN stands for "no value".
    findings
        The lines that the analysis adds to the answer.
    """

    tables: Mapping[str, pd.DataFrame]
    findings: Sequence[Finding] = ()

    @classmethod
    def of_rows(
        cls,
        rows: Mapping[str, Sequence[Mapping[str, Any]]],
        columns: Mapping[str, Sequence[str]],
        findings: Sequence[Finding] = (),
    ) -> Analysis:
        """Give the tables as rows, which is much quicker in a study of many scenarios.

        Parameters
        ----------
        rows
            Each table's rows, as dictionaries by column. A missing cell is NaN. A column may hold a
            NumPy array in every row, such as the points of a curve; each element then gets a row.
        columns
            Each table's columns, in order.
        findings
            The lines that the analysis adds to the answer.

        Returns
        -------
        Analysis
            Its `tables` become DataFrames when they are read.
        """
        return cls(RowTables(rows, columns), findings)


@dataclass(frozen=True)
class Chart:
    """A picture for the report.

    Attributes
    ----------
    title
        Its heading.
    figure
        The drawing; `sunodds.plots.new_figure` starts one in the common style.
    reading
        One line on how to read it.
    """

    title: str
    figure: Figure
    reading: str = ""


@dataclass(frozen=True, kw_only=True)
class ChartContext:
    """What figures are drawn from. It all comes from stored results, so they can be redrawn.

    Attributes
    ----------
    tables
        The analysis's tables, for one scenario if the analyzer is `per_scenario`.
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
    covers_undefined
        It deals with `AnalysisContext.undefined`. Otherwise the user is told that it leaves those
        outputs out.
    uses_outputs
        False for an analyzer that picks its own columns of `runs`, or reads a file.
    reads_file
        Its option `file` is no table of runs. `analyze` then hands it the file that it is given.
    timed_by_check
        `Study.check` may time it on made-up results. It must then be quick and leave no trace.
    """

    title: ClassVar[str] = ""
    tables: ClassVar[Mapping[str, Table]] = {}
    per_scenario: ClassVar[bool] = True
    covers_details: ClassVar[bool] = False
    covers_undefined: ClassVar[bool] = False
    uses_outputs: ClassVar[bool] = True
    reads_file: ClassVar[bool] = False
    timed_by_check: ClassVar[bool] = False

    def check(self, context: AnalysisContext) -> None:
        """Refuse a study that cannot be analysed, before anything has run.

        Parameters
        ----------
        context
            The study's inputs, outputs and design. Its `runs` has no rows yet.

        Raises
        ------
        InputError
            With the cause and a remedy.
        """

    def slow_runs(self, context: AnalysisContext) -> int:
        """State how many runs of a slow model the analysis may make, which users are told first.

        Parameters
        ----------
        context
            As for `check`, which has passed.

        Returns
        -------
        int
            The most runs in this scenario; by default 0.
        """
        return 0

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Work out the analysis. Every analyzer defines this.

        Parameters
        ----------
        context
            One scenario's runs. Warnings go to `context.warn`.

        Returns
        -------
        Analysis
            The tables that `tables` declares, and the findings for the answer.
        """
        raise SunoddsError(f"{type(self).__name__} must define analyze(self, context).")

    def supply_lives(self, context: AnalysisContext) -> Lives | None:
        """Make whole lives where one year of each run was simulated, as a surrogate can.

        `AnalysisContext.lives` asks each of the study's analyzers in turn, and then `surrogate`.

        Parameters
        ----------
        context
            Its `outputs` and `life_outputs` are those that the lives must hold.

        Returns
        -------
        Lives or None
            By default None, for an analyzer that cannot.

        Raises
        ------
        InputError
            If its lives could not be trusted, with the cause and a remedy.
        """
        return None

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw the charts. They depend on the tables alone, so stored results can redraw them.

        Parameters
        ----------
        context
            The tables that `analyze` returned, and the outputs to draw.

        Returns
        -------
        iterable of Chart
            The charts, in the order in which the report shows them.
        """
        return ()

    def tables_to_export(self, tables: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
        """Choose tables to be written to the results folder as CSV, for other studies to read.

        Parameters
        ----------
        tables
            The tables that `analyze` returned.

        Returns
        -------
        mapping of str to pandas.DataFrame
            Tables by the name of their file, such as "posterior.csv"; by default none.
        """
        return {}
