import pandas as pd
import pytest
from pvlib.location import Location
from pvlib.modelchain import ModelChain
from pvlib.pvsystem import Array, FixedMount, PVSystem

import sunodds
from sunodds.weather import read_weather

GREENSBORO = "pvlib:723170TYA.CSV"


@pytest.fixture(scope="session")
def greensboro():
    return read_weather(GREENSBORO)


@pytest.fixture(scope="session")
def pv_study():
    """A study of `pv` alone; keywords are its options."""

    def build(settings=None, *, inputs=None, n=2, years=1, after=(), **options):
        model = {"use": "pv", "weather": GREENSBORO, **options, "set": settings or {}}
        return sunodds.Study(
            inputs=inputs or {},
            models=[model, *after],
            sampler={"use": "lhs", "n": n},
            years=years,
            seed=1,
            analyses=[],
        )

    return build


@pytest.fixture(scope="session")
def pv(pv_study):
    """The outputs of one run with fixed settings."""

    def run(settings, **options):
        return pd.Series(pv_study(settings, **options).check().central)

    return run


@pytest.fixture(scope="session")
def model_chain():
    """pvlib's PVWatts chain for 100 kW, as `pv` sets it up by default, before availability."""

    def build(weather, mount=None, *, module=None, thermal=None, ac_kw=100 / 1.2, **models):
        array = Array(
            mount or FixedMount(25, 170),
            albedo=0.2,
            module_parameters={"pdc0": 100e3, "gamma_pdc": -0.0037} | (module or {}),
            temperature_model_parameters=thermal or {"a": -3.56, "b": -0.075, "deltaT": 3},
        )
        system = PVSystem(
            array,
            inverter_parameters={"pdc0": ac_kw * 1000 / 0.96},
            losses_parameters={"availability": 0},
        )
        site = Location(weather.latitude, weather.longitude, altitude=weather.elevation)
        return ModelChain.with_pvwatts(system, site, **models)

    return build
