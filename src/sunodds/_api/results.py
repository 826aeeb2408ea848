"""The results of a study, as a program sees them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sunodds import stats
from sunodds._api.folder import Folder, read_folder
from sunodds._api.notebook import Figures
from sunodds._api.planning import make_plan
from sunodds._base.errors import InputError, suggest
from sunodds._base.pictures import displayable
from sunodds._base.plain_json import holds_python_object, pick
from sunodds._contracts.declaration import Output
from sunodds._report.charts import draw
from sunodds._report.pdf import require_typst
from sunodds._results.best import BestEstimates
from sunodds._results.provenance import changed_files
from sunodds._results.record import ResultRecord
from sunodds._running.chain import Chain, Opening
from sunodds._study.plan import Plan
from sunodds._study.wiring import Scenario
from sunodds.hookspecs import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(kw_only=True, repr=False, eq=False)
class Results:
    """The runs of a study and their analyses. `Study.run`, `analyze` and `load` return it.

    Attributes
    ----------
    runs : pandas.DataFrame
        `run`, `status`, `message`, `scenario` and `year` where there are several, then the inputs
        and outputs.
    outputs : mapping of str to Output
        The unit and description of each output.
    warnings : list of str
        What the reader should know before trusting the figures.
    provenance : dict
        The study, the seed, the versions of the software, and the SHA-256 of each file read.
    """

    runs: pd.DataFrame
    outputs: Mapping[str, Output]
    warnings: list[str]
    provenance: dict[str, Any]
    _record: ResultRecord

    @property
    def name(self) -> str:
        """The study's name."""
        return record_of(self).name

    @property
    def analyses(self) -> dict[str, dict[str, pd.DataFrame]]:
        """The tables of each analysis: `analyses["summary"]["exceedance"]`."""
        return {name: section.tables for name, section in self._record.sections.items()}

    @property
    def counts(self) -> dict[str, int]:
        """The `total`, `ok` and `failed` runs over all scenarios. One failed year fails its run."""
        return record_of(self).counts

    def p(
        self,
        output: str,
        p: float,
        years: tuple[int, int] | None = None,
        *,
        scenario: str | None = None,
    ) -> float:
        """Get the best estimate of a P-value, the same figure as in the report and the workbook.

        Parameters
        ----------
        output
            The output's name, such as "annual_energy".
        p
            The probability in percent that the output turns out better than the value, such as 90.
        years
            The first and last year of the period to average over, such as (1, 10), or (1, 1) for
            year 1. By default the whole life.
        scenario
            The scenario; by default the first.

        Returns
        -------
        float
            The P-value, in the output's unit; NaN if it lies among runs in which the output, such
            as an IRR, does not exist.

        Raises
        ------
        InputError
            If the results do not hold the figure, or the runs are no fair sample.
        """
        if not isinstance(output, str) or not isinstance(p, Real):
            raise InputError(
                'give the name of an output and then one number, as in results.p("energy", 90).'
            )
        if isinstance(p, bool) or not 1 <= p < 100:
            raise InputError("p is in percent, from 1 to under 100. For P90, write 90.")
        record = record_of(self)
        if isinstance(years, Real):
            raise InputError(
                f"years takes a first and a last year: (1, {years}) for the mean of the years up "
                f"to it, or ({years}, {years}) for that year alone."
            )
        period = None if years is None else stats.periods(record.years, [years])[0]
        return float(
            BestEstimates(record, self._scenario(scenario)).estimate(output, p, period).value
        )

    def figures(
        self, analysis: str | None = None, scenario: str | None = None
    ) -> dict[str, Figure]:
        """Draw the charts of an analysis. As the last line of a notebook's cell, it shows them.

        Parameters
        ----------
        analysis
            Its name, a key of `analyses`; by default all analyses.
        scenario
            The scenario to draw; by default the first.

        Returns
        -------
        dict
            A matplotlib figure for each title.
        """
        sections = self._record.sections
        if analysis is not None and analysis not in sections:
            raise InputError(f"there is no analysis {analysis}. {suggest(analysis, sections)}")
        figures, scenario = Figures(), self._scenario(scenario)
        for name in sections if analysis is None else [analysis]:
            taken = set(figures)
            for chart in draw(record_of(self), sections[name], scenario):
                title = f"{chart.title} ({name})" if chart.title in taken else chart.title
                figures[title] = displayable(chart.figure)
        return figures

    def chain(self, scenario: str | None = None) -> Chain:
        """Get the study's models, to evaluate further runs or replay earlier ones.

        Stored results rebuild them from the study's files, which must be unchanged. That runs the
        study's own code, as `sunodds run` would.

        Parameters
        ----------
        scenario
            The scenario whose models are wanted; by default the first.

        Returns
        -------
        Chain
            The models; none if the runs were made elsewhere.
        """
        return chain_of(self, self._scenario(scenario))

    def save(self, folder: str | Path, *, pdf: bool = False) -> None:
        """Write `report.html`, `results.json`, `results.xlsx` and `runs.csv`.

        Parameters
        ----------
        folder
            Where to write them. It is made if need be, and earlier results in it are replaced.
            A file that was edited is first renamed, as to `report.edited.html`, and `warnings`
            says so.
        pdf
            Write `report.pdf` too, which needs the extra `pdf`. Without it, an earlier one is
            removed, since its figures would be out of date.
        """
        if pdf:
            require_typst()
        record = record_of(self)
        sources = record.plan.paths if record.plan else record.sources
        with Folder(Path(folder), sources=sources) as opened:
            self.warnings = [*self.warnings, *opened.write(record, pdf=pdf)]

    def __repr__(self) -> str:
        counts = self.counts
        return (
            f"<Results of {self.name!r}: {counts['ok']} of {counts['total']} runs ok; "
            f"analyses: {', '.join(self.analyses) or 'none'}>"
        )

    def _repr_html_(self) -> str:
        from sunodds._report.assemble import short_answer
        from sunodds._report.html import render_html

        return render_html(short_answer(record_of(self)), "answer.html")

    def _scenario(self, name: str | None) -> str:
        known = self._record.scenarios
        if name is not None and name not in known:
            raise InputError(f"there is no scenario {name}. {suggest(name, known)}")
        return next(iter(known)) if name is None else name


_PUBLIC_FIELDS = ("runs", "outputs", "warnings", "provenance")


def results_of(record: ResultRecord) -> Results:
    return Results(**pick(record, _PUBLIC_FIELDS), _record=record)


def record_of(results: Results) -> ResultRecord:
    """Return the record, with whatever a program has since put in the public fields."""
    return replace(results._record, **pick(results, _PUBLIC_FIELDS))  # noqa: SLF001 - its one door


def chain_of(
    results: Results, scenario: str, progress: Callable[[Progress], None] | None = None
) -> Chain:
    record = results._record  # noqa: SLF001 - which keeps the rebuilt plan
    *by_model, given = record.scenarios[scenario].outputs
    if given or not by_model:
        return Chain(Scenario(scenario, record.scenarios[scenario].constants, ()))
    record.plan = record.plan or _rebuilt_plan(record)
    return Chain(record.plan.repeatable(scenario), opening=Opening(record.folder, progress))


def load(folder: str | os.PathLike[str]) -> Results:
    """Open the results that a study wrote. This runs none of the study's code.

    Parameters
    ----------
    folder
        The results folder, or the `results.json` in it.

    Returns
    -------
    Results
        The runs and analyses as they were stored.
    """
    return results_of(read_folder(Path(folder)))


def _rebuilt_plan(record: ResultRecord) -> Plan:
    config: dict[str, Any] = {**record.provenance["study"], "analyses": [], "precision": None}
    config.pop("report", None)  # The models need no logo.
    remedy = "Run the study again, with the analysis listed in it."
    if holds_python_object(config):
        raise InputError(f"the models were Python objects, which are not stored. {remedy}")
    plan = make_plan(config, record.study_dir)
    if changed := changed_files(record.provenance["files"], plan, record.study_dir):
        raise InputError(f"{changed[0]} has changed since these results were made. {remedy}")
    for scenario in plan.scenarios:
        recorded = record.scenarios[scenario.name].outputs
        for link, names in zip(scenario.links, recorded, strict=False):
            link.learn_outputs([name.removeprefix(link.keys.prefix) for name in names])
    return plan
