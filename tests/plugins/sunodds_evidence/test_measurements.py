import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sunodds import Context, InputError
from sunodds_evidence._measurements import Readings, ReadingsOptions

READINGS = [10.2, 10.4, 9.9, 10.1, 10.5, 10.0]
SEM = stats.sem(READINGS)


@pytest.mark.parametrize(
    ("keys", "mean", "sd"),
    [
        ({"dist": "certificate", "value": 50, "expanded": "3%"}, 50, 0.75),
        ({"dist": "certificate", "expanded": 3, "k": 3}, 0, 1),
        ({"dist": "limits", "value": -10, "plus_minus": "20%"}, -10, 2 / 3**0.5),
        ({"dist": "limits", "plus_minus": 2, "shape": "triangular"}, 0, 2 / 6**0.5),
        ({"dist": "limits", "plus_minus": 2, "shape": "u_shaped"}, 0, 2 / 2**0.5),
        ({"dist": "readings", "values": READINGS, "small_sample": False}, np.mean(READINGS), SEM),
    ],
)
def test_standard_uncertainties(draws, keys, mean, sd):
    values = draws(**keys)
    assert values.mean() == pytest.approx(mean, abs=1e-3 * sd)
    assert values.std() == pytest.approx(sd, rel=1e-3)


def test_readings_from_a_file_give_students_interval(draws):
    values = draws(dist="readings", file=pd.DataFrame({"Power (W)": READINGS}), column="power")
    expected = stats.ttest_1samp(READINGS, 0).confidence_interval()
    assert np.percentile(values, [2.5, 97.5]) == pytest.approx(expected, abs=1e-3)


def test_the_interval_of_readings_covers(covers):
    context, hits = Context(_locator=None), []
    for values in np.random.default_rng(0).normal(7, 2, (1000, 4)):
        built = Readings(ReadingsOptions(values=values.tolist())).build(context)
        low, high = built.ppf(np.array([0.025, 0.975]))
        hits.append(low < 7 < high)
    covers(hits)


def test_four_rectangular_parts_give_the_reference_interval(draws):
    values = draws(dist="combined", parts=[{"dist": "limits", "plus_minus": 3**0.5}] * 4, n=100_000)
    print(values.std(), np.percentile(values, [2.5, 97.5]))
    assert values.std() == pytest.approx(2.00, abs=0.005)
    assert np.percentile(values, [2.5, 97.5]) == pytest.approx([-3.88, 3.88], abs=0.005)


def test_type_a_and_b_combine_with_their_sensitivities(draws):
    parts = [
        {"dist": "readings", "values": READINGS, "small_sample": False},
        {"dist": "certificate", "expanded": "2%"},
        {"dist": "limits", "value": 1, "plus_minus": 0.3, "sensitivity": -0.5},
    ]
    values, mean = draws(dist="combined", value=2, parts=parts), np.mean(READINGS) + 2 - 0.5
    assert values.mean() == pytest.approx(mean, abs=1e-4)
    assert values.std() == pytest.approx(
        np.linalg.norm([SEM, 0.01 * mean, 0.15 / 3**0.5]), rel=2e-3
    )


def test_drifting_readings_are_warned_of(formula_study):
    study = formula_study({"x": {"dist": "readings", "values": list(range(20))}}, {"y": "x"})
    assert any("Look for drift" in warning for warning in study.run().warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dist": "readings", "values": [1, 2, 3]}, "small_sample = false"),
        ({"dist": "readings", "values": [1, 1, 1, 1]}, "resolution"),
        ({"dist": "readings", "column": "x"}, "either values"),
        ({"dist": "certificate", "expanded": "2%"}, "comes to 0"),
        ({"dist": "certificate", "expanded": "wide"}, 'like "2%"'),
        ({"dist": "limits", "plus_minus": -1}, "above 0"),
        ({"dist": "combined", "parts": [{"dist": "limits", "plusminus": 1}]}, "plus_minus"),
        ({"dist": "combined", "parts": [{"plus_minus": 1}]}, "dist"),
    ],
)
def test_bad_evidence(draws, keys, message):
    with pytest.raises(InputError, match=message):
        draws(**keys)
