import pytest

from sunodds.testing import check_model


@pytest.mark.thorough
def test_the_tower_keeps_the_contract():
    inputs = {"rec_absorptance": {"dist": "uniform", "low": 0.91, "high": 0.95}}
    assert check_model("sam_tower", {"weather": "pvlib:723170TYA.CSV"}, inputs, runs=2) is None
