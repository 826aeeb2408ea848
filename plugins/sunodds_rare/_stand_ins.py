"""Active learning in a study. Fits stand in for the slow models, and all others run as they are."""

import functools
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from sunodds import Stage, listed
from sunodds_rare._methods.active import (
    Z95,
    Learner,
    Unsuited,
    WholeLearner,
    fewest_first_runs,
    spread_out,
)
from sunodds_rare._methods.fit import Columns, Fit
from sunodds_rare._methods.sampling import Floats
from sunodds_rare._study_event import StudyEvent

_MOST_WHOLE_DIMENSIONS = 30


def obstacle(study: StudyEvent) -> str:
    """Say why active learning cannot serve the study, if it cannot."""
    if any(stage.declaration.stochastic for stage in study.slow):
        return "the slow model draws random numbers, which a fit cannot follow"
    if _can_stand_in(study):
        return ""
    if study.is_stochastic:
        return "a model draws random numbers, which a fit cannot follow"
    if study.dimensions > _MOST_WHOLE_DIMENSIONS or study.runs_a_life > 1:
        return (
            "a fit cannot supply a time series or whole lives, and the inputs of all years "
            "together are too many for one fit"
        )
    return ""


def _can_stand_in(study: StudyEvent) -> bool:
    """Whether each slow model maps one year's numbers to that year's numbers."""
    if not study.slow:
        return False
    series = {name for stage in study.stages for name in stage.series_read}
    if any(stage.series_read or series & stage.series.keys() for stage in study.slow):
        return False
    return study.years == 1 or not any(stage.whole_lives for stage in _up_to_slow(study))


def _up_to_slow(study: StudyEvent) -> list[Stage]:
    return study.stages[: study.stages.index(study.slow[-1]) + 1]


def learner(study: StudyEvent, budget: int, generator: np.random.Generator) -> Learner:
    """Start from the study's runs, and spend part of the budget where they are too few."""

    def first_points(variables: int, known: int) -> Floats:
        missing = max(fewest_first_runs(variables) - known, 0)
        if missing > budget * 0.75:
            raise Unsuited(f"a fit needs {missing:,} more runs to start from, and then some more")
        return spread_out(missing, study.scores.dimensions, generator)

    runs = study.context.runs
    if _can_stand_in(study):
        good = runs[np.asarray(runs["status"]) == "ok"]
        given = [pd.DataFrame(stage.parameters(good)) for stage in study.slow] if len(good) else []
        variables = max((int((each.nunique() > 1).sum()) for each in given), default=0)
        known = min((len(each.drop_duplicates()) for each in given), default=0)
        return StandIns(study, first_points(variables or len(study.inputs), known), generator)

    def columns(table: pd.DataFrame) -> Columns:
        lives = {name: np.asarray(table[name]).reshape(-1, study.years) for name in study.inputs}
        return {
            f"{name} {year}": lives[name][:, year]
            for name in study.inputs
            for year in range(len(study.context.space.columns(name)))
        }

    whole = None
    if study.own_margins is not None and study.context.horizon == study.years:
        whole = columns(runs), study.life_margins(study.own_margins).min(axis=1)
    first = first_points(study.dimensions, int(np.isfinite(whole[1]).sum()) if whole else 0)
    return WholeLearner(study.ways, lambda points: columns(study.scores.rows(points)), first, whole)


class StandIns:
    """A fit for each output of a slow model that leads to the event, to that model's parameters.

    A slow run is one year of one life. Inputs that reach no slow model are in no fit.
    """

    def __init__(self, study: StudyEvent, first: Floats, generator: np.random.Generator) -> None:
        self._study, self._chain, self.runs = study, study.context.chain, len(first)
        self._fits: dict[tuple[Stage, str], Fit] = {}
        self._usual: dict[str, float] = {}
        self._latest: dict[Fit, tuple[Columns, Floats, Floats]] = {}
        table = study.context.runs
        if len(first):
            years = np.arange(len(first)) * study.years + generator.integers(
                study.years, size=len(first)
            )
            added = study.evaluate(study.scores.rows(first).iloc[years], _up_to_slow(study))
            table = pd.concat([added, table[[k for k in added if k in table]]], ignore_index=True)
        study.failure = study.failure or next(filter(None, table["message"].tolist()), "")
        for stage in study.slow:
            given, outputs = self._cases(stage, table)
            for name, values in outputs.items():
                self._usual[name] = float([*values[np.isfinite(values)], 0][0])
                if name in study.read:
                    self._fits[stage, name] = Fit(given, values)
        self._check_ties(spread_out(64, study.scores.dimensions, generator))
        study.order_labels(lambda table: self._ends(table)[0][2])

    @property
    def fits(self) -> list[Fit]:
        return list(self._fits.values())

    def _cases(self, stage: Stage, table: pd.DataFrame) -> tuple[Columns, dict[str, Floats]]:
        """Return the parameters and outputs of runs. Those of failed runs are found again."""
        stages = self._study.stages
        ok = np.asarray(table["status"]) == "ok"
        good, failed = table[ok], table[~ok]
        outputs = self._chain.unscaled_outputs(stage, good) if len(good) else {}
        parts = [stage.parameters(good)] if len(good) else []
        if len(failed) and stage is self._study.slow[0]:
            failed = self._chain.evaluate(failed, stages=stages[: stages.index(stage)])
            failed = failed[np.asarray(failed["status"]) == "ok"]
            parts += [stage.parameters(failed)] if len(failed) else []
        given = pd.concat([pd.DataFrame(part) for part in parts] or [pd.DataFrame()])
        gaps = np.full(max(len(given) - len(good), 0), np.nan)
        return {str(name): np.asarray(given[name]) for name in given}, {
            name: np.append(outputs.get(name, ()), gaps) for name in stage.outputs
        }

    def _check_ties(self, points: Floats) -> None:
        """A fit of equal values is sure of itself, and knows nothing of where they end."""
        tied = {name: fit for (_, name), fit in self._fits.items() if fit.has_ties}
        constant = [name for name, fit in tied.items() if fit.is_constant]
        table = self._study.scores.rows(points)
        likely = self._margins(table)
        for name, fit in tied.items():
            decides = name in self._study.names or len(constant) == len(self._fits)
            if decides or not np.array_equal(self._margins(table, fit, 1), likely, equal_nan=True):
                raise Unsuited(f"{name} has the same value in many runs, which a fit cannot follow")
        if constant:
            self._study.context.warn(
                f"The slow model gave the same {listed(constant, 3)} in every run, and rare_event "
                "takes that to hold everywhere. If it may change in extreme runs, the probability "
                "misses that."
            )

    def ways(self, points: Floats) -> Floats:
        def of_lives(table: pd.DataFrame) -> Floats:
            return np.array([self._study.life_margins(each) for each in self._ends(table)[0]])

        return self._study.in_parts(of_lives, points)

    def _ends(self, table: pd.DataFrame) -> tuple[Floats, dict[Fit, Floats]]:
        """Return the rows' greatest, likeliest and least margins, and each fit's part in that.

        Each fit is moved to both ends of its interval, in all years at once.
        """
        likely = self._margins(table)
        up, down, parts = np.zeros_like(likely), np.zeros_like(likely), {}
        ends = [likely]
        with np.errstate(invalid="ignore", over="ignore"):
            for fit in [each for each in self.fits if not each.is_constant]:
                moved = [self._margins(table, fit, shift) for shift in (Z95, -Z95)]
                gaps = np.nan_to_num(np.array(moved) - likely, posinf=np.inf, neginf=-np.inf)
                up = np.hypot(up, np.maximum(gaps.max(axis=0), 0))
                down = np.hypot(down, np.minimum(gaps.min(axis=0), 0))
                parts[fit] = np.minimum(abs(gaps).max(axis=(0, 2)), 1e9)
                ends += moved
            most, least = np.fmax(likely + up, np.fmax.reduce(ends)), likely - down
        least = np.fmin(least, np.fmin.reduce(ends))
        return np.where(np.isnan(likely), np.nan, [most, likely, least]), parts

    def _margins(self, table: pd.DataFrame, moved: Fit | None = None, shift: float = 0) -> Floats:
        study = self._study
        return study.row_margins(self._run(table, study.stages, moved, shift), study.years)

    def _run(
        self, table: pd.DataFrame, stages: list[Stage], moved: Fit | None = None, shift: float = 0
    ) -> pd.DataFrame:
        stand_ins = {s: functools.partial(self._answer, s, moved, shift) for s in self._study.slow}
        return self._chain.evaluate(table, stand_ins, stages=stages)

    def _answer(
        self, stage: Stage, moved: Fit | None, shift: float, given: Columns
    ) -> Mapping[str, Floats]:
        size, found = len(given["run"]), {}
        for name, output in stage.outputs.items():
            if not (fit := self._fits.get((stage, name))):
                found[name] = np.full(size, self._usual[name])
                continue
            if fit not in self._latest or not _same(self._latest[fit][0], given):
                self._latest[fit] = given, *fit.predict(given, size)
            _, mean, sd = self._latest[fit]
            values = mean + shift * sd if fit is moved else mean
            values = np.clip(values, output.low, output.high) if output.valid_range else values
            # An infinity fails the run, even if the output is one that need not exist.
            found[name] = np.where(np.isnan(values), np.inf, values)
        return found

    def learn(self, points: Floats, worth: Floats | None, count: int) -> None:
        study, table = self._study, self._study.scores.rows(points)
        (most, likely, least), parts = self._ends(table)
        (stage, _), fit = max(self._fits.items(), key=lambda item: np.sum(parts.get(item[1], -1.0)))
        done = self._run(table, study.stages[: study.stages.index(stage)])
        good = np.asarray(done["status"]) == "ok"
        mean, sd = np.zeros((2, len(table)))
        mean[good], sd[good] = fit.predict(stage.parameters(done[good]), int(good.sum()))
        # Of each life, take the year that is most in doubt, or failing that the least known.
        with np.errstate(all="ignore"):
            doubt = np.nan_to_num((most - least) / abs(likely), posinf=1e9).max(axis=1)
        rank = np.where(np.isnan(mean), np.inf, sd if worth is None else (doubt + 1e-12) * sd)
        rows = np.arange(len(points)) * study.years + rank.reshape(len(points), -1).argmax(axis=1)
        rows, worth = rows[good[rows]], None if worth is None else worth[good[rows]]
        if not len(rows):  # They all fail before they reach the slow model.
            self.runs += count
            return
        chosen = fit.most_telling(stage.parameters(done.iloc[rows]), worth, count)
        added = study.evaluate(table.iloc[rows[chosen]], _up_to_slow(study))
        self.runs += len(chosen)
        self._latest.clear()
        for each in study.slow:
            columns, outputs = self._cases(each, added)
            for name in _fitted(self._fits, each):
                if len(outputs[name]):
                    self._fits[each, name].add(columns, outputs[name])


def _fitted(fits: Iterable[tuple[Stage, str]], stage: Stage) -> list[str]:
    return [name for owner, name in fits if owner is stage]


def _same(first: Columns, second: Columns) -> bool:
    return all(np.array_equal(first[name], second[name]) for name in first)
