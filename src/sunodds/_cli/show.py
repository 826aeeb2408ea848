"""Results in the terminal."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from sunodds._analysis.apply import Section
from sunodds._api.preflight import Check
from sunodds._api.results import Results, record_of
from sunodds._base.errors import listed
from sunodds._base.units import format_duration, format_quantity
from sunodds._cli.console import say, show_table, warn
from sunodds._contracts.analyzer import Table
from sunodds._report import cells
from sunodds._report.before_after import before_and_after
from sunodds._report.gross_energy import gross_energy_warnings
from sunodds._report.matrix import matrix_note, matrix_text, with_best_findings
from sunodds._report.words import capitalised, column_heading, with_headings
from sunodds._results.best import BestEstimates
from sunodds._results.document import to_json
from sunodds._results.record import ResultRecord

_MOST_SCENARIOS = 4
_MOST_ROWS = 60
# The tables of `summary` that mostly repeat others, by whether a run has several years.
_REPEATED = {False: ("periods", "period_budget"), True: ("exceedance", "budget", "by_year")}


def show_results(shown: Results, *, as_json: bool, only: str | None = None) -> None:
    """Print the answer, and the tables of an analysis that has none or was asked for alone."""
    results = record_of(shown)
    if as_json:
        print(to_json(results))
    else:
        say(results.name, "bold")
        if cells.rests_on_runs(results):
            say(cells.run_counts(results))
        few = not only and len(results.scenarios) <= _MOST_SCENARIOS
        scenarios = [BestEstimates(results, name) for name in results.scenarios if few]
        for best in scenarios:
            if best.outputs:
                _show_matrix(best)
        for name, section in results.sections.items():
            if name == only or not (only or section.findings or (section.is_of_core and few)):
                _show_tables(results, section)
        answers, unshown = cells.answers(
            with_best_findings(results, scenarios), _MOST_SCENARIOS, only
        )
        for answer in answers:
            words = capitalised(answer.note)
            say(f"\n{words} ({answer.heading})" if words else f"\n{answer.heading}", "bold")
            show_table(["", ""], answer.lines, wrap=False)
        if unshown:
            say(f"\nThe figures of each of the {unshown:,} scenarios are in the results' tables.")
        say()
        _show_understood(() if only else results.provenance.get("understood", ()))
    warn(results.warnings)


def _show_tables(results: ResultRecord, section: Section) -> None:
    is_summary = section.block.get("use") == "summary"
    repeated = _REPEATED[results.horizon > 1] if is_summary else ()
    asked = section.block.get("outputs") or ()
    details = [name for name, each in results.outputs.items() if each.detail and name not in asked]
    for key, table in section.tables.items():
        look = section.looks[key]
        if look.chart_data or key in repeated or (is_summary and _is_empty_budget(table)):
            continue
        shown = table
        if is_summary and key != "thresholds":
            shown = table[~table["output"].isin(details)]
        if results.years == 1 and is_summary:
            shown = shown.drop(columns="years", errors="ignore")
        if len(shown):
            _show_worded(results, shown, look)


def _is_empty_budget(table: pd.DataFrame) -> bool:
    return "source" in table and set(table["source"]) <= {"(unexplained)", "(total)"}


def _show_worded(results: ResultRecord, table: pd.DataFrame, look: Table) -> None:
    """Head the columns as the report does, but keep the study's names, which the user types."""
    own = {*results.outputs, *(item["name"] for item in results.inputs)} - look.headings.keys()

    def heading(name: str) -> str:
        return name if name in own else column_heading(name, look.headings)

    grid = cells.grid(table, look, results.outputs, _MOST_ROWS)
    say(f"\n{look.title}", "bold")
    _show_grid(replace(grid, header=[heading(name) for name in grid.header]))
    if look.reading:
        say(with_headings(look.reading, table.columns, heading), "dim")


def _show_matrix(best: BestEstimates) -> None:
    matrix = best.matrix(best.outputs[0])
    heading, grid = matrix_text(best.record, matrix, errors=True)
    # The name tells apart the plants of a portfolio, whose outputs are described alike.
    say(f"\n{heading}: {', '.join(filter(None, [matrix.output, best.scenario]))}", "bold")
    _show_grid(grid)
    say(matrix_note(best.record, matrix), "dim")
    for sentence in gross_energy_warnings(best):
        say(sentence, "yellow")
    if compared := before_and_after(best, matrix.output):
        say(f"\n{compared[0]}", "bold")
        _show_grid(compared[1])


def _show_understood(summaries: Iterable[str]) -> None:
    for summary in summaries:
        say(f"Read {summary}", "dim")


def _show_grid(grid: cells.Grid) -> None:
    show_table(grid.header, grid.rows, grid.numeric, wrap=False)
    if grid.hidden:
        say(f"and {grid.hidden:,} more rows")


def show_check(check: Check, years: int) -> None:
    main = {name: output for name, output in check.outputs.items() if not output.detail}
    _show_understood(check.understood)
    span = f", on average over its {years} years" if years > 1 else ""
    say(f"The study is valid. Its central run gives{span}:" if main else "The study is valid.")
    rows = [(name, format_quantity(check.central[name], out.unit)) for name, out in main.items()]
    show_table(["", ""], rows)
    if check.effects is not None:
        effects = check.effects[check.effects["output"].isin(list(main))]
        effects = effects[effects["low"] != effects["high"]]
        say("\nOutputs with one input at its 5th (low) and 95th (high) percentile", "bold")
        _show_grid(cells.grid(effects, Table("", quantities=("low", "high")), main, len(effects)))
    if check.outputs:
        say(
            f"Estimated time for {check.runs:,} runs on {check.workers} worker(s): "
            f"{format_duration(check.seconds)}, if nothing is cached."
            + (f" That leaves out {listed(check.untimed)}." if check.untimed else "")
        )
    warn(check.warnings)
