"""How a model's outputs follow its main one when the weather is better or worse."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sunodds._base.arrays import Column, Floats
from sunodds._contracts.declaration import Output
from sunodds._study.link import Link
from sunodds.stats import is_constant

_MAIN = "annual_energy"
# An elasticity this near to a whole number is taken as that, so that ratios of outputs still hold.
_NEARLY_WHOLE = 0.25


@dataclass(frozen=True)
class Response:
    """What a few runs on different weather showed of a model.

    Attributes
    ----------
    main
        The output that the factors are for.
    powers, slopes
        An output is multiplied by the factor to its power. One that is not always positive gains
        its slope in that weather times (factor − 1) instead.
    """

    main: str
    outputs: Mapping[str, Output]
    powers: Mapping[str, float]
    slopes: Mapping[str, Floats]

    def scaled(
        self, columns: Mapping[str, Column], factors: Floats, picks: Column | int, direction: int
    ) -> dict[str, Column]:
        """Return the outputs that change. `picks` gives each row's weather among the few runs."""
        gains = {power: factors ** (direction * power) for power in set(self.powers.values())}
        found = {
            name: columns[name] * gains[p] for name, p in self.powers.items() if name in columns
        }
        for name in self.slopes.keys() & columns.keys():
            found[name] = columns[name] + direction * self.slopes[name][picks] * (factors - 1)
        for name, column in found.items():
            if (output := self.outputs[name]).valid_range:
                np.clip(column, output.low, output.high, out=column)
        return found


def response_of(link: Link, results: Mapping[str, Floats]) -> Response | None:
    """Fit runs that differ only in their weather. None if no positive output differs."""
    outputs = link.outputs
    usable = [name for name, y in results.items() if (y > 0).all() and not is_constant(y)]
    if not usable:
        return None
    main = min(usable, key=lambda name: (name != link.keys.prefix + _MAIN, outputs[name].detail))
    ratios = results[main] / results[main].mean()
    powers, slopes = {}, {}
    for name, values in results.items():
        output = outputs[name]
        # Months and losses must go on adding up to the whole.
        if output.detail and output.unit and output.unit == outputs[main].unit:
            if not (is_constant(values) and values.any()):
                powers[name] = 1.0
        elif name in usable:
            elasticity = _slope(np.log(ratios), np.log(values))
            whole = abs(elasticity - round(elasticity)) < _NEARLY_WHOLE
            if power := float(round(elasticity)) if whole else elasticity:
                powers[name] = power
        elif not is_constant(values) and values.all() and np.isfinite(values).all():
            slopes[name] = _slope(ratios, values) * ratios
    return Response(main, outputs, powers, slopes)


def _slope(x: Floats, y: Floats) -> float:
    return float(np.cov(x, y)[0, 1] / x.var(ddof=1))
