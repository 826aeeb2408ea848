import pytest

from sunodds.testing import check_model

INPUTS = {"x": {"dist": "uniform", "low": 1, "high": 2}}


def test_it_keeps_the_contract():
    assert check_model("formula", {"outputs": {"y": "2 * x", "z": "y + x"}}, INPUTS) is None


@pytest.mark.parametrize(("output", "count"), [("x", 1), ({"formula": "x", "better": "lower"}, 0)])
def test_a_cost_that_counts_as_higher_is_better_is_pointed_out(formula_study, output, count):
    warnings = formula_study(INPUTS, {"total_cost": output}).run().warnings
    assert ["its P90 is a low value" in warning for warning in warnings] == [True] * count
