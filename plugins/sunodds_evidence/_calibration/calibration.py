"""One calibration of a study, from its options to its tables, findings and warnings."""

import contextlib
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from sunodds import Analysis, AnalysisContext, Finding, InputError, format_quantity, listed
from sunodds_evidence._calibration import checks, tables
from sunodds_evidence._calibration.assumptions import assumption_warnings
from sunodds_evidence._calibration.data import Measurements, Reader, read_priors
from sunodds_evidence._calibration.errors import Predicted
from sunodds_evidence._calibration.function import Posterior, errors_of, posterior_of
from sunodds_evidence._calibration.options import CalibrateOptions
from sunodds_evidence._calibration.priors import Prior, by_name, points_at
from sunodds_evidence._calibration.problem import Problem
from sunodds_evidence._calibration.sampling import Chains
from sunodds_evidence._calibration.surrogate import fewest_points, refined
from sunodds_evidence._data import Floats

_SLOW_RUNS, _FAST_POINTS = 100, 200
_DRAWS_FOR_CHECK = 500
_HOUR_S = 3600


class Calibration:
    """Creating it checks the options. Nothing runs before `analysis`."""

    def __init__(self, context: AnalysisContext, options: CalibrateOptions) -> None:
        self._context, self._options = context, options
        name = options.draws_file
        if not re.fullmatch(r"\w[\w-]*\.csv", name, re.ASCII) or name.lower() == "runs.csv":
            raise InputError(
                'draws_file: give a name such as "posterior.csv", of letters, digits, - and _, '
                "without a folder. runs.csv is taken."
            )
        self._inputs = read_priors(context, options)
        self._reader = Reader(context, options)
        self._prediction = prediction = self._reader.prediction
        # The measured column's own errors are integrated out; those of others must be sampled.
        shifts = [name for name, (of, _, _) in prediction.sources.items() if of != options.measured]
        self._priors = [Prior(name, item.ppf) for name, item in self._inputs.items()]
        self._priors += [Prior(name, special.ndtri) for name in shifts]
        stages = prediction.stages
        self._slow = any(stage.declaration.slow for stage in stages)
        costly = self._slow or any(stage.series for stage in stages)
        self._surrogate = costly if options.surrogate is None else options.surrogate
        if self._slow and not self._surrogate:
            raise InputError(
                "a search takes about 100,000 predictions, which is too many for a slow model. "
                "Remove surrogate = false."
            )
        if context.space.years > 1 and (lives := [s.name for s in stages if s.whole_lives]):
            raise InputError(
                f"{lives[0]} needs all years of a life, and a measurement is of one. Predict an "
                "output of a model before it, or calibrate in a study with years = 1."
            )

    def check(self) -> int:
        """Check the measurements, as far as they exist. Return the most slow runs."""
        if self._reader.check():
            self._problem(self._reader.read())
            self._budget(self._prediction.runs_each)
        elif self._context.table is not None and not self._options.where:
            self._budget(len(self._context.table))
        return (self._options.max_runs or _SLOW_RUNS) if self._slow else 0

    def _budget(self, runs_each: int) -> int:
        """Return for how many sets of values a surrogate may ask."""
        runs_each, fewest = max(runs_each, 1), fewest_points(len(self._priors))
        by_default = _SLOW_RUNS if self._slow else max(_FAST_POINTS, 2 * fewest) * runs_each
        most = self._options.max_runs or by_default
        if self._surrogate and most < fewest * runs_each:
            each = f", each of which takes {runs_each:,} runs" if runs_each > 1 else ""
            raise InputError(
                f"a surrogate needs at least {fewest} sets of values{each}, and max_runs is "
                f"{most:,}. Set max_runs = {2 * fewest * runs_each}, or calibrate fewer parameters."
            )
        return most // runs_each

    def _problem(self, data: Measurements) -> Problem:
        options = self._options
        shared = options.systematic.get(options.measured)
        gain, offset = (shared.gain, shared.offset) if shared else (0.0, 0.0)
        own = self._priors[: len(self._inputs)]
        errors = errors_of(options, data.values, data.times, own, gain, offset)
        if data.times is None:
            errors = replace(errors, times=data.row_numbers.astype(float))
        return Problem(self._priors, self._predict, errors)

    def _predict(self, points: Floats) -> Predicted:
        values = by_name(self._priors, points)
        parameters = {name: values.pop(name) for name in self._inputs}
        return Predicted(self._prediction(parameters, values))

    def analysis(self) -> Analysis:
        context, options = self._context, self._options
        data, random = self._reader.read(), context.generator()
        problem, found = self._problem(data), {}
        runs_each, slow_runs = self._prediction.runs_each, self.check()
        with context.chain.open(max_runs=slow_runs) if runs_each else contextlib.nullcontext():
            if self._surrogate:
                problem, rounds = refined(problem, self._budget(runs_each), random, context.warn)
                found["surrogate"] = tables.rounds(rounds, max(runs_each, 1))
            chains = problem.walkers(random).converge(
                options.effective_draws,
                options.max_steps,
                lambda steps: context.show_progress(steps, options.max_steps, "steps"),
            )
            points = chains.shuffled(random, 10 * options.effective_draws)
            posterior = posterior_of(problem, chains, points)
            self._warn_of_assumptions(problem, points)
            groups = self._judge(problem, data, chains, posterior, points)
            found |= self._predictions(problem, data, points)
        found = tables.of_posterior(posterior, self._inputs, options.effective_draws) | found
        found["confounded"] = pd.DataFrame({"parameters": [listed(each, 30) for each in groups]})
        found["traces"] = tables.traces(chains, self._priors[: len(self._inputs)])
        found["paste"] = tables.paste(self._inputs, options.draws_file, chains.converged)
        return Analysis(found, self._findings(found, chains.converged))

    def _warn_of_assumptions(self, problem: Problem, points: Floats) -> None:
        # The columns' shared errors make up for the parameters, and would hide their spread.
        points = points[:_DRAWS_FOR_CHECK].copy()
        shifts = slice(len(self._inputs), len(self._priors))
        points[:, shifts] = points[:, shifts].mean(axis=0)
        chunks = problem.in_chunks(points)
        sums = np.concatenate([np.abs(predicted.values).sum(axis=1) for predicted, _ in chunks])
        precision = float(sums.std() / sums.mean()) if sums.any() else np.inf
        rows = len(problem.errors.measured)
        for text in assumption_warnings(
            self._prediction, self._options, self._inputs, rows, precision
        ):
            self._context.warn(text)

    def _judge(
        self,
        problem: Problem,
        data: Measurements,
        chains: Chains,
        posterior: Posterior,
        points: Floats,
    ) -> list[list[str]]:
        """Give the warnings, and return the groups that the data cannot tell apart."""
        warn, options, names = self._context.warn, self._options, list(self._inputs)
        if not chains.converged:
            warn(checks.convergence_warning(posterior, chains.steps, options.effective_draws))
        for prior, coordinates in zip(self._priors, points.T, strict=False):
            for text in checks.shape_warnings(prior, coordinates):
                warn(text)
        best = points[problem.log_likelihood(points[:_DRAWS_FOR_CHECK]).argmax()]
        for text in checks.residual_warnings(problem, best, options.measured):
            warn(text)
        if self._prediction.series or data.step_s <= _HOUR_S:
            for text in checks.clock_warnings(problem, best, options.measured, data.step_s):
                warn(text)
        groups = []
        for group in checks.confounded(problem, points, best, len(names)):
            # Precise readings may pin down a parameter whose effect is much like another's.
            wide = [at for at in group if checks.narrowing(self._priors[at], points[:, at]) > 0.5]
            groups.append([names[at] for at in (wide if len(wide) > 1 else group)])
            if wide:
                warn(
                    f"The measurements cannot tell {listed(groups[-1], 30)} apart, so the priors "
                    "decide how their joint effect is split. Use their draws together, and never "
                    "each one's interval on its own."
                )
        return groups

    def _predictions(
        self, problem: Problem, data: Measurements, points: Floats
    ) -> dict[str, pd.DataFrame]:
        """Predict the rows from the posterior, and the held-out ones from that of the others."""
        random, held, measured = self._context.generator(1), data.held_out, data.values
        count = 2000 if len(measured) < 500 else _DRAWS_FOR_CHECK
        expected, readings = problem.readings(points[:count], np.ones_like(held), random)
        scores = [tables.score("all rows", measured, expected, readings)]
        shown = tables.points(measured, expected, readings)
        misfits = [*checks.misfit_warnings(data, shown["predicted"].to_numpy(), self._options)]
        for text in misfits or checks.sum_warnings(scores[0]):
            self._context.warn(text)
        if held.any():
            walkers = problem.of_rows(~held).walkers(random)
            chains = walkers.converge(_DRAWS_FOR_CHECK, self._options.max_steps)
            if not chains.converged:
                self._context.warn(
                    "The calibration without the held-out rows did not converge, so its check is "
                    "only a guide. Raise max_steps."
                )
            unseen = problem.readings(chains.shuffled(random, count), ~held, random)
            expected, readings = (each[:, held] for each in unseen)
            scores.append(check := tables.score("held out", measured[held], expected, readings))
            shown.loc[held] = tables.points(measured[held], expected, readings).to_numpy()
            medians = points_at(self._priors, np.full((1, len(self._priors)), 0.5))
            before = problem.predict(medians).values[:, held]
            drawn = points_at(self._priors, random.random((_DRAWS_FOR_CHECK, len(self._priors))))
            sums = np.concatenate([p.values[:, held].sum(1) for p, _ in problem.in_chunks(drawn)])
            label = "held out, before calibration"
            scores.append(tables.score(label, measured[held], before, sums=sums))
            for text in checks.held_out_warnings(check):
                self._context.warn(text)
        return {"checks": pd.DataFrame(scores), "points": tables.thinned(shown, held)}

    def _findings(self, found: dict[str, pd.DataFrame], converged: bool) -> list[Finding]:
        findings = [] if converged else [Finding("Calibration", text="did not converge")]
        for row in found["posterior"].head(6).to_dict("records"):
            name = row["parameter"]
            text = format_quantity(row["median"], self._inputs[name].unit, row["low"], row["high"])
            findings.append(Finding(name, text=text))
        findings += [
            Finding("Cannot be told apart", text=x) for x in found["confounded"]["parameters"]
        ]
        return findings
