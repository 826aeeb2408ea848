"""Plans the search for an event in one scenario of a study, and carries it out."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

from sunodds import Analysis, AnalysisContext, InputError, listed, suggest
from sunodds.stats import Estimate
from sunodds_rare._answer import NAMES, Answer
from sunodds_rare._methods.active import Unsuited, active_learning
from sunodds_rare._methods.form import DesignPoint, design_point
from sunodds_rare._methods.sampling import Floats, Found
from sunodds_rare._options import RareEventOptions
from sunodds_rare._plan import FEWEST_DRAWS, Plan, active_plan, sample, sampling_plan
from sunodds_rare._stand_ins import learner, obstacle
from sunodds_rare._study_event import StudyEvent

_ROWS_OF_A_FIT = 2**20
_ROWS_IN_A_TAIL = 25
# A table of so few values lists states, and is no sample.
_MOST_STATES = 12


class Assessment:
    """Building it checks the options against the study, and runs no model."""

    def __init__(self, context: AnalysisContext, options: RareEventOptions) -> None:
        if options.by:
            options = options.model_copy(update={"method": "stratified"})
        self._context, self._options = context, options
        self._study = StudyEvent(context, options)
        for name in options.characteristic.keys() - context.inputs.keys():
            raise InputError(f"characteristic: {name} is no input. {suggest(name, context.inputs)}")
        if options.by and self._study.is_settled:
            self._check_strata(options.by)
        if options.method == "form" and (cause := self._against_form()):
            raise InputError(f'method: FORM needs a smooth model, but {cause}. Write "auto".')
        self._plan = self._choose()

    @property
    def slow_runs(self) -> int:
        each = 1 if self._plan.method == "active" else self._study.runs_a_life
        return self._plan.budget * each if self._study.slow else 0

    @property
    def _counted_in(self) -> str:
        return "slow runs" if self._study.slow else "runs" if self._study.years == 1 else "lives"

    def _check_strata(self, name: str) -> None:
        if name not in self._study.inputs:
            hint = suggest(name, self._study.inputs)
            raise InputError(f"by: {name} is no input that the event depends on. {hint}")
        item = self._context.inputs[name]
        if item.joint:
            raise InputError(f"by: {name} is drawn together with other inputs. Remove by.")
        if item.per_year and self._study.years > 1:
            raise InputError(f"by: {name} is drawn for each year. Name an input that lasts.")
        if self._options.cuts and item.labels:
            raise InputError(f"cuts: each label of {name} is a stratum already. Remove cuts.")
        cuts = self._study.scores.cuts(name, self._options.cuts) if self._options.cuts else None
        if cuts is not None and len(cuts) < len(set(self._options.cuts or ())):
            low, high = item.ppf([1e-9, 1 - 1e-9])
            raise InputError(
                f"cuts: some leave a stratum empty. {name} takes values from about {low:.4g} to "
                f"{high:.4g}, in its own unit."
            )

    def _against_form(self) -> str:
        if self._study.is_stochastic:
            return "a model draws random numbers"
        inputs = self._context.inputs
        if joint := [inputs[name].joint for name in self._study.inputs if inputs[name].joint]:
            return f"the inputs of {joint[0]} are drawn together"
        if steps := [name for name in self._study.inputs if inputs[name].discrete]:
            return f"{listed(steps, 3)} can take only separate values"
        return ""

    def _choose(self) -> Plan:
        study, options = self._study, self._options
        lives = options.max_runs
        if study.slow:
            lives = (options.max_runs or 0) // study.runs_a_life
        too_few = lives is not None and lives < FEWEST_DRAWS
        if options.method == "active" or (options.method in ("auto", "form") and too_few):
            if not (cause := obstacle(study)):
                reason = "the model is slow" if study.slow else "few runs are allowed"
                return active_plan(options, "" if options.method == "active" else reason)
            # A slow model that varies by year may be run for only one year of each life.
            whole = study.runs_a_life == 1 or any(s.declaration.stochastic for s in study.slow)
            if options.method != "auto" or not (whole and self._context.design.draws):
                raise InputError(f"active learning cannot be used: {cause}. {self._remedy()}")
            return Plan(method="count", budget=0, within=options.within, reason=cause)
        if study.slow and too_few:
            raise InputError(
                f"method: {NAMES[options.method]} runs the slow model itself, at least "
                f"{FEWEST_DRAWS * study.runs_a_life:,} times. Allow that with max_runs, or write "
                'method = "auto".'
            )
        suits_form = study.years == 1 and not (study.slow or self._against_form())
        options = options.model_copy(update={"max_runs": lives})
        plan = sampling_plan(options, study.dimensions, suits_form=suits_form)
        if study.slow and plan.method == "importance" and plan.reason:
            return replace(plan, reason="max_runs allows the slow model itself to be sampled")
        return plan

    def _remedy(self) -> str:
        runs = 5 * FEWEST_DRAWS * self._study.runs_a_life
        return f'To sample the model itself, write method = "importance" and max_runs = {runs}.'

    def analysis(self) -> Analysis:
        study, plan, point = self._study, self._plan, None
        found = counted = self._counted()
        with self._context.chain.open(max_runs=self.slow_runs):
            if plan.method == "active":
                try:
                    found, point = self._learn()
                except Unsuited as cause:
                    plan = replace(plan, method="count", reason=str(cause))
            elif plan.method != "count":
                found, point = self._sample()
        if found is None or (plan.method == "count" and self._options.method == "active"):
            raise InputError(f"active learning cannot be used: {plan.reason}. {self._remedy()}")
        if plan.method == "count":
            self._context.warn(
                f"rare_event could only count the study's own runs, since {plan.reason}. "
                f"{self._remedy()}"
            )
        answer = Answer(
            plan=plan,
            found=found,
            dimensions=study.dimensions,
            point=point,
            counted=None if found is counted else counted,
        )
        for warning in answer.warnings(study.failure, wants_form=self._options.method == "form"):
            self._context.warn(warning)
        self._warn_of_short_tables(found.estimate.value)
        tables = {"probability": answer.probability(), "design_point": self._design_values(answer)}
        return Analysis(tables, list(answer.findings(self._words(), self._effort(found))))

    def _warn_of_short_tables(self, probability: float) -> None:
        """The rows of a joint table are a sample, which has no tails beyond its own."""
        for item in map(self._context.inputs.__getitem__, self._study.inputs):
            if item.spec.get("dist") == "joint" and not item.labels:
                rows = len(np.unique(item.ppf(np.linspace(0, 1, 2**18))))
                if rows > _MOST_STATES and probability * rows < _ROWS_IN_A_TAIL:
                    self._context.warn(
                        f"The table {item.spec['file']} is too short to show tails as rare as this "
                        "event. If its inputs drive the event, the probability is less sure than "
                        "its interval says, and may be too low. Give the table more rows."
                    )

    def _learn(self) -> tuple[Found, DesignPoint | None]:
        study, plan, generator = self._study, self._plan, self._context.generator()
        fitted = learner(study, plan.budget, generator)
        draws = min(2**16, _ROWS_OF_A_FIT // study.years)
        found = active_learning(
            fitted, study.dimensions, plan.budget, plan.within, generator, draws
        )
        if self._options.method != "form":
            return found, None
        point, _ = design_point(lambda u: fitted.ways(u)[1].min(axis=1), study.dimensions, draws)
        return found, point and replace(point, runs=0, sorm_runs=0)

    def _sample(self) -> tuple[Found, DesignPoint | None]:
        study, direction, cuts = self._study, None, None
        if not study.slow:
            study.order_labels(study.real_margins)
        scores = study.scores
        if name := self._options.by:
            direction = scores.root[scores.names.index(name)]
            cuts = scores.cuts(name, self._options.cuts)
        generator = self._context.generator()
        done = 0

        def ways(points: Floats) -> Floats:
            nonlocal done
            margins, done = study.ways(points), done + len(points)
            if not study.slow:
                self._context.show_progress(done, self._plan.budget, self._counted_in)
            return margins

        found, point = sample(self._plan, ways, study.dimensions, generator, (direction, cuts))
        each = study.runs_a_life if study.slow else 1
        point = point and replace(point, runs=point.runs * each, sorm_runs=point.sorm_runs * each)
        return replace(found, runs=found.runs * each), point

    def _counted(self) -> Found | None:
        """Count the event in the study's fair draws, with Clopper and Pearson's interval."""
        study, context = self._study, self._context
        if study.own_margins is None or context.horizon < study.years or context.table is not None:
            return None
        fair = context.design.is_draw(np.asarray(context.runs["run"])[:: study.years])
        margins = study.life_margins(study.own_margins).min(axis=1)[fair]
        if not (runs := len(margins)) or context.design.kind == "table":
            return None
        events, unknown = int((margins < 0).sum()), int(np.isnan(margins).sum())
        low = stats.binomtest(events, runs).proportion_ci().low
        high = stats.binomtest(events + unknown, runs).proportion_ci().high
        estimate = Estimate(events / runs, float(low), float(high))
        return Found(method="count", estimate=estimate, runs=runs, failed=unknown / runs)

    def _design_values(self, answer: Answer) -> pd.DataFrame:
        scores, stated = self._study.scores, self._options.characteristic
        items = [self._context.inputs[name] for name in scores.names]
        yearly = self._study.years > 1

        def values_at(own: Floats) -> Floats:
            return np.array([i.ppf(special.ndtr(z)) for i, z in zip(items, own, strict=True)])

        return answer.design_values(
            [
                f"{name}, year {year}" if year and yearly else name
                for name, year in zip(scores.names, scores.years, strict=True)
            ],
            [item.unit for item in items],
            values_at,
            scores.of_inputs,
            {index: stated[name] for index, name in enumerate(scores.names) if name in stated},
        )

    def _words(self) -> str:
        study, text = self._study, " ".join(self._options.event.split())
        if study.years == 1 or not study.is_yearly:
            return text
        if study.payments is None:
            return f"{text} in any of {study.years} years"
        return f"{text} in any of the loan's {len(study.payments)} years"

    def _effort(self, found: Found) -> str:
        if found.method == "count":
            return f"{found.runs:,} runs"
        allowed = self.slow_runs or self._plan.budget
        return f"{found.runs:,} more {self._counted_in} of the {allowed:,} allowed"
