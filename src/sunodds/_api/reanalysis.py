"""Applies an analyzer to runs that exist already: stored results, or a table."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._analysis.apply import apply, check_requests, slow_runs, slow_runs_notice
from sunodds._api.folder import EditedRuns
from sunodds._api.notebook import progress_shown
from sunodds._api.results import Results, chain_of, load, record_of, results_of
from sunodds._api.study import Study
from sunodds._api.table_source import from_table
from sunodds._base.errors import InputError
from sunodds._results.record import ResultRecord
from sunodds._results.run_set import stored_run_set
from sunodds._study.requests import Request
from sunodds._study.table_columns import GIVE_P_VALUES, unknown_direction
from sunodds.hookspecs import Progress

_NO_MODELS = (
    "These runs were read from a table, which brings no models along. An analysis that needs "
    "them takes a results folder whose runs.csv is unedited."
)


def analyze(
    source: Results | pd.DataFrame | str | os.PathLike[str], use: str | type, /, **options: Any
) -> Results:
    """Apply an analyzer, and return results that include it. Nothing is written.

    Only slow runs that the analyzer makes are stored, in the cache of the results' folder.

    Parameters
    ----------
    source
        Results, a results folder, a CSV or xlsx file, or a DataFrame with a row for each run.
    use
        The analyzer's name, as `sunodds plugins` lists it, or its class.
    **options
        The analyzer's options, with `name` and `outputs`. For a table, `inputs` lists the columns
        that are inputs (by default the numbers and repeating labels that `outputs` leaves),
        `better` says which way its results are better, as `{"lcoe": "lower"}`, and `format`
        settles its reading. A study's `runs.csv` or `results.xlsx` keeps what the study knew.

    Returns
    -------
    Results
        The source's runs and analyses, with this one added.
    """
    with progress_shown(None) as progress:
        return analyze_aloud(source, use, options, lambda _: None, progress)


def analyze_aloud(
    source: Results | pd.DataFrame | str | os.PathLike[str],
    use: str | type,
    options: dict[str, Any],
    tell: Callable[[str], None],
    progress: Callable[[Progress], None] | None = None,
) -> Results:
    """`tell` hears of slow runs before they start."""
    if not isinstance(source, Results | pd.DataFrame):
        path = Path(source)
        source = _open(path) if path.is_dir() or path.name == "results.json" else path
    warnings: list[str] = []
    if isinstance(source, Results):
        warnings += _unstated_directions(record_of(source)) if use in GIVE_P_VALUES else []
    else:
        found = from_table(source, use, options)
        if isinstance(found, Study):
            return found.run()
        source, options = found
    request = Request.of({"use": use, **options}, "analysis")
    record = record_of(source)
    chain = functools.cache(functools.partial(chain_of, source, progress=progress))
    run_set = stored_run_set(record, chain, warnings)
    try:
        check_requests(run_set, [request])
        if runs := slow_runs(run_set, request):
            tell(slow_runs_notice(request, runs))
        section, of_analysis = apply(run_set, request)
    except InputError as error:
        if record.sources and chain.cache_info().currsize:
            raise InputError(*error.problems, _NO_MODELS) from error
        raise
    record.warnings = list(dict.fromkeys([*record.warnings, *warnings, *of_analysis]))
    files = record.provenance["files"] | run_set.locator.named_hashes()
    record.provenance = record.provenance | {"files": files}
    record.sections = record.sections | {request.name: section}
    return results_of(record)


def _open(folder: Path) -> Results | Path:
    """Return the stored results; or their table of runs, if that has been edited."""
    try:
        return load(folder)
    except EditedRuns as edited:
        return edited.path


def _unstated_directions(record: ResultRecord) -> list[str]:
    """Results of a table may have been stored by an analysis to which direction meant nothing."""
    sampler = record.provenance["study"].get("sampler") or {}
    if record.design.kind != "table" or "better" in sampler or "file" not in sampler:
        return []
    given = next(iter(record.scenarios.values())).outputs[-1]
    return unknown_direction([name for name in given if record.outputs[name].better == "higher"])
