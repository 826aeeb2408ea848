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
    from sunodds._contracts.declaration import Output
    from sunodds._contracts.lives import Lives


@dataclass(frozen=True)
class Table:
    """This says how one of an analyzer's tables is shown in the report and the terminal.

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
    """A finding is one line of the headline results, which open the report and the terminal's text.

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
    """Return this from `Analyzer.analyze` to give the analysis's tables and findings.

    Attributes
    ----------
    tables
        Tidy tables of numbers, text and booleans, by name. NaN stands for "no value".
    findings
        The lines that the analysis adds to the headline results.
    """

    tables: Mapping[str, pd.DataFrame]
    findings: Sequence[Finding] = ()

    @classmethod
    def from_rows(
        cls,
        rows: Mapping[str, Sequence[Mapping[str, Any]]],
        columns: Mapping[str, Sequence[str]],
        findings: Sequence[Finding] = (),
    ) -> Analysis:
        """Build an analysis from rows, which is much quicker than DataFrames in many scenarios.

        Parameters
        ----------
        rows
            Each table's rows, as dictionaries by column. A missing cell is NaN. A column may hold a
            NumPy array in every row, such as the points of a curve; each element then gets a row.
        columns
            Each table's columns, in order.
        findings
            The lines that the analysis adds to the headline results.

        Returns
        -------
        Analysis
            Its `tables` become DataFrames when they are read.
        """
        return cls(RowTables(rows, columns), findings)


@dataclass(frozen=True)
class Chart:
    """A chart is a figure for the report, with its heading and its caption.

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
    """This context gives `Analyzer.charts` the tables to draw, as they are stored in the results.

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
    """Subclass this to add an analysis, which turns the runs into tables, findings and charts.

    Define `analyze`, and list its tables in `tables`. The other methods are optional.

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
        It also analyses outputs that do not exist in some runs (`AnalysisContext.undefined`).
        Otherwise the user is told that it leaves those outputs out.
    uses_outputs
        False for an analyzer that picks its own columns of `runs`, or reads a file.
    reads_file
        It reads a kind of file that is not a table, through its option `file`. The command
        `sunodds analyze FILE` then passes the file to that option, and does not read it as runs.
    timed_by_check
        `sunodds check` may run it on made-up results to estimate how long the study will take. Set
        this only if it is quick and writes nothing.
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
        """State how many runs of a slow model the analysis may make, so that users are forewarned.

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
            The tables that `tables` declares, and the findings.
        """
        raise SunoddsError(f"{type(self).__name__} must define analyze(self, context).")

    def supply_lives(self, context: AnalysisContext) -> Lives | None:
        """Supply whole lives to other analyses, where only one year of each run was simulated.

        Only an analyzer that fits a surrogate needs this. `AnalysisContext.lives` asks each of the
        study's analyzers in turn, and then `surrogate`.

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
