"""One scenario's analysis, from the fits to the tables. Doubtful figures are withheld."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sunodds import Analysis, AnalysisContext, Finding, InputError, RareValues, listed, stats
from sunodds_surrogate._columns import Floats, Period
from sunodds_surrogate._estimates.caveats import assumptions, open_ends
from sunodds_surrogate._estimates.details import add_details
from sunodds_surrogate._estimates.lives import EmulatedLives
from sunodds_surrogate._estimates.p_values import PValues, aimed_at
from sunodds_surrogate._estimates.simulation import Simulation, Variances
from sunodds_surrogate._estimates.variance_shares import Doubt, write_budget, write_shares
from sunodds_surrogate._fitting.odd_years import YearsInDoubt, odd_years
from sunodds_surrogate._models.assembly import MOST_ROWS, assemble
from sunodds_surrogate._models.population import REPLICATES
from sunodds_surrogate._models.rare_values import evenly_drawn, hardly_drawn
from sunodds_surrogate._tables import Collector

_LIVES = 65_536
# The fewest lives in one replicate.
_FEWEST, _FEWEST_FOR_SHARES = 16, 8
_MOST_POINTS = 200
_MOST_FAILED_FOR_SHARES = 0.25
_MOST_EXTRAPOLATED = 0.1
# A case of unknown outcome is taken to be off by the whole mean, or by this many deviations.
_WORST_DEVIATIONS = 5
_SINGLE_YEARS = "The surrogate's figures for single years are in doubt: "
_FOR_AIMED_RUNS = ' Direct figures take the sampler "lhs", since aimed runs give none.'


class ScenarioAnalysis:
    """Fits, simulates and tabulates one scenario. The other arguments are the options."""

    def __init__(
        self,
        context: AnalysisContext,
        p: Sequence[float],
        periods: Sequence[Period],
        min_q2: float,
        n: int | None,
        check: bool,
    ) -> None:
        self._context, self._n, self._periods = context, n, periods
        self._min_q2 = min_q2
        self._p = stats.reported_p([*p, *aimed_at(context.design)])
        assembly = assemble(context, min_q2, check)
        self._plant, self._population, self._evidence, self._most_rows = assembly
        self._tables = Collector()
        self._without_shares: dict[str, list[str]] = {}

    def run(self) -> Analysis:
        plant = self._plant
        found: dict[str, PValues] = {}
        with_shares: dict[str, Floats] = {}
        names = [name for name in plant.outputs if name not in plant.doubts]
        for name, lives in self._draw_lives(names).items():
            if p_values := self._p_values(name, lives):
                found[name] = p_values
                if self._can_have_shares(name, lives):
                    with_shares[name] = np.where(np.isinf(lives), np.nan, lives).mean(axis=3)
        self._add_shares(with_shares, found)
        for name in plant.outputs:
            self._describe_fit(name)
        self._tables.findings += assumptions({name: self._evidence[name] for name in found})
        for warning in open_ends(found):
            self._context.warn(warning)
        self._warn()
        for doubt in (each for name in found for each in self._doubts_of_years(name)):
            if doubt.marked:
                self._context.warn(_SINGLE_YEARS + doubt.text)
        if found:
            add_details(self._tables, self._context, self._p, self._periods, self._min_q2)
        return self._tables.analysis()

    def lives(self) -> EmulatedLives:
        """Return the lives behind the P-values, or raise InputError if an output is withheld."""
        context, plant, observed = self._context, self._plant, self._population.runs
        found = self._draw_lives([name for name in plant.outputs if name not in plant.doubts])
        for name, lives in found.items():
            if np.isinf(lives).any():
                plant.doubts[name] = "it does not exist in some lives."
            else:
                self._p_values(name, lives)
            for doubt in self._doubts_of_years(name):
                if doubt.is_certain:
                    plant.doubts.setdefault(name, doubt.text)
                else:
                    context.warn(_SINGLE_YEARS + doubt.text)
        for name in [name for name in plant.outputs if name in plant.doubts]:
            if context.design.is_adaptive:
                raise InputError(
                    f"the runs were aimed, and the surrogate cannot supply whole lives of {name}: "
                    f"{plant.doubts[name]}{_FOR_AIMED_RUNS}"
                )
            raise InputError(
                f"one year of each run was simulated, and the surrogate cannot supply whole lives "
                f'of {name}: {plant.doubts[name]} With simulate_years = "all" it is not needed.'
            )

        def estimator(name: str, p: Sequence[float]) -> PValues:
            return PValues(context, plant, self._evidence[name], name, found[name], p, observed)

        weakest = min(self._evidence.values(), key=lambda each: each.runs or math.inf)
        return EmulatedLives(found, weakest, estimator)

    def _doubts_of_years(self, name: str) -> Iterator[YearsInDoubt]:
        """Say where a fit may smooth away what one year alone has, and whether it surely does."""
        remedy = (
            "A fit smooths away the events of a single year, such as a ramp-up or a replacement. "
            "Model such events in a formula or in `finance`, after the slow model."
        )
        for source, fit in self._plant.fits_behind(name).items():
            if fit.years is None:
                continue
            missed, suspect = odd_years(fit.years, fit.values[source], fit.held_out[source])
            for odd, is_certain in ((missed, True), (suspect, False)):
                if odd:
                    cause = f"the fit of {source} is far from the runs of year {listed(odd, 4)}."
                    yield YearsInDoubt(odd, f"{cause} {remedy}", is_certain)
            if unseen := sorted(set(range(1, self._plant.years + 1)) - set(fit.years.tolist())):
                cause = f"no run simulated year {listed(unseen, 4)}; raise n."
                yield YearsInDoubt(unseen, f"{cause} {remedy}", is_certain=False, were_run=False)

    def _draw_lives(self, names: Sequence[str]) -> dict[str, Floats]:
        # With 25 years, the usual rows leave a life's P90 a sampling error as large as the fit's.
        spare = 2 if self._most_rows == MOST_ROWS and not self._plant.is_exact else 1
        size = max(self._lives_per_replicate(_LIVES, self._plant.years / spare), _FEWEST)
        return self._simulation(2).lives(size, names) if names else {}

    def _simulation(self, stream: int) -> Simulation:
        return Simulation(self._plant, self._population, self._context.generator(stream))

    def _lives_per_replicate(self, wanted: int, rows_each: float) -> int:
        """Return a power of 2, for about `wanted` lives in all that take `rows_each` rows."""
        if self._n:
            return int(2 ** math.ceil(math.log2(self._n * wanted / _LIVES / REPLICATES)))
        return int(
            2 ** math.floor(math.log2(min(wanted, self._most_rows / rows_each) / REPLICATES))
        )

    def _p_values(self, name: str, lives: Floats) -> PValues | None:
        context, plant, observed = self._context, self._plant, self._population.runs
        failed = np.isnan(lives[..., 0]).mean(axis=2)
        if failed.max() > 0.9:
            plant.doubts[name] = "the models fail on most of its runs. Fix the failures."
            return None
        if failed[0].any():
            context.warn(
                f"{100 * failed[0].mean():.2g}% of the surrogate's runs fail in the fast models, "
                "which are run as they are. The values leave these runs out, and the intervals "
                "allow for any result that they might have had. Fix the failures, or narrow the "
                "inputs' distributions."
            )
        odd = [
            year for each in self._doubts_of_years(name) if each.were_run for year in each.marked
        ]
        evidence = self._evidence[name]
        p_values = PValues(context, plant, evidence, name, lives, self._p, observed, odd)
        # The rows of a table need not follow the distributions that the study states.
        if (observed or context.design.kind != "table") and (p := p_values.contradiction()):
            plant.doubts[name] = (
                f"the runs contradict its P{p:g} of {name}. The model may jump, or the runs may "
                "not follow the inputs' distribution. Use the direct figures."
            )
            return None
        p_values.write(self._tables, self._periods)
        return p_values

    def _can_have_shares(self, name: str, lives: Floats) -> bool:
        means = lives[0].mean(axis=2)
        if np.isinf(means).any():
            text = f"in {np.isinf(means).mean():.1%} of the runs, which count as the worst"
            self._tables.findings.append(Finding("Does not exist (surrogate)", name, text))
            return False
        # Predictions carry more rounding error than `stats.is_constant` allows for.
        if np.nanmax(means) - np.nanmin(means) <= 1e-13 * np.nanmax(np.abs(means)):
            rare = [f"but {each}" for each in self._rare_values(name, means.size)]
            self._tables.findings.append(
                Finding("Drivers (surrogate)", name, "; ".join(["none: it is constant", *rare]))
            )
            return False
        if name in self._plant.noisy:
            cause = "a stochastic model's noise belongs to no input."
        elif np.isnan(means).mean() > _MOST_FAILED_FOR_SHARES:
            cause = "so many runs fail that the rest would bias them. Fix the failures."
        else:
            return True
        self._without_shares.setdefault(cause, []).append(name)
        return False

    def _extrapolated(self, name: str) -> float:
        fits = self._plant.fits_behind(name).items()
        shares = [each.extrapolation[k].share for k, each in fits if k in each.extrapolation]
        return max(shares, default=0.0)

    def _unexplained(self, name: str, means: Floats) -> float:
        """Return the share of an output's variance that the fit misses, or makes up."""
        if not self._plant.fits_behind(name):
            return 0.0
        if name in self._plant.held_out:
            missed = np.nan_to_num(1 - self._plant.rating(name).q2)
        else:
            missed = np.nanmean((means[1] - means[0]) ** 2) / np.nanvar(means[0])
        return float(missed) + self._extrapolated(name)

    def _rare_values(self, name: str, lives: int) -> list[RareValues]:
        """Return what the real runs hardly drew, and what even this many `lives` hardly draw."""
        space, of_runs = self._population.space, self._evidence[name].rare
        named = {each.input for each in of_runs}
        others = [item for item in space.inputs.values() if item.name not in named]
        draws = {v.name: evenly_drawn(v, lives * len(space.columns(v.name))) for v in others}
        return [*of_runs, *hardly_drawn(others, draws)]

    def _doubt(self, name: str, means: Floats, lives: int) -> Doubt:
        """`means` has the output's mean over each life; its shares come from so many `lives`."""
        rare = self._rare_values(name, lives)
        failed = self._evidence[name].failed + float(np.isnan(means[0]).mean())
        worst = max(np.nanmean(means[0]) ** 2 / np.nanvar(means[0]), _WORST_DEVIATIONS**2)
        hidden = float(worst) * (failed + sum(each.probability for each in rare))
        return Doubt(self._unexplained(name, means), hidden, rare, failed > 0)

    def _add_shares(self, means: dict[str, Floats], found: dict[str, PValues]) -> None:
        if not means:
            return
        space = self._population.space
        points = len(space.sources) * (1 if space.pairs else 2) + 1
        size = self._lives_per_replicate(_LIVES // (4 if space.pairs else 8), points * space.years)
        if size < _FEWEST_FOR_SHARES and not self._n:
            cause = "they would take too many rows of the other models. Set n to spend the time."
            self._without_shares[cause] = list(means)
            return
        variances = self._simulation(3).variances(size, list(means), self._periods)
        for name in means:
            parts = variances[name, space.years]
            if cause := self._fault_in_shares(name, parts):
                self._without_shares.setdefault(cause, []).append(name)
                continue
            doubt = self._doubt(name, means[name], size * REPLICATES)
            write_shares(self._tables, name, space, parts, doubt)
            horizons = (1, space.years) if space.years > 1 else ()
            spans: list[int | Period] = [*horizons, *self._periods]
            for span in spans:
                p50, parts = found[name].median(span), variances[name, span]
                # A period may be certain, as year 1 is if only the rate of ageing is in doubt.
                if (parts.whole > 0).all():
                    write_budget(self._tables, name, space, span, parts, p50, doubt)

    def _fault_in_shares(self, name: str, parts: Variances) -> str:
        if self._extrapolated(name) > _MOST_EXTRAPOLATED:
            return (
                "much of the fit's variance comes from predictions far outside the values of the "
                "runs, which nothing confirms. The model may jump. Raise n."
            )
        if not (parts.whole > 0).all():
            return "too few of its runs differ, or too many fail. Raise the surrogate's n."
        return ""

    def _describe_fit(self, name: str) -> None:
        plant = self._plant
        sources = plant.sources.get(name, {})
        if name in sources:
            method = sources[name].method(name)
        elif sources:
            method = f"exact, from {listed(sources)}"
        else:
            method = "none" if name in plant.doubts else "exact"
        variables = max((len(each.variables) for each in sources.values()), default=0)
        rating = plant.rating(name)
        if name in plant.held_out and name in sources and method not in ("table", "constant"):
            for simulated, predicted, _ in plant.held_out[name].T[:_MOST_POINTS]:
                self._tables.add("held_out", name, simulated=simulated, predicted=predicted)
        reason = plant.doubts.get(name, "")
        row = {"method": method, "variables": variables, "runs": plant.runs(name)}
        if not reason:
            row["unseen_cliff"] = self._evidence[name].unseen_cliff(0.05)
        self._tables.add(
            "fit", name, **rating._asdict(), **row, withheld=bool(reason), reason=reason
        )
        if reason:
            self._tables.findings.append(Finding("Surrogate", name, "withheld; see the warning"))

    def _warn(self) -> None:
        context = self._context
        withheld: dict[str, list[str]] = {}
        for name in self._plant.outputs:
            if name in self._plant.doubts:
                withheld.setdefault(self._plant.doubts[name], []).append(name)
        advice = ""
        if context.design.is_adaptive:
            advice = _FOR_AIMED_RUNS
        elif context.horizon < context.space.years:
            advice = ' For whole lives, simulate_years = "all" needs no surrogate.'
        elif self._plant.is_exact:
            advice = " The models are quick, so the direct figures can have thousands of runs."
        for cause, names in withheld.items():
            context.warn(
                f"The surrogate's figures for {listed(names)} are withheld: {cause}{advice}"
            )
        for cause, names in self._without_shares.items():
            context.warn(f"The surrogate gives no variance shares for {listed(names)}: {cause}")
        if context.design.is_adaptive:
            self._warn_of_rare_aimed()
            return
        unranked = [name for names in self._without_shares.values() for name in names]
        for rare in dict.fromkeys(each for k in unranked for each in self._evidence[k].rare):
            context.warn(f"{rare}, so the surrogate cannot know its effect. Raise n.")

    def _warn_of_rare_aimed(self) -> None:
        """The core warns of rare values only among fair draws."""
        given = [name for name in self._plant.outputs if name not in self._plant.doubts]
        if rare := dict.fromkeys(each for k in given for each in self._evidence[k].rare):
            self._context.warn(
                f"{listed(rare, 3)}. The surrogate cannot learn the effect of such a value, so "
                "its P-values and drivers may leave it out, though their intervals allow for it. "
                "Apply it in a formula after the slow model, or give it a scenario of its own."
            )
