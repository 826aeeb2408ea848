import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from sunodds import InputError

OUTPUTS = {
    "lcoe": {"formula": "price + 0 * x", "better": "lower"},
    "yield_kwh": "level + spread * x",
}


@pytest.fixture
def pareto(study):
    def run(points, objectives=("lcoe", "yield_kwh"), **keys):
        names = ("price", "level", "spread")
        scenarios = {f"d{i}": dict(zip(names, p, strict=True)) for i, p in enumerate(points)}
        analysis = {"use": "pareto", "objectives": list(objectives)}
        results = study(OUTPUTS, {"x": (0, 1)}, scenarios, analysis, **keys).run()
        return results.analyses["pareto"]["designs"]

    return run


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=8))
def test_the_front_is_the_designs_that_none_dominates(study, points):
    scenarios = {f"d{i}": {"price": p, "level": q, "spread": 0} for i, (p, q) in enumerate(points)}
    analysis = {"use": "pareto", "objectives": ["lcoe", "yield_kwh"]}
    designs = study(OUTPUTS, {"x": (0, 1)}, scenarios, analysis, n=4).run().analyses["pareto"]
    beaten = [any(o != p and o[0] <= p[0] and o[1] >= p[1] for o in points) for p in points]
    assert list(~designs["designs"]["optimal"]) == beaten
    assert not designs["designs"]["near_front"].any()
    assert list(designs["designs"])[:4] == ["scenario", "lcoe", "yield_kwh", "optimal"]


def test_a_p_value_is_on_the_cautious_side_of_the_stated_direction(pareto):
    points = [(1, 10, 1), (1, 11, 5)]
    assert list(pareto(points)["optimal"]) == [False, True]
    cautious = pareto(points, ["lcoe", {"output": "yield_kwh", "p": 90}], n=20_000)
    assert list(cautious["yield_kwh_p90"]) == pytest.approx([10 - 1.2816, 11 - 6.408], abs=0.15)
    assert list(cautious["optimal"]) == [True, False]
    assert not cautious["near_front"].any()
    assert (cautious["yield_kwh_p90_low"] < cautious["yield_kwh_p90_high"]).all()
    turned = pareto(points, [{"output": "yield_kwh", "p": 90, "better": "lower"}], n=20_000)
    assert list(turned["yield_kwh_p90"]) == pytest.approx([11.2816, 17.408], abs=0.15)


@pytest.mark.parametrize("p", [None, 75])
def test_truly_equal_designs_stay_near_the_front_and_worse_ones_do_not(pareto, p):
    points, objectives = (
        [(1, 0, 1), (1, 0, -1), (1, -2, 1)],
        ["lcoe", {"output": "yield_kwh", "p": p}],
    )
    tables = [pareto(points, objectives, n=200, seed=seed) for seed in range(60)]
    kept = np.mean([table["optimal"] | table["near_front"] for table in tables], axis=0)
    assert kept[:2].min() >= 0.9
    assert kept[2] == 0


def test_labels_do_not_collide_with_a_hundred_optimal_designs(newsvendor):
    analysis = {"use": "pareto", "objectives": ["purchase", "short"]}
    results = newsvendor(range(30, 130), analysis, n=100).run()
    assert results.analyses["pareto"]["designs"]["optimal"].all()
    (figure,) = results.figures("pareto").values()
    FigureCanvasAgg(figure).draw()
    boxes = [Text.get_window_extent(label) for label in figure.axes[0].texts]
    assert len(boxes) >= 10
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(box.x1 <= figure.bbox.x1 for box in boxes)


def test_bad_objectives_are_refused(pareto):
    with pytest.raises(InputError, match="Did you mean lcoe"):
        pareto([(1, 1, 1)] * 2, ["lcoee"])
    with pytest.raises(InputError, match="each objective once"):
        pareto([(1, 1, 1)] * 2, ["lcoe", "lcoe"])
