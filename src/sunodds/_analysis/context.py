"""What an analyzer gets to see."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from sunodds._analysis.layout import chance_of_undrawn_values, rare_values, stratified_columns
from sunodds._analysis.lives import SimulatedLives
from sunodds._analysis.scenario_runs import ScenarioRuns, good_rows, run_means
from sunodds._base.activity import watcher
from sunodds._base.arrays import Column, Floats
from sunodds._base.errors import InputError, suggest
from sunodds._contracts.component import Context
from sunodds._contracts.declaration import Output
from sunodds._contracts.lives import Lives
from sunodds._contracts.sampler import Design
from sunodds._inputs.build import as_entry, build_input
from sunodds._inputs.input import Input
from sunodds._inputs.rare import RareValues
from sunodds._inputs.space import InputSpace
from sunodds._running.chain import Chain
from sunodds.stats import Estimate, Layout, UndefinedAsWorst, exceedances, periods
from sunodds.stats._pooled_years import YearlyDraws

T = TypeVar("T")


@dataclass(kw_only=True)
class AnalysisContext(Context):
    """This context gives an analyzer the runs of one scenario, with their inputs and outputs.

    Most analyzers need only `outputs`, `sample` and `layout`. A good run is one in which no year
    failed. A fair draw is a run whose inputs were drawn at random from their distributions.

    An analyzer that is not `per_scenario` gets the first scenario, and reaches the others
    through `of_scenario`.

    Attributes
    ----------
    runs
        Every row, failed ones too, with `run`, `status`, `message` and `year`. It has no rows
        when `Analyzer.check` is called.
    space, design
        The inputs with their correlations, and how the runs were laid out.
    outputs
        The outputs to analyse.
    all_outputs
        Every output of the scenario. In `check`, those that a model does not declare are missing.
    life_outputs
        Outputs to analyse that need all years of a run, where only one was simulated. They are not
        in `runs`; `chain.evaluate` gives them.
    undefined
        Outputs to analyse that are NaN in some good runs, in which they do not exist. They are not
        in `outputs`. Never leave those runs out: see `stats.UndefinedAsWorst`.
    central
        The central run's outputs, averaged over the years. Those of a stochastic model, and
        all if the run failed, are missing.
    horizon
        The years that each run was simulated for: all of `space.years`, or 1 where a slow model
        simulated one year of each run.
    table
        The `table` sampler's table as `read_table` gave it, a row for each run; otherwise None.
    seed, scenario
        The study's seed, and the name of this scenario.
    scenarios
        The constants of each scenario by name; one named "" if the study has none.
    """

    runs: pd.DataFrame
    space: InputSpace
    outputs: Mapping[str, Output]
    all_outputs: Mapping[str, Output]
    life_outputs: Mapping[str, Output] = field(default_factory=dict)
    undefined: Mapping[str, Output] = field(default_factory=dict)
    design: Design
    central: Mapping[str, float] = field(default_factory=dict)
    horizon: int = 1
    seed: int = 0
    scenario: str = ""
    scenarios: Mapping[str, Mapping[str, float | str]] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    _chain: Callable[[], Chain]
    _of_scenario: Callable[[str], AnalysisContext]
    _supplied_lives: Callable[[Sequence[str]], Lives]
    _earlier: Mapping[str, Mapping[str, pd.DataFrame]] = field(default_factory=dict)
    _outputs_known: bool = True

    def __post_init__(self) -> None:
        self._others: dict[str, AnalysisContext] = {}
        self._years: dict[str, Column] = {}

    @functools.cached_property
    def _scenario_runs(self) -> ScenarioRuns:
        """`RunSet` puts those of all scenarios here. A copy with other fields has its own."""
        return ScenarioRuns(self.runs, [self.scenario], self.inputs, self.horizon)

    @property
    def inputs(self) -> Mapping[str, Input]:
        """The uncertain inputs."""
        return self.space.inputs

    @functools.cached_property
    def chain(self) -> Chain:
        """The scenario's models. Stored results rebuild them, which can raise InputError."""
        return self._chain()

    def of_scenario(self, name: str) -> AnalysisContext:
        """Reach another scenario's runs. Equal run numbers share their random numbers.

        Parameters
        ----------
        name
            A key of `scenarios`.

        Returns
        -------
        AnalysisContext
            That scenario's context. Its warnings join this one's.
        """
        if name not in self._others:
            self._others[name] = self._of_scenario(name)
        return self._others[name]

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        """Do work on the inputs only once, and reuse it in all scenarios with the same good runs.

        Parameters
        ----------
        key
            Names the work, with the options that it depends on, such as (MyFit, degree).
        make
            A function that does the work. It may read the runs' inputs, but must not read any
            output or any constant of the scenario.

        Returns
        -------
        object
            What `make` returned, here or in an earlier scenario. Do not change it.
        """
        if key not in self._shared:
            self._shared[key] = make()
        return cast("T", self._shared[key])

    @functools.cached_property
    def _shared(self) -> dict[Hashable, Any]:
        return self._scenario_runs.shared(self.scenario)

    def earlier_tables(self, analysis: str) -> dict[str, pd.DataFrame]:
        """Get the tables of an analysis that comes before this one, to build on its results.

        Parameters
        ----------
        analysis
            Its name, which is by default its `use`.

        Returns
        -------
        dict
            Its tables by name, with this scenario's rows. There are none before the study has run.

        Raises
        ------
        InputError
            If no such analysis comes before.
        """
        if analysis not in self._earlier:
            raise InputError(
                f"no analysis {analysis} comes before this one. List it first under [[analyses]]."
            )
        return {
            name: table[table["scenario"] == self.scenario] if "scenario" in table else table
            for name, table in self._earlier[analysis].items()
        }

    def output(self, name: str) -> Output:
        """Look up an output that one of the analyzer's options names.

        Parameters
        ----------
        name
            The name as the user wrote it.

        Returns
        -------
        Output
            Its unit, range and direction.

        Raises
        ------
        InputError
            If the runs have no such output, or it does not exist in some of them.
        """
        if name in self.life_outputs:
            raise InputError(
                f'{name} needs all years of each run. Set simulate_years = "all", or use the '
                "surrogate's figures."
            )
        if name in self.all_outputs and self.good_rows[name].isna().any():
            raise InputError(
                f"{name} does not exist in some runs, and the others alone would mislead. Choose "
                f"another output, or fill the gaps with where(exists({name}), {name}, ...)."
            )
        if name not in self.all_outputs and self._outputs_known:
            raise InputError(f"there is no output {name}. {suggest(name, self.all_outputs)}")
        return self.all_outputs.get(name, Output())

    def build_input(self, name: str, entry: Any) -> Input:
        """Build a distribution that one of the analyzer's options describes, such as a prior.

        Parameters
        ----------
        name
            What it is the distribution of.
        entry
            A table as under `[inputs]`, or a frozen `scipy.stats` distribution.

        Returns
        -------
        Input
            It does not join the study's inputs.
        """
        try:
            return build_input(name, as_entry(entry), self, None)
        except InputError as error:
            raise InputError(*(text.removeprefix("inputs.") for text in error.problems)) from None

    def show_progress(self, done: int, total: int, what: str = "runs") -> None:
        """Tell the command line how far a long analysis of this scenario has come.

        Slow runs need no such call, since the chain reports them.

        Parameters
        ----------
        done, total
            The work that is done, and the most that there will be.
        what
            The word for what they count, such as "trials".
        """
        names, state = list(self.scenarios) or [self.scenario], f"{done:,}/{total:,} {what}"
        before = names.index(self.scenario)
        if len(names) > 1:
            state = f"{before:,}/{len(names):,} scenarios, then {state}"
        watcher().advance((before + min(done / max(total, 1), 1)) / len(names), state, at_most=True)

    def generator(self, *stream: int) -> np.random.Generator:
        """Get random numbers that follow from the study's seed, the same in every scenario.

        Parameters
        ----------
        *stream
            Whole numbers that choose a stream; different ones are independent.

        Returns
        -------
        numpy.random.Generator
            The stream's generator, at its start.
        """
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(3, *stream)))

    @functools.cached_property
    def good_rows(self) -> pd.DataFrame:
        """The rows of the runs in which no year failed."""
        is_whole = self.shared("all good", lambda: good_rows(self.runs) is self.runs)
        return self.runs if is_whole else good_rows(self.runs)

    @functools.cached_property
    def by_run(self) -> pd.DataFrame:
        """One row for each good run, indexed by its number, with the mean over its years.

        Labels that change from year to year have no mean, and are left out.
        """
        ready = self._scenario_runs.by_run(self.scenario)
        return run_means(self.good_rows, self.horizon) if ready is None else ready

    @functools.cached_property
    def sample(self) -> pd.DataFrame:
        """The rows of `by_run` that are fair draws. Estimate means and P-values from these."""
        return self.by_run if self._is_fair.all() else self.by_run[self._is_fair]

    @functools.cached_property
    def layout(self) -> Layout:
        """How `sample` was drawn, for the estimators of `sunodds.stats`."""
        return self.shared(Layout, self._find_layout)

    def _find_layout(self) -> Layout:
        design = self.design
        draw = (self.sample.index.to_numpy() - 1) // design.block
        drawn = int(design.is_draw(self.runs["run"].to_numpy()[:: self.horizon]).sum())
        return Layout(
            design.scheme,
            draw % design.replicates if design.replicates > 1 else None,
            stratified_columns(self.space, self.sample, self.by_year),
            missing=drawn - len(self.sample),
            failed=drawn - len(self.sample),
            undrawn=chance_of_undrawn_values(self.rare_values, self.inputs, self.horizon),
        )

    def p_values(
        self,
        name: str,
        p: Sequence[float],
        period: tuple[int, int] | None = None,
        *,
        pool_years: bool = True,
    ) -> list[Estimate]:
        """Estimate P-values of an output's mean over a period, from the fair draws.

        Parameters
        ----------
        name
            The output.
        p
            The probabilities in percent.
        period
            Its first and last year; by default all years of the runs.
        pool_years
            For a single year, use the yearly inputs' draws of all years. That takes out most of
            the chance differences between years, and keeps the real ones.

        Returns
        -------
        list of Estimate
            Each P-value and its 95% interval, in the output's unit. The value is NaN if there
            is no good run, or if it lies among runs in which the output does not exist.
        """
        [(first, last)] = periods(self.horizon, [period or (1, self.horizon)])
        better = (self.all_outputs.get(name) or self.output(name)).better
        years = self.by_year(name).astype(float, copy=False)
        own = years[:, first - 1 : last]
        # Lasting values stay exact, since their differences are all 0.
        ranked = UndefinedAsWorst(own[:, 0] + (own - own[:, :1]).mean(axis=1), better)
        found = [ranked.known(each) for each in exceedances(ranked.values, p, better, self.layout)]
        pooled = self._pooled_years(name, tuple(p)) if first == last and pool_years else None
        if pooled is None:
            return found
        # The interval stays that of the year's own runs. An open end comes first, and stays NaN.
        return [
            Estimate(value, min(each.low, value), max(each.high, value))
            for value, each in zip(pooled[first - 1].tolist(), found, strict=True)
        ]

    def lives(self, names: Sequence[str]) -> Lives:
        """Get whole lives of some outputs, for quantities that depend on the order of the years.

        They come from the runs. If the design is adaptive, or only one year of each run was
        simulated, they come from the surrogate.

        Parameters
        ----------
        names
            The outputs, which may be among `life_outputs`.

        Returns
        -------
        Lives
            Estimators whose intervals count the surrogate's error too.

        Raises
        ------
        InputError
            If the runs hold no whole lives, and the surrogate cannot be trusted to supply them.
        """
        if not self.design.is_adaptive:
            self.require_draws()
        for name in [name for name in names if name not in self.life_outputs]:
            self.output(name)
        if self.design.is_adaptive or self.horizon < self.space.years:
            return self._supplied_lives(names)
        if self.sample.empty:
            raise InputError("no successful run is a random draw of the inputs. Fix the failures.")
        values = {name: self.by_year(name).astype(float) for name in names}
        better = {name: self.output(name).better for name in names}
        return SimulatedLives(values, better, self.layout, self.p_values)

    def by_year(self, name: str) -> Column:
        """Get a column of the runs of `sample`, year by year.

        Parameters
        ----------
        name
            An input, an output or "year".

        Returns
        -------
        numpy.ndarray
            A row for each run and a column for each of `horizon` years. Do not change it.
        """
        years = self._years.get(name)
        if years is None:
            years = self._scenario_runs.good_column(self.scenario, name).reshape(-1, self.horizon)
            if self._is_fair.all():
                self._years[name] = years
            else:
                years = years[self._is_fair]
        return years

    @functools.cached_property
    def _is_fair(self) -> Column:
        return self.shared("fair", lambda: self.design.is_draw(self.by_run.index))

    @functools.cached_property
    def _yearly_draws(self) -> YearlyDraws:
        # Nothing says that a table's column is drawn alike in every year.
        yearly = [name for name, item in self.inputs.items() if item.per_year and item.spec]
        return self.shared(
            YearlyDraws, lambda: YearlyDraws(map(self.by_year, yearly), self.horizon)
        )

    @functools.cached_property
    def _pooled(self) -> dict[tuple[str, tuple[float, ...]], Floats | None]:
        return {}

    def _pooled_years(self, name: str, p: tuple[float, ...]) -> Floats | None:
        if (name, p) not in self._pooled:
            values, better = self.by_year(name).astype(float), self.all_outputs[name].better
            levels = [1 - each / 100 if better == "higher" else each / 100 for each in p]
            known = np.isfinite(values).all()
            self._pooled[name, p] = self._yearly_draws.quantiles(values, levels) if known else None
        return self._pooled[name, p]

    @functools.cached_property
    def rare_values(self) -> list[RareValues]:
        """The inputs' values that the good runs hold seldom or never; see `Input.rare_values`.

        Only fair draws count, or in a design without any, the first and last run of each block. An
        input that is only a column of a given table has no other values than those in it.
        """
        return list(self.shared(RareValues, self._find_rare_values))

    def _find_rare_values(self) -> list[RareValues]:
        return rare_values(self.runs, self.good_rows, self.inputs, self.design, self.horizon)

    def require_draws(self) -> None:
        """Refuse a study whose runs are not a random sample, such as a screening design.

        Call it in `Analyzer.check` if the analysis takes means or P-values of the runs.

        Raises
        ------
        InputError
            If the design has no fair draws.
        """
        if self.design.is_adaptive:
            raise InputError(
                "the runs were aimed, not drawn at random, so their statistics would "
                "mislead. The analysis `surrogate` gives P-values and drivers from them. For this "
                'one, set the sampler to use = "lhs".'
            )
        if not self.design.draws:
            raise InputError(
                f"the runs of the {self.design.kind} sampler are not a random sample, so their "
                'statistics would mislead. Set the sampler to use = "lhs".'
            )
