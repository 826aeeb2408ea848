"""Scales a weather-driven model's outputs for what its record of a few years cannot show.

The model is run once on each recorded year, with central inputs. Its main output in those runs
gives the factors, so a slow model is never run again for them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from sunodds._base.arrays import Column, Floats, Mask
from sunodds._base.errors import listed
from sunodds._running.response import Response, response_of
from sunodds._study.link import Link
from sunodds._study.record_inputs import YEAR, site_of
from sunodds._study.weather_wiring import RecordWiring
from sunodds._study.wiring import Scenario
from sunodds.weather._record_uncertainty import AS_RECORDED, RecordUncertainty

_INSIDE = (1e-12, 1 - 1e-12)
_MUCH_WIDER, _MANY_RUNS = 1.25, 0.1


def needs_scaling(link: Link, columns: Mapping[str, Column]) -> bool:
    """Whether any row departs from the recorded years. Rows without the inputs do not."""
    record = link.record
    if not (record and record.mean_error in columns and record.position in columns):
        return False
    return any(
        np.any(columns.get(lasting, 0)) or np.any(columns.get(yearly, AS_RECORDED) != AS_RECORDED)
        for lasting, yearly in record.inputs.items()
    )


def on_each_year(links: Sequence[Link], runs: Mapping[str, Column]) -> dict[str, Column]:
    """Repeat runs for each recorded year of the last of these models, so that none is scaled."""
    record, life = links[-1].record, max(link.rows_together for link in links)
    assert record
    kept, count = runs["year"] <= life, len(record.years)
    rows = {name: np.tile(column[kept], count) for name, column in runs.items()}
    del rows[record.mean_error]
    return rows | {YEAR: np.repeat(np.array(record.years, dtype=object), kept.sum())}


def untypical_centre(link: Link, scaling: "Scaling", results: Floats) -> list[str]:
    """Warn if runs vary more with the weather than the central one, whose spread sets the factors.

    `results` are those of `on_each_year`, for the main output.
    """
    main = scaling.response.main
    by_year = results.reshape(len(scaling.record.years), -1)
    by_year = by_year[:, (by_year > 0).all(axis=0)]
    spreads = by_year.std(axis=0, ddof=1) / by_year.mean(axis=0)
    wider = spreads > _MUCH_WIDER * scaling.spread
    if not wider.size or wider.mean() < _MANY_RUNS:
        return []
    return [
        f"{link.name}: {main} varies between years by {scaling.spread:.1%} "
        f"with central inputs, but by {np.median(spreads[wider]):.1%} in about {wider.mean():.0%} "
        "of the runs. The uncertainty of the weather record is sized on the first, so P90 and P99 "
        "may be too favourable. Give the input behind this a scenario for each case, or a "
        "`central` value at which the weather matters most."
    ]


@dataclass(frozen=True)
class Scaling:
    """The factors on one model's main output in one scenario, and how its other outputs follow.

    Attributes
    ----------
    years
        The recorded years on which the model worked.
    spread
        The standard deviation of the years, as a share of their mean.
    weights
        The lasting inputs that add up to the error of this site's mean, with their weights.
    patterns
        For each lasting input so far, the pattern of good and poor years that it stands for.
    runs
        The inputs and outputs of the central run on each of the years.
    """

    record: RecordWiring
    years: list[str]
    uncertainty: RecordUncertainty
    spread: float
    response: Response
    weights: Mapping[str, float]
    patterns: Mapping[str, Floats]
    runs: Mapping[str, Column]

    def scaled(self, columns: Mapping[str, Column], direction: int = 1) -> dict[str, Column]:
        """Return the outputs that change. A `direction` of −1 undoes the scaling."""
        picks = _places(columns[YEAR], self.years)
        position = np.where(picks < 0, AS_RECORDED, self._position(columns))
        lasting = sum(weight * columns.get(name, 0.0) for name, weight in self.weights.items())
        factors = self.uncertainty.factors(picks, lasting, position)
        return self.response.scaled(columns, factors, picks, direction)

    def _position(self, columns: Mapping[str, Column]) -> Column:
        """Mix the sites' yearly inputs as their lasting ones are mixed."""
        if list(self.weights) == [self.record.mean_error]:
            return columns[self.record.position]
        score = sum(
            weight * special.ndtri(np.clip(columns.get(self.record.inputs[name], 0.5), *_INSIDE))
            for name, weight in self.weights.items()
        )
        return np.asarray(special.ndtr(score))


def _places(labels: Column, years: list[str]) -> Column:
    """Return each label's place among the years, or −1. A table may give 2005 as a number."""
    codes, values = pd.factorize(labels, use_na_sentinel=False)
    written = [value if isinstance(value, str) else f"{value:g}" for value in values]
    return np.asarray(pd.Index(years).get_indexer(pd.Index(written))[codes])


def learn_scaling(
    scenario: Scenario, position: int, columns: Mapping[str, Column], ok: Mask
) -> list[str]:
    """Keep what the reference rows show of a model in its `record`, and return warnings."""
    link = scenario.links[position]
    assert link.record
    life = len(ok) // len(link.record.years)
    good = np.flatnonzero(ok[::life]) * life
    years = columns[YEAR][good].tolist()
    results = {name: columns[name][good] for name in link.outputs}
    first = link.record.scenarios[0]
    earlier = [each.record.scalings.get(first.name) for each in first.links if each.record]
    like = next((each.uncertainty for each in earlier if each and each.years == years), None)
    scaling = None
    if len(years) > 1 and (response := response_of(link, results)):
        totals = results[response.main] / results[response.main].mean()
        mix = _mix_with_earlier_sites(scenario, position, years, totals - 1)
        runs = {name: column[good] for name, column in columns.items()}
        runs[link.record.mean_error] = np.zeros(len(good))
        uncertainty = RecordUncertainty(totals, _like=like)
        scaling = Scaling(link.record, years, uncertainty, totals.std(ddof=1), response, *mix, runs)
    link.record.scalings[scenario.name] = scaling
    if failed := [year for year in link.record.years if year not in years]:
        return [
            f"{link.name} fails with central inputs on the weather of {listed(failed)}, so the "
            "uncertainty of the record leaves that out, and P90 may be too favourable. Fix the "
            "failure, or leave out that weather."
        ]
    if not scaling:
        return [
            f"With central inputs, {link.name} has no output that is positive and differs between "
            "years, so the uncertainty of its weather record is left out, and P90 is too "
            "favourable. Give the inputs `central` values at which the plant produces, or set "
            "record_uncertainty = false."
        ]
    return []


def _mix_with_earlier_sites(
    scenario: Scenario, position: int, years: list[str], departures: Floats
) -> tuple[Mapping[str, float], Mapping[str, Floats]]:
    """Return `Scaling.weights` and `patterns`: the errors of two means correlate as the years do.

    The Gram-Schmidt process splits a site's years into those of earlier sites and its own part.
    """
    link, record = scenario.links[position], scenario.links[position].record
    assert record
    own = departures / np.linalg.norm(departures)
    earlier: dict[Link, Scaling] = {
        each: scaling
        for each in scenario.links[:position]
        if each.record and (scaling := each.record.scalings.get(scenario.name))
        if scaling.years == years
    }
    if not earlier:
        return {record.mean_error: 1.0}, {record.mean_error: own}
    patterns = list(earlier.values())[-1].patterns
    alike = [scaling for each, scaling in earlier.items() if site_of(each) == site_of(link)]
    if alike or not record.own_error:
        return (alike or list(earlier.values()))[0].weights, patterns
    weights = {name: float(pattern @ own) for name, pattern in patterns.items()}
    rest = own - sum(weights[name] * pattern for name, pattern in patterns.items())
    if (length := float(np.linalg.norm(rest))) < 1e-6:
        return weights, patterns
    return weights | {record.own_error: length}, {**patterns, record.own_error: rest / length}
