import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunodds import InputError, Study
from sunodds.testing import check_model
from sunodds_plant._availability import at_least

MTBF = {"mtbf": {"dist": "uniform", "low": 500, "high": 1500}}


def study(components, inputs=MTBF, **keys):
    model = {"use": "availability", "components": components, **keys}
    return Study(inputs=inputs, models=[model], sampler={"use": "lhs", "n": 20}, analyses=[])


def test_series_and_redundancy_match_their_closed_forms():
    components = {
        "valves": {"count": 3, "mtbf_h": "2 * mtbf", "mdt_h": 10},
        "pumps": {"count": 3, "needed": 2, "mtbf_h": "mtbf", "mdt_h": 100},
        "lines": {"count": 2, "needed": 1, "availability": 0.9},
    }
    runs = study(components).run().runs
    valve, pump = 2 * runs.mtbf / (2 * runs.mtbf + 10), runs.mtbf / (runs.mtbf + 100)
    expected = valve**3 * (3 * pump**2 - 2 * pump**3) * 0.99
    assert runs.availability.tolist() == pytest.approx(expected.tolist(), rel=1e-12)


def test_battery_and_converter():
    components = {
        "battery": {"mtbf_h": 1 / 1.5e-5, "mdt_h": "repair"},
        "converter": {"mtbf_h": 1 / 5e-6, "mdt_h": 5},
    }
    central = study(components, {"repair": {"dist": "uniform", "low": 5, "high": 15}}).check()
    assert 1 - central.central["availability"] == pytest.approx(1.7497e-4, rel=1e-4)


@given(st.integers(1, 40), st.integers(0, 40), st.floats(0, 1))
def test_k_of_n_is_the_binomial_tail(needed, spare, unit):
    count = needed + spare
    tail = sum(
        math.comb(count, k) * unit**k * (1 - unit) ** (count - k) for k in range(needed, count + 1)
    )
    assert at_least(needed, count, unit) == pytest.approx(tail, abs=1e-12)


def test_scenarios_can_compare_redundancy():
    pumps = {"count": "pumps", "needed": 1, "availability": "unit"}
    runs = (
        Study(
            inputs={"unit": {"dist": "uniform", "low": 0.8, "high": 0.9}},
            scenarios={"single": {"pumps": 1}, "spare": {"pumps": 2}},
            models=[{"use": "availability", "components": {"pumps": pumps}}],
            sampler={"use": "lhs", "n": 5},
            analyses=[],
        )
        .run()
        .runs
    )
    expected = 1 - (1 - runs.unit) ** runs.scenario.map({"single": 1, "spare": 2}).astype(int)
    assert runs.availability.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("component", "message"),
    [
        ({"mtbf_h": "mtbf"}, "both mtbf_h and mdt_h"),
        ({"mtbf_h": "mtbf", "mdt_h": 1, "availability": 0.9}, "availability alone"),
        ({"mtbf_h": "mtbf", "mdt_h": 1, "count": 2, "needed": 3}, "count is only 2"),
        ({"mtbf_h": "mtbf", "mdt_h": 1, "count": 0}, "at least 1"),
        ({"mtbf_h": "mtbf", "mdt_h": 1, "count": "mtbf"}, "whole number"),
        ({"mtbf_h": "mtbf - 600", "mdt_h": 1}, r"pump\.mtbf_h .* at least 0"),
        ({"mtbf_h": "mtbf", "mdt_h": "mtfb"}, "Did you mean mtbf"),
        ({"mtbf": "mtbf", "mdt_h": 1}, "Did you mean mtbf_h"),
        ({"availability": "mtbf / 10"}, "0 to 1"),
    ],
)
def test_mistakes_are_refused_before_any_run(component, message):
    with pytest.raises(InputError, match=message):
        study({"pump": component})


def test_contract():
    check_model("availability", {"components": {"a": {"mtbf_h": "mtbf", "mdt_h": 3}}}, MTBF)
