"""How temperature speeds up the battery's calendar ageing."""

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from sunodds_hres._arrays import Floats
from sunodds_hres._options.numbers import Values
from sunodds_hres._site.site import Site

RATED_C = 25.0
_BOLTZMANN_EV_PER_K = constants.Boltzmann / constants.elementary_charge


def acceleration(temperature_c: Floats, activation_energy_ev: Floats | float) -> Floats:
    """Return the rate of ageing at a temperature over that at 25 °C, by Arrhenius's law."""
    warmer = 1 / (RATED_C + constants.zero_Celsius) - 1 / (temperature_c + constants.zero_Celsius)
    return np.asarray(np.exp(activation_energy_ev / _BOLTZMANN_EV_PER_K * warmer))


def ageing_rate(values: Values, site: Site, year: int, picks: NDArray[np.intp]) -> Floats:
    """Return each run's mean `acceleration` in a year of life, in the measured year `picks`."""
    energy = values["battery.activation_energy_ev"]
    if site.battery_temperature is None:
        return acceleration(values.in_year("battery.temperature_c", year), energy)
    cases = np.column_stack([picks, values.in_year("battery.temperature_rise_k", year), energy])
    distinct, places = np.unique(cases, axis=0, return_inverse=True)
    rates = [
        acceleration(site.battery_temperature[:, int(pick)] + rise, own).mean()
        for pick, rise, own in distinct
    ]
    return np.array(rates)[places.ravel()]
