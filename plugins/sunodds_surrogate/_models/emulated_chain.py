"""A chain whose slow models are emulated, and whose cheap ones run exactly."""

import functools
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from sunodds import AnalysisContext, InputError, Profiles, Stage
from sunodds_surrogate._columns import Columns, Floats, Integers, as_columns, varies
from sunodds_surrogate._fitting.validation import variance_within
from sunodds_surrogate._models.plant import NOISE, Plant, random_outputs
from sunodds_surrogate._models.shapes import MOST_MISFIT, Shapes, misfit, runs_with_shapes
from sunodds_surrogate._models.stand_in import StandIn, Training

Adjust = Callable[[str, Floats, Integers], Floats]
"""Changes the predictions of the named output, which are for these rows of the table."""

_WHOLE_LIVES = "it comes from a slow model that reads all years at once. Use the direct figures."
_ALL_YEARS = 'Use the direct figures, with simulate_years = "all" for a life.'
_UNTRACED_SERIES = f"it comes from a slow model that reads a series of random years. {_ALL_YEARS}"

Pick = Callable[[Shapes, Integers, Columns, Floats], Integers]
"""Chooses a run's series for these rows of the table, given their parameters and totals."""


def _nearest(shapes: Shapes, _: Integers, given: Columns, totals: Floats) -> Integers:
    return shapes.nearest(given, totals)


class EmulatedChain(Plant):
    """The study's chain of models, with a stand-in for each slow one.

    `probe` is a sample of whole lives, which shows what the slow models will be asked.
    """

    def __init__(self, context: AnalysisContext, training: Training, probe: Columns) -> None:
        super().__init__(context)
        self._chain = context.chain
        self._training = training
        self._given = [*context.inputs, "year", *context.scenarios.get(context.scenario, {})]
        self._slow = [stage for stage in self._chain.stages if stage.declaration.slow]
        self._stand_ins: dict[Stage, StandIn] = {}
        self._reads_inputs: set[Stage] = set()
        unusable = random_outputs(self._chain.stages, only_slow=True)
        self.doubts = {name: NOISE for name in self.outputs if name in unusable}
        self.noisy = random_outputs(self._chain.stages)
        # A fit sees one year's parameters, which do not decide what a model of whole lives gives.
        lifelong: set[str] = set()
        for stage in self._chain.stages if self.years > 1 else ():
            takes_lives = stage.declaration.slow and stage.declaration.whole_lives
            if takes_lives or stage.reads(lifelong) & lifelong:
                lifelong |= set(stage.outputs)
        self.doubts |= {name: _WHOLE_LIVES for name in self.outputs if name in lifelong}
        self._shaped = runs_with_shapes(len(training.rows["run"]), context.horizon)
        self._shapes = {stage: self._shapes_of(stage) for stage in self._slow}
        for stage in self._slow:
            if not (stage.declaration.stochastic or lifelong & set(stage.outputs)):
                self._emulate(stage, probe)
        self._find_sources(probe)
        self._rate_cheap_outputs(context.horizon, probe)
        if any(self._shapes.values()):
            self._check_shapes(probe, context.warn)

    def evaluate(
        self, rows: Columns, draws: Integers | None = None, adjust: Adjust | None = None
    ) -> dict[str, Floats]:
        return self._lives_in(self._run(rows, functools.partial(self._answer, rows, draws, adjust)))

    def count_unexplained(self, failed: pd.DataFrame) -> int:
        # A run that failed in a model which runs exactly fails again when it is replayed.
        count = failed["run"].nunique()
        source = np.repeat(np.arange(len(failed)), count * self.years // len(failed))
        outputs = self.evaluate(self._as_lives(as_columns(failed[self._given]), source))
        return int((~np.isnan(list(outputs.values()))).all(axis=(0, 2)).sum())

    def _as_lives(self, rows: Columns, source: Integers) -> Columns:
        """Return the inputs of the rows at `source`, numbered as consecutive whole lives."""
        index = np.arange(len(source))
        lives = {name: rows[name][source] for name in self._given}
        return lives | {"run": index // self.years + 1, "year": index % self.years + 1}

    def _run(
        self,
        rows: Columns,
        answer: Callable[[Stage, Integers, Columns], dict[str, Floats]],
        pick: Pick = _nearest,
    ) -> pd.DataFrame:
        # Failed rows never reach a later model, so each row gets its own run number to find it by.
        first = (int(rows["run"][0]) - 1) * self.years + 1
        table = pd.DataFrame({**rows, "run": first + np.arange(len(rows["run"]))}, copy=False)

        def replaced(stage: Stage, given: Columns) -> dict[str, Floats | Profiles]:
            places = given["run"] - first
            found, series = answer(stage, places, given), {}
            for name, shapes in self._shapes[stage].items():
                totals = found.get(shapes.total, np.zeros(len(places)))
                series[name] = shapes.of(pick(shapes, places, given, totals))
            return {**found, **series}

        return self._chain.evaluate(table, {s: functools.partial(replaced, s) for s in self._slow})

    def _answer(
        self,
        rows: Columns,
        draws: Integers | None,
        adjust: Adjust | None,
        stage: Stage,
        places: Integers,
        given: Columns,
    ) -> dict[str, Floats]:
        """Return a slow stage's outputs for the `given` parameters, at these `places` of `rows`."""
        # No reported figure depends on the outputs that are not fitted, so any value will do.
        found = {name: np.full(len(places), self._training.rows[name][0]) for name in stage.outputs}
        if stand_in := self._stand_ins.get(stage):
            if stage in self._reads_inputs:
                given = {name: rows[name][places] for name in stand_in.variables}
            own = None if draws is None else draws[places]
            for name, values in stand_in.predict(given, len(places), own).items():
                found[name] = adjust(name, values, places) if adjust else values
        return found

    def _emulate(self, stage: Stage, probe: Columns) -> None:
        """Fit a stage to its parameters, or to the inputs behind them if those are fewer."""
        stages = self._chain.stages
        position = stages.index(stage)
        earlier = [name for each in stages[:position] for name in each.outputs]
        read = {name for later in stages[position + 1 :] for name in later.reads(stage.outputs)}
        outputs = {k: v for k, v in stage.outputs.items() if k in read or k in self.outputs}
        rows = self._training.rows
        read_from = ["run", *self._given, *earlier]
        columns: Columns = stage.parameters({k: rows[k] for k in read_from})
        places, asked = self._parameters_asked(stage, probe)
        behind = self._inputs_behind(stage)
        if behind is None and stage.series_read:
            self.doubts |= dict.fromkeys(self._following(stage.outputs), _UNTRACED_SERIES)
        elif behind is not None:
            inputs = [name for name in probe if name in behind and varies(probe[name])]
            # A series is no parameter that a fit could take, but the inputs behind it are.
            if stage.series_read or len(inputs) < sum(varies(asked[name]) for name in columns):
                self._reads_inputs.add(stage)
                columns = {name: rows[name] for name in inputs}
                asked = {name: probe[name][places] for name in inputs}
        simulated = replace(
            self._training, rows={**rows, **self._chain.unscaled_outputs(stage, rows)}
        )
        anchors = None
        if len(table := self._chain.recorded_year_runs(stage)):
            central = as_columns(table)
            as_fed = stage.parameters({k: central[k] for k in read_from})
            anchors = central if stage in self._reads_inputs else as_fed, central
        self._stand_ins[stage] = StandIn(columns, asked, outputs, simulated, anchors)

    def _following(self, names: Collection[str]) -> set[str]:
        """Return the reported outputs among these, and among those of the models that read them."""
        found = set(names)
        for stage in self._chain.stages:
            if stage.reads(found) & found:
                found |= set(stage.outputs)
        return found & self.outputs.keys()

    def _shapes_of(self, stage: Stage) -> dict[str, Shapes]:
        """Return those of a slow stage's series that a cheap model reads."""
        stages, found = self._chain.stages, {}
        position, offered = stages.index(stage), set(stage.series)
        lives = self.years > 1 and any(each.whole_lives for each in stages[: position + 1])
        chosen = np.arange(self.years) if lives else self._shaped
        for later in stages[position + 1 :]:
            for name in () if later.declaration.slow else offered.intersection(later.series_read):
                if name not in found:
                    runs = {key: column[chosen] for key, column in self._training.rows.items()}
                    found[name] = Shapes(self._chain, stage, name, runs)
                if lives or not found[name].is_scalable:
                    cause = f"it reads the series {name}, which no fit can supply. {_ALL_YEARS}"
                    self.doubts |= dict.fromkeys(self._following(later.outputs), cause)
            offered -= later.series.keys()
        return found

    def _check_shapes(self, probe: Columns, warn: Callable[[str], None]) -> None:
        """Give each run another's series in place of its own, and see how far the outputs move."""
        rows, shapes = self._training.rows, [s for x in self._shapes.values() for s in x.values()]
        if any(each.count != len(self._shaped) for each in shapes):
            return
        own = np.repeat(np.arange(len(self._shaped)), self.years)
        lives = self._as_lives(rows, self._shaped[own])
        simulated = {k: v for each in self._stand_ins.values() for k, v in each.values.items()}

        def actual(name: str, _: Floats, places: Integers) -> Floats:
            return np.asarray(simulated.get(name, rows[name])[self._shaped[own[places]]])

        def with_shapes(pick: Pick) -> dict[str, Floats]:
            answer = functools.partial(self._answer, lives, None, actual)
            return self._lives_in(self._run(lives, answer, pick))

        true = with_shapes(lambda _, places, __, ___: own[places])
        found = with_shapes(lambda s, at, given, totals: s.nearest(given, totals, own[at]))
        spread = self.evaluate({name: column[: 256 * self.years] for name, column in probe.items()})
        errors = {name: misfit(true[name], found[name], spread[name]) for name in self.outputs}
        for name in [name for name, error in errors.items() if error > MOST_MISFIT]:
            self.doubts.setdefault(
                name,
                "it depends on the shape of a slow model's series, which differs too much between "
                f"the runs for one to stand in for another. Raise sampler.n. {_ALL_YEARS}",
            )
        kept = {name: error for name, error in errors.items() if name not in self.doubts}
        if (worst := max(kept.values(), default=0)) > 1e-3:
            warn(
                "The surrogate gives each year the time series of the most similar run, scaled to "
                "that year's energy. In a test on the real runs, this moves "
                f"{max(kept, key=kept.__getitem__)} by {worst:.1%} of its standard deviation. The "
                "intervals do not include this error."
            )

    def _parameters_asked(self, stage: Stage, probe: Columns) -> tuple[Integers, Columns]:
        """Return the rows of the probe that reach a stage, and their parameters."""
        asked: dict[Stage, tuple[Integers, Columns]] = {}

        def answer(each: Stage, places: Integers, given: Columns) -> dict[str, Floats]:
            asked[each] = places, given
            return self._answer(probe, None, None, each, places, given)

        table = self._run(probe, answer)
        if stage not in asked:
            raise InputError(
                f"no run of the surrogate reaches {stage.name}. The first: {table['message'][0]}"
            )
        return asked[stage]

    def _inputs_behind(self, stage: Stage) -> Collection[str] | None:
        """Return the names that decide a stage's parameters; None if noise or other years do."""
        stages = self._chain.stages[: self._chain.stages.index(stage) + 1]
        names = [*self._given, *(name for each in stages for name in each.outputs)]
        behind = set(stage.outputs)
        for each in reversed(stages):
            names = [name for name in names if name not in each.outputs]
            if behind & set(each.outputs):
                if each.declaration.stochastic or each.whole_lives:
                    return None
                behind |= each.reads(names)
        return behind

    def _find_sources(self, probe: Columns) -> None:
        """Find the predictions that each output depends on, and pass their doubts on to it.

        Models read more than they use, so each prediction is perturbed to see what changes.
        """
        rows = {name: column[: 256 * self.years] for name, column in probe.items()}
        before = self.evaluate(rows)
        self.sources = {name: {} for name in self.outputs}
        for stand_in in self._stand_ins.values():
            self._adopt(stand_in)
        for stand_in in self._stand_ins.values():
            for perturbed in stand_in.outputs:
                after = self.evaluate(rows, adjust=functools.partial(self._perturb, perturbed))
                for name in self.outputs:
                    moves = (after[name] > before[name]) | (after[name] < before[name])
                    # An output that never exists cannot show what it depends on.
                    if moves.any() or np.isinf(before[name]).all():
                        self.sources[name][perturbed] = stand_in
        for name, sources in self.sources.items():
            for source, stand_in in sources.items():
                if source in stand_in.doubts:
                    self.doubts.setdefault(name, stand_in.doubts[source])

    def _perturb(self, perturbed: str, name: str, values: Floats, places: Integers) -> Floats:
        if name != perturbed:
            return values
        real = self._training.rows[name]
        return np.asarray(real[(places + 1) % len(real)] if varies(real) else values * 1.001 + 1e-9)

    def _rate_cheap_outputs(self, horizon: int, probe: Columns) -> None:
        """Rate the outputs of cheap models, by feeding them the held-out predictions."""
        rows = self._training.rows
        names = [
            name
            for name in self.outputs
            if name in rows and name not in self.held_out and self.sources[name]
        ]
        if not names:
            return
        # A model may need whole lives, so a single simulated year stands for all of its life.
        copies = self.years // horizon
        count = min(len(rows["run"]), max(4096 // self.years, 32) * horizon)
        source = np.repeat(np.arange(count), copies)
        lives = self._as_lives(rows, source)
        held_out = {k: v for each in self._stand_ins.values() for k, v in each.held_out.items()}
        simulated = {k: v for each in self._stand_ins.values() for k, v in each.values.items()}
        fitted: dict[str, Floats] = {}

        def actual(name: str, values: Floats, places: Integers) -> Floats:
            fitted[name] = np.full(len(source), np.nan)
            fitted[name][places] = values
            return np.asarray(simulated.get(name, rows[name])[source[places]])

        def predicted(name: str, values: Floats, places: Integers) -> Floats:
            # The difference carries on the error of an earlier slow model.
            return np.asarray(held_out[name][source[places]] + values - fitted[name][places])

        true, found = self.evaluate(lives, adjust=actual), self.evaluate(lives, adjust=predicted)
        own = lives["year"] == rows["year"][source]
        for name in names:
            if all(each.method(k) != "none" for k, each in self.sources[name].items()):
                typical = np.max([each.typical for each in self.sources[name].values()], axis=0)
                pairs = true[name].ravel()[own], found[name].ravel()[own]
                self._record(name, *pairs, typical[source[own]])
        for name, values in self.evaluate(probe).items() if self._training.aimed else ():
            if name in names and name in self.held_out and self.held_out[name].size:
                self.variances[name] = variance_within(values, self.held_out[name][0])
