"""A scenario's models, for analyzers and programs that need more runs."""

import contextlib
import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, suggest
from sunodds._base.profiles import Profiles, gathered, selected
from sunodds._contracts.batch import Batch, as_column
from sunodds._running.cache import Cache
from sunodds._running.rows import Rows
from sunodds._running.runner import Runner, StandIn
from sunodds._running.series_flow import fetch
from sunodds._study.link import Columns
from sunodds._study.stage import Stage
from sunodds._study.wiring import Scenario
from sunodds.hookspecs import Progress


@dataclass(frozen=True)
class Opening:
    """What `Chain.open` uses unless it is told otherwise. `folder` is that of the results."""

    folder: Path | None = None
    progress: Callable[[Progress], None] | None = None


class Chain:
    """A chain lets you run the models of one scenario again, on input values of your choice.

    Get it from `Results.chain` or `AnalysisContext.chain`. Do not build one yourself.

    Attributes
    ----------
    stages : tuple of Stage
        The models in order; none if the runs were made elsewhere.
    """

    def __init__(
        self, scenario: Scenario, runner: Runner | None = None, opening: Opening | None = None
    ) -> None:
        self.stages = tuple(link.stage for link in scenario.links)
        self._scenario = scenario
        self._runner = runner
        self._opening = opening or Opening()

    @contextlib.contextmanager
    def open(
        self,
        *,
        workers: int | None = None,
        cache: str | os.PathLike[str] | None = None,
        progress: Callable[[Progress], None] | None = None,
        max_runs: int | None = None,
    ) -> Iterator[Self]:
        """Keep the workers and the run cache open for many calls, in a `with` block.

        Outside such a block, each call starts its own workers and stores nothing. While a study
        runs, its chains are open already, with the study's workers, cache and progress.

        Parameters
        ----------
        workers
            Processes for slow models; by default one for each core.
        cache
            The folder whose `cache.sqlite` gives and takes slow runs. By default it is that of the
            results, if they have one that can be written to.
        progress
            Called as slow runs finish.
        max_runs
            The most slow runs that the block will make. Progress then counts towards this number,
            and does not start again at each call. It is not enforced as a limit.

        Yields
        ------
        Chain
            This chain.
        """
        with contextlib.ExitStack() as stack:
            if self._runner is None:
                folder, stored = self._open_cache(cache, stack)
                self._runner = Runner(
                    workers=workers,
                    cache=stored,
                    folder=folder,
                    progress=progress or self._opening.progress,
                )
                stack.callback(setattr, self, "_runner", None)
                stack.enter_context(self._runner).report_batches = False
            else:
                stored = None
            if max_runs:
                stack.enter_context(self._runner.counting_to(max_runs))
            yield self
            if stored:
                stored.forget_failures()

    def _open_cache(
        self, named: str | os.PathLike[str] | None, stack: contextlib.ExitStack
    ) -> tuple[Path | None, Cache | None]:
        folder = self._opening.folder if named is None else Path(named)
        if folder is None or not any(stage.declaration.slow for stage in self.stages):
            return None, None
        try:
            if not folder.is_dir():
                raise InputError(f"there is no folder {folder} for the cache. Make it first.")
            return folder, stack.enter_context(contextlib.closing(Cache(folder / "cache.sqlite")))
        except InputError:
            if named is None:
                return None, None
            raise

    def evaluate(
        self,
        table: pd.DataFrame,
        stand_ins: Mapping[Stage, StandIn] | None = None,
        *,
        stages: Collection[Stage] | None = None,
    ) -> pd.DataFrame:
        """Run the models on input values of your choice.

        Parameters
        ----------
        table
            A column for each input, in its unit. `run` (1, 2, ... if absent) and `year` (1 if
            absent) choose the random stream. A column named like a constant of the scenario
            overrides it.
        stand_ins
            Functions that replace stages. Each maps `run`, `year` and the stage's parameters,
            for the rows that have not failed, to its outputs. If a later model reads one of the
            stage's series, the function gives its `Profiles` too, which are scaled to the series'
            total. Parameters that need a series are not passed to it.
        stages
            Run only these. They must include every model whose outputs or series they read.

        Returns
        -------
        pandas.DataFrame
            The table with `status`, `message` and the outputs, which are NaN in a failed row.
        """
        rows = self._rows(table)
        with self._running() as runner:
            for position, stage in enumerate(self.stages):
                if stages is None or stage in stages:
                    only = slice(position, position + 1)
                    runner.evaluate([rows], links=only, stand_ins=stand_ins)
        return runs_table([rows], scenarios=False, years=True)

    def series(self, name: str, table: pd.DataFrame, stage: Stage | None = None) -> Profiles:
        """Work out a time series for some runs, since results do not keep series.

        An hourly year takes 70 kB of memory for each row.

        Parameters
        ----------
        name
            Such as "power_kw".
        table
            As for `evaluate`, such as some rows of the runs.
        stage
            The model that gives it; by default the last that does.

        Returns
        -------
        Profiles
            The series of each row, as later models get it. A row that failed has none.
        """
        givers = [each for each in self.stages if name in each.series]
        stage = stage or (givers[-1] if givers else None)
        rows = self._rows(table)
        rows.asked = frozenset([name])
        with self._running() as runner:
            runner.evaluate([rows], links=slice(stage and self.stages.index(stage) + 1))
            if name not in rows.series:
                hint = suggest(name, rows.series, otherwise="`sunodds describe` lists a model's.")
                raise InputError(f"no model gives the series {name}. {hint}")
            part, found = fetch(rows, [name], slice(0, rows.size))
        good = np.flatnonzero(part.ok)
        return gathered(rows.size, [(good, selected(found[name], good))])

    def batch(self, stage: Stage, table: pd.DataFrame) -> Batch:
        """Build what a model is given for some runs, like `Stage.batch` but with its time series.

        Parameters
        ----------
        stage
            One of `stages`. If it reads a series, the models before it are run.
        table
            Rows of the runs that did not fail.

        Returns
        -------
        Batch
            The argument for `stage.prepared().evaluate`.
        """
        position = self.stages.index(stage)
        batch, link = stage.batch(table), self._scenario.links[position]
        if link.series_taken:
            rows = self._rows(table)
            with self._running() as runner:
                runner.evaluate([rows], links=slice(position))
                part, series = fetch(rows, link.series_taken, slice(0, rows.size))
            if part.failures:
                raise InputError(f"a run could not be repeated: {min(part.failures.values())}")
            batch.values, batch.series = link.values_and_series(rows.columns, series)
        return batch

    def _running(self) -> contextlib.AbstractContextManager[Runner]:
        return contextlib.nullcontext(self._runner) if self._runner else Runner()

    def _rows(self, table: pd.DataFrame) -> Rows:
        outputs = {name for stage in self.stages for name in stage.outputs}
        dropped = {"status", "message", "scenario", *outputs}
        columns = {name: as_column(table[name]) for name in table.columns if name not in dropped}
        columns["run"] = np.asarray(table.get("run", np.arange(1, len(table) + 1)))
        columns["year"] = np.asarray(table.get("year", np.ones(len(table), dtype=int)))
        return Rows(self._scenario, columns)

    def unscaled_outputs(self, stage: Stage, table: Columns) -> dict[str, Column]:
        """Get a stage's outputs as its model gave them, in order to fit a surrogate to them.

        The runs hold the outputs of a weather-driven model after they were scaled for the
        uncertainty of the weather record. `evaluate` scales the outputs of `stand_ins` in the same
        way, so a surrogate that was fitted to the runs' own columns would be scaled twice.

        Parameters
        ----------
        stage
            One of `stages`.
        table
            Rows of the runs, with the inputs and the stage's outputs.

        Returns
        -------
        dict
            A column for each of the stage's outputs that the table has, in the output's unit.
        """
        position = self.stages.index(stage)
        columns = {name: np.asarray(table[name]) for name in map(str, table)}
        found = {name: columns[name] for name in stage.outputs if name in columns}
        link = self._scenario.links[position]
        if link.record or link.ground:
            with self._running() as runner:
                found |= runner.scaled(self._scenario, position, columns, direction=-1)
        return found

    def recorded_year_runs(self, stage: Stage) -> pd.DataFrame:
        """Get the central run repeated on each recorded year of a stage's weather.

        The study makes these runs to find the uncertainty of the weather record, so they cost
        nothing more while it runs.

        Parameters
        ----------
        stage
            One of `stages`.

        Returns
        -------
        pandas.DataFrame
            The central inputs and the outputs up to this stage, with a row for each recorded year
            on which it works. It is empty if the stage's outputs are not scaled for a record.
        """
        position = self.stages.index(stage)
        if not self._scenario.links[position].record:
            return pd.DataFrame()
        with self._running() as runner:
            scaling = runner.scaling(self._scenario, position)
        return pd.DataFrame(dict(scaling.runs) if scaling else {})


def runs_table(tables: Sequence[Rows], *, scenarios: bool, years: bool) -> pd.DataFrame:
    """Join the tables. A failed row keeps its inputs and has no outputs."""
    ok = np.concatenate([table.ok for table in tables])
    all_ok = ok.all()
    messages = np.full(len(ok), "", dtype=object)
    offset = 0
    for table in tables:
        for index, message in table.failures.items():
            messages[offset + index] = message.encode(errors="replace").decode().replace("\0", "")
        offset += table.size
    outputs = {name for table in tables for link in table.scenario.links for name in link.outputs}

    def joined(name: str) -> Column:
        parts = [t.columns.get(name, np.broadcast_to(math.nan, t.size)) for t in tables]
        # Unlike an input, an output is this run's alone, and a copy would double its memory.
        if name in outputs and len(parts) == 1 and parts[0].flags.owndata and all_ok:
            return parts[0]
        column = np.concatenate(parts)
        if name in outputs:
            column[~ok] = math.nan
        return column

    frame = {
        "run": joined("run"),
        "status": np.array(["failed", "ok"], dtype=object)[ok.astype(int)],
        "message": messages,
    }
    if scenarios:
        names = np.array([table.scenario.name for table in tables], dtype=object)
        frame["scenario"] = np.repeat(names, [table.size for table in tables])
    for name in dict.fromkeys(name for table in tables for name in table.columns):
        if name != "run" and (years or name != "year"):
            frame[name] = joined(name)
    # A frame of many separate columns is slow to extend, and pandas warns of it.
    return pd.DataFrame(frame, copy=len(frame) > 50)
