"""What a calibration takes as exact, whose error it therefore puts down to the parameters."""

from collections.abc import Iterator, Mapping

from sunodds import Input, listed
from sunodds_evidence._calibration.options import CalibrateOptions
from sunodds_evidence._prediction import Prediction

_MANY_ROWS = 100
# About what a good pyranometer and a good meter allow, as standard uncertainties.
_BETTER_THAN_ANY_SET, _BETTER_THAN_A_SENSOR = 0.02, 0.01


def assumption_warnings(
    prediction: Prediction,
    options: CalibrateOptions,
    priors: Mapping[str, Input],
    rows: int,
    precision: float,
) -> Iterator[str]:
    """`precision` is the posterior's standard deviation of the predicted sum, as a share of it."""
    if prediction.held:
        yield (
            f"The calibration takes the central value of {listed(prediction.held)} as true, so "
            "any error in it is attributed to the parameters. Add each such input to the priors, "
            "or give its real value as a column of the measurements."
        )
    if random := [s.name for s in prediction.stages if s.declaration.stochastic]:
        yield (
            f"{random[0]} draws random numbers, and the calibration keeps them fixed. Their effect "
            "on the prediction is attributed to the parameters and the noise."
        )
    measured = options.measured
    others = [error for column, error in options.systematic.items() if column != measured]
    # An offset alone may be that of a thermometer, which leaves the irradiance exact.
    stated = any(error.gain for error in others) or (others and precision >= _BETTER_THAN_A_SENSOR)
    if stated or any(prior.per_year for prior in priors.values()):
        return
    too_sure = rows >= _MANY_ROWS or (rows > 1 and precision < _BETTER_THAN_ANY_SET)
    if too_sure and not options.systematic:
        yield (
            f"No error is shared by the {rows:,} readings, so the posterior takes the "
            "instruments' calibration as exact. State its uncertainty, as in systematic = "
            f'{{ {measured} = {{ gain = "1%" }} }}.'
        )
    columns = [
        name for name in prediction.columns if name not in (measured, "year", *options.systematic)
    ]
    sited = [s for s in prediction.stages if getattr(s.model.options, "weather", None) is not None]
    if sited:
        yield (
            f"The calibration takes the weather of {sited[0].name} as exactly that of the measured "
            "period. A sunnier year, or the error of an irradiance sensor, is then attributed to "
            "the plant for its whole life, and P90 comes out too close to P50. Add to the priors "
            "an input with per_year = true that scales the irradiance. Or give the measured "
            "irradiation as a column, with its error under systematic, as the example "
            "pv_calibration does."
        )
    elif columns and options.systematic and precision < _BETTER_THAN_A_SENSOR:
        yield (
            f"The posterior knows the predicted sum to {precision:.2%}, since it takes "
            f"{listed(columns)} as exact. If that comes from a sensor or from satellite data, "
            f'state its uncertainty too, as in systematic.{columns[0]} = {{ gain = "2%" }}.'
        )
