"""An event in one scenario of a study: the models and inputs behind it, and its margins."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sunodds import AnalysisContext, InputError, Stage, errors_at, listed, suggest
from sunodds_rare._event import Event
from sunodds_rare._loan import DEBT_SERVICE, debt_service
from sunodds_rare._methods.sampling import Floats
from sunodds_rare._options import RareEventOptions
from sunodds_rare._row_order import fitted_orders, tried_orders
from sunodds_rare._scores import Scores, with_partners

_ROWS_AT_ONCE = 2**17


class StudyEvent:
    """Building it checks the event, and runs no model.

    Attributes
    ----------
    stages, slow, inputs
        The models that the event depends on, the slow ones among them, and the inputs.
    payments
        The debt service in each year of a loan's tenor, if the event reads it.
    is_settled
        False while a model's outputs are unknown, so that it is not known what the event reads.
    is_yearly
        Whether the margins so far have differed between the years of a life.
    failure
        The message of the first real run that failed.
    """

    def __init__(self, context: AnalysisContext, options: RareEventOptions) -> None:
        self.context, self.years, self.failure = context, context.space.years, ""
        self.is_yearly = False
        stages = context.chain.stages
        if not stages:
            raise InputError(
                "rare_event makes runs of its own, and there are no models to make them with. To "
                "count the event in the runs that you have, use thresholds in the summary."
            )
        with errors_at("event"):
            self.event = Event(options.event)
        self.outputs = {name: each for stage in stages for name, each in stage.outputs.items()}
        self._constants = context.scenarios.get(context.scenario, {})
        known = {*context.inputs, *self.outputs, *self._constants, "year"}
        self.names = set(self.event.formula.names)
        self.payments: Floats | None = None
        if DEBT_SERVICE in self.names and (options.loan is not None or DEBT_SERVICE not in known):
            with errors_at("loan"):
                self.payments = debt_service(
                    context, "debt" if options.loan is None else options.loan
                )
            self.names.remove(DEBT_SERVICE)
        elif options.loan is not None:
            raise InputError(
                f'loan: the event does not read it. Write event = "cfads < {DEBT_SERVICE}".'
            )
        with errors_at("event"):
            self._check_names(known)
        self.stages, self.read = behind(stages, self.names, {*known, *map(str, context.runs)})
        self.is_settled = self.read <= known and all(each.outputs or each.series for each in stages)
        self.slow = [stage for stage in self.stages if stage.declaration.slow]
        self.inputs = [name for name in context.inputs if name in self.read]
        self.is_stochastic = any(stage.declaration.stochastic for stage in self.stages)
        self._check_inputs(known)
        self.event.varying = {*context.inputs, *self.outputs}
        self.event.allow_for(self.outputs)

    def _check_names(self, known: set[str]) -> None:
        for name in sorted(self.names - known):
            try:
                self.context.output(name)
            except InputError:
                raise InputError(
                    f"{name} is no input or output of the study. {suggest(name, sorted(known))}"
                ) from None
        inputs = self.context.inputs
        self.event.formula.check_labels({k: v.labels for k, v in inputs.items() if v.labels})
        # A trial finds a label that is used as a number.
        trial = dict.fromkeys(self.event.formula.names, 1.0) | dict(self._constants)
        trial |= {name: item.central for name, item in inputs.items()}
        labels = {k: np.array([v], dtype=object) for k, v in trial.items() if isinstance(v, str)}
        if not self.event.formula.whole_lives:
            self.event.formula(trial | labels)

    def _check_inputs(self, known: set[str]) -> None:
        given = [name for name in self.inputs if not self.context.inputs[name].spec]
        if given := given + sorted(self.read.intersection(self.context.runs) - known):
            raise InputError(
                f"the distribution of {listed(given, 3)} is not known, and some values of an input "
                "cannot show its tails. State each dist under [inputs], and list this analysis in "
                "the study."
            )
        if self.is_settled and not (self.inputs or self.is_stochastic):
            raise InputError(
                "event: it depends on no uncertain input, so it is either certain or impossible. "
                "Name an input or an output that varies."
            )

    @functools.cached_property
    def runs_a_life(self) -> int:
        """The most runs of a slow model that one life takes."""
        yearly = {name for name in self.inputs if self.context.inputs[name].per_year}
        for stage in self.stages:
            declared, read = stage.declaration, stage.reads(self.read)
            if declared.stochastic or read & {*yearly, "year"}:
                at_once = declared.joint_years and not read & yearly and not declared.stochastic
                if declared.slow and not (at_once or declared.whole_lives):
                    return self.years
                yearly |= set(stage.outputs)
        return 1

    @property
    def dimensions(self) -> int:
        space = self.context.space
        return max(
            len({at for n in with_partners(space, self.inputs) for at in space.columns(n)}), 1
        )

    @functools.cached_property
    def scores(self) -> Scores:
        badness: dict[str, Mapping[str, float]] = {}
        runs, margins = self.context.runs, self.own_margins
        for name in self.inputs:
            if self.context.inputs[name].labels and not self.context.inputs[name].joint:
                least = np.zeros(len(runs)) if margins is None else margins.min(axis=1)
                ranks = pd.Series(-least).rank().groupby(np.asarray(runs[name])).mean()
                badness[name] = {str(label): rank for label, rank in ranks.dropna().items()}
        order = fitted_orders(self.context, self.inputs, margins)
        return Scores(self.context.space, self.inputs, badness, order)

    def order_labels(self, margins: Callable[[pd.DataFrame], Floats]) -> None:
        """Rank labels and joint rows anew, by the least margin of each with all else central.

        A few runs say little of 18 years of weather. `margins` gives those of a table's rows.
        """
        badness = dict(self.scores.badness)
        central = self.context.space.central_rows()
        for name in badness if not self.is_stochastic else ():
            labels = self.context.inputs[name].labels
            table = pd.concat([central.assign(**{name: label}) for label in labels])
            least = margins(table.reset_index(drop=True)).reshape(len(labels), -1).min(axis=1)
            if len(np.unique(least)) > len(labels) / 2:
                badness[name] = dict(zip(labels, np.nan_to_num(-least, nan=np.inf), strict=True))
        order = self.scores.row_order
        if not self.is_stochastic:
            order = tried_orders(self.context.space, order, margins)
        self.scores = Scores(self.context.space, self.inputs, badness, order)

    @functools.cached_property
    def own_margins(self) -> Floats | None:
        """The margins in the rows of the study's runs, unless these lack what the event reads."""
        runs, horizon = self.context.runs, self.context.horizon
        if self.names - {*runs, *self._constants} or not len(runs):
            return None
        if horizon < self.years and self.event.formula.whole_lives:
            return None
        return self.row_margins(runs, horizon)

    def row_margins(self, table: pd.DataFrame, years: int) -> Floats:
        columns: dict[str, Any] = {
            name: np.asarray(table[name]) if name in table else self._constants[name]
            for name in self.names
        }
        year, counts = np.asarray(table["year"]), np.ones(len(table), dtype=bool)
        if self.payments is not None:
            columns[DEBT_SERVICE] = np.pad(self.payments, (0, self.years))[year - 1]
            counts = year <= len(self.payments)
        margins = np.where(counts[:, None], self.event.margins(columns, len(table), years), np.inf)
        margins[np.asarray(table["status"]) != "ok"] = np.nan
        return margins

    def life_margins(self, rows: Floats) -> Floats:
        """Give each life a row. One way to the event settles it, even if another is unknown."""
        by_year = rows.reshape(-1, self.years, rows.shape[1])
        self.is_yearly |= not np.array_equal(by_year[:, 0], by_year[:, -1], equal_nan=True)
        lives = rows.reshape(len(by_year), -1)
        return np.where(np.isnan(lives) & (lives < 0).any(axis=1, keepdims=True), np.inf, lives)

    def evaluate(self, table: pd.DataFrame, stages: Sequence[Stage]) -> pd.DataFrame:
        """Make real runs."""
        done = self.context.chain.evaluate(table, stages=stages)
        self.failure = self.failure or next(filter(None, done["message"].tolist()), "")
        return done

    def ways(self, points: Floats) -> Floats:
        """Return the margins of real runs, with a column for each alternative in each year."""
        return self.in_parts(lambda table: self.life_margins(self.real_margins(table)), points)

    def real_margins(self, table: pd.DataFrame) -> Floats:
        return self.row_margins(self.evaluate(table, self.stages), self.years)

    def in_parts(self, margins: Callable[[pd.DataFrame], Floats], points: Floats) -> Floats:
        step = max(_ROWS_AT_ONCE // self.years, 1)
        starts = range(0, len(points), step)
        parts = [margins(self.scores.rows(points[start : start + step])) for start in starts]
        return np.concatenate(parts, axis=-2)


def behind(
    stages: Sequence[Stage], names: set[str], known: set[str]
) -> tuple[list[Stage], set[str]]:
    """Return the models that some names come from, and every name that leads to them."""
    needed: list[Stage] = []
    read, series = set(names), set[str]()
    for position, stage in reversed(list(enumerate(stages))):
        # Until its first run, a model may turn out to give what is read after it.
        unknown = stage.declaration.more_outputs and bool(
            read - known or (needed and not stage.outputs)
        )
        if unknown or read & stage.outputs.keys() or series & stage.series.keys():
            later = {name for each in stages[position:] for name in each.outputs}
            needed.insert(0, stage)
            read |= stage.reads(known - later - {"run", "status", "message"})
            series |= set(stage.series_read)
    return needed, read
