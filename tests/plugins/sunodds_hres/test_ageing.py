"""Ageing by depth against a rainflow count of another kind, and by warmth against Arrhenius."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunodds import InputError

YEAR = {"load": {"mean_kw": 1}}


def four_point_rainflow(history, exponent):
    """Cut out each swing that lies within its neighbours. What remains counts half."""
    points = history[np.diff(history, prepend=np.nan) != 0]
    turning = np.diff(np.sign(np.diff(points))) != 0
    points = [points[0], *points[1:-1][turning], points[-1]]
    wear, at = 0.0, 0
    while at + 3 < len(points):
        before, inner, after = np.abs(np.diff(points[at : at + 4]))
        if inner <= min(before, after):
            wear += inner**exponent
            del points[at + 1 : at + 3]
            at = max(at - 2, 0)
        else:
            at += 1
    return wear + (np.abs(np.diff(points)) ** exponent).sum() / 2


def following(soc, **battery):
    """A system whose battery goes through these states of charge."""
    gain = np.diff(soc)
    return {
        "load": {"values": (-gain).clip(0).tolist()},
        "pv": {"power_kw": 1, "profile": {"values": gain.clip(0).tolist()}},
        "battery": {"energy_kwh": 1, "initial_soc": soc[0], "life_cycles": 1e6} | battery,
    }


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 16), min_size=3, max_size=60), st.floats(0.5, 3))
def test_any_history_is_counted_as_by_rainflow(outputs, levels, exponent):
    soc = np.array(levels) / 16
    found = outputs(**following(soc, depth_exponent=exponent))["battery_worn_cycles"]
    assert found == pytest.approx(four_point_rainflow(soc, exponent))


def test_a_year_of_random_cycles_and_ever_smaller_ones(outputs):
    shrinking = 0.5 + np.linspace(0.5, 0.01, 400) * (-1) ** np.arange(400)
    soc = np.concatenate([np.random.default_rng(1).random(8361), shrinking])
    found = outputs(**following(soc, depth_exponent=1.7))["battery_worn_cycles"]
    assert found == pytest.approx(four_point_rainflow(soc, 1.7), rel=1e-9)


@pytest.mark.parametrize("life_years", [1, 10])
def test_shallow_cycles_put_replacements_off(outputs, life_years):
    # 4,380 cycles a year to half depth wear as 1,095 full ones, so it lasts 4 years.
    soc = np.tile([1, 0.5], 4381)[:-1]
    model = following(soc, depth_exponent=2, life_cycles=4380, cost=1000)
    economics = {"discount_rate": 0.06, "project_years": 10}
    found = outputs(**model, life_years=life_years, economics=economics)
    assert found["npc"] == pytest.approx(1000 * (1 + 1.06**-4 + 1.06**-8 - 0.5 * 1.06**-10))


def test_0_7_ev_from_25_to_85_degrees(outputs):
    battery = {"energy_kwh": 1, "fade_per_year": 0.001, "activation_energy_ev": 0.7}
    health = outputs(**YEAR, battery=battery | {"temperature_c": 85})["battery_health"]
    assert (1 - health) / 0.001 == pytest.approx(95.998, abs=5e-4)


def arrhenius(celsius):
    return np.exp(0.5 / 8.617333262e-5 * (1 / 298.15 - 1 / (np.asarray(celsius) + 273.15)))


def test_the_air_of_each_hour_ages_it_and_brings_its_replacement_forward(outputs):
    import pvlib

    air = pvlib.iotools.read_tmy3(f"{pvlib.__path__[0]}/data/723170TYA.CSV")[0]["temp_air"]
    battery = {"energy_kwh": 1, "life_years": 10, "cost": 1, "activation_energy_ev": 0.5}
    found = outputs(
        **YEAR,
        weather="pvlib:723170TYA.CSV",
        battery=battery | {"temperature": "air", "temperature_rise_k": 12},
        economics={"discount_rate": 0, "project_years": 20},
    )
    assert found["npc"] == pytest.approx(2 * arrhenius(air + 12).mean())


def test_each_year_of_a_life_has_its_own_temperature(simulate):
    battery = {"energy_kwh": 1, "fade_per_year": 0.01, "activation_energy_ev": 0.5}
    model = YEAR | {"battery": battery, "set": {"battery.temperature_c": "50 - 10 * year"}}
    health = simulate(model, years=3).runs["battery_health"][:3]
    assert health.to_list() == pytest.approx(1 - 0.01 * arrhenius([40, 30, 20]).cumsum())


@pytest.mark.parametrize(
    ("heading", "value"), [("room", 35), ("room (°C)", 35), ("room (°F)", 95), ("room (K)", 308.15)]
)
def test_a_series_of_temperatures_in_any_unit(outputs, heading, value):
    battery = {"energy_kwh": 1, "fade_per_year": 0.01, "activation_energy_ev": 0.5}
    battery["temperature"] = {"file": pd.DataFrame({heading: [value] * 8760})}
    assert outputs(**YEAR, battery=battery)["battery_health"] == pytest.approx(
        1 - 0.01 * arrhenius(35)
    )


@pytest.mark.parametrize(
    ("battery", "words"),
    [
        ({"depth_exponent": 2}, "needs battery.life_cycles or"),
        ({"temperature_c": 40}, "needs battery.activation_energy_ev"),
        ({"activation_energy_ev": 0.5, "life_years": 9}, "needs battery.temperature_c or"),
        ({"activation_energy_ev": 0.5, "life_years": 9, "temperature": "air"}, "has no series"),
    ],
)
def test_ageing_that_would_do_nothing_is_refused(study, battery, words):
    with pytest.raises(InputError, match=words):
        study(YEAR | {"battery": {"energy_kwh": 1} | battery}).check()
