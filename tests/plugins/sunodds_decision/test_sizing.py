"""Sizing against closed forms, a linear program's optimum and a grid of sizes."""

import numpy as np
import pytest
from scipy import stats

import sunodds
from sunodds import InputError

ORDER = {"use": "sizing", "cost": "cost", "sizes": {"order": [0, 200]}}


def sized(study):
    results = study.run(workers=1)
    tables = results.analyses["sizing"]
    sizes = tables["sizes"].set_index("size")
    return sizes, tables["result"].iloc[0], " ".join(results.warnings), results


@pytest.fixture
def exact(study):
    """Size x and y, each from 0 to 10, in formulas with nothing uncertain."""

    def run(cost, other="x + y", **options):
        outputs = {"cost": {"formula": cost, "better": "lower"}, "other": {"formula": other}}
        request = {"use": "sizing", "cost": "cost", "sizes": {"x": [0, 10], "y": [0, 10]}}
        return sized(study(outputs, {"x": 5, "y": 5}, {}, request | options, n=2))

    return run


def test_the_newsvendors_order(newsvendor):
    sizes, result, warnings, results = sized(newsvendor([], ORDER, use="lhs"))
    score = stats.norm.ppf(0.7)
    assert sizes["value"]["order"] == pytest.approx(100 + 20 * score, abs=1.5)
    assert result["low"] < 300 + 200 * stats.norm.pdf(score) < result["high"]
    assert (result["verdict"], result["fresh_runs"], warnings) == ("no limits", 4000, "")
    assert list(results.figures("sizing")) == ["The search over order"]


def test_a_limit_on_a_p_value_is_truly_met(newsvendor):
    request = ORDER | {"cost": "purchase", "limits": ["P90 short < 5"]}
    sizes, result, *_ = sized(newsvendor([], request))
    assert result["verdict"] == "confirmed"
    assert 0.9 < stats.norm.cdf(sizes["value"]["order"] + 5, 100, 20) < 0.94


def test_an_exact_optimum_on_a_curved_limit(exact):
    sizes, result, warnings, _ = exact("x + 4 * y", "x * y", limits=["other >= 9"])
    assert sizes["value"].to_list() == pytest.approx([6, 1.5], rel=1e-3)
    assert sizes["value"].prod() >= 9
    assert (result["value"], result["verdict"]) == (pytest.approx(12, rel=1e-5), "confirmed")
    assert not warnings


def test_a_part_with_a_fixed_cost_is_left_out(exact):
    sizes, _, warnings, _ = exact("(x - 3)**2 + (y - 1)**2 + where(y > 0, 2, 0)")
    assert sizes["value"].to_list() == pytest.approx([3, 0], abs=1e-3)
    assert sizes["on_bound"].to_list() == ["no", "lower"]
    assert not warnings


def test_it_says_what_stands_in_the_way(exact):
    sizes, _, warnings, _ = exact("(x - 3)**2 - y")
    assert sizes["on_bound"].to_list() == ["no", "upper"]
    assert "The best y lies on its upper bound" in warnings

    sizes, result, warnings, _ = exact("x + y", limits=["other > 25"])
    assert (result["verdict"], sizes["value"].to_list()) == ("not met", [10, 10])
    assert "No design was found between the bounds" in warnings

    _, result, warnings, _ = exact("(x - 3)**2 + y", max_trials=5)
    assert (result["converged"], result["trials"]) == (False, 5)
    assert "Raise max_trials" in warnings

    sizes, _, warnings, _ = exact("x - 3 * log(x - 1) + (y - 2)**2")
    assert sizes["value"].to_list() == pytest.approx([4, 2], abs=0.01)
    assert "designs tried gave no result" in warnings


def test_too_few_runs_confirm_no_rare_loss(study):
    outputs = {
        "cost": {"formula": "size", "better": "lower"},
        "lost": {"formula": "demand > size", "low": 0, "high": 1, "better": "lower"},
    }
    request = ORDER | {"sizes": {"size": [0, 200]}, "limits": ["lost < 0.1%"]}
    inputs = {"demand": (100, 20), "size": 90}
    _, result, warnings, _ = sized(study(outputs, inputs, {}, request, n=50))
    assert result["verdict"] == "not confirmed"
    assert "200 fresh runs do not confirm" in warnings


@pytest.mark.parametrize(
    ("orders", "changes", "words"),
    [
        ([], {"sizes": {"a": [0, 1]}}, "a is uncertain"),
        ([], {"sizes": {"ordr": [0, 1]}}, "no constant number ordr.*order"),
        ([], {"sizes": {"order": [5, 1]}}, "least and then its greatest"),
        ([], {"sizes": {"order": 5}}, "least and then its greatest"),
        ([], {"limits": ["lolp < 1%"]}, "no output lolp"),
        ([80, 90], {}, "differ only in the sizes"),
    ],
)
def test_bad_requests_are_refused_before_any_run(newsvendor, orders, changes, words):
    with pytest.raises(InputError, match=words):
        newsvendor(orders, ORDER | changes).check()


def test_ouessant_has_the_optimum_of_the_linear_program(data_dir):
    file = data_dir / "hybrid/ouessant-2016.csv"
    model = {
        "use": "hres",
        "load": {"file": file, "column": "Load"},
        "pv": {"profile": {"file": file, "column": "Ppv1k", "scale": 0.001}, "om_per_kw_year": 100},
        "battery": {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        | {"initial_soc": 0, "om_per_kwh_year": 40},
        "generators": [{"power_kw": 1e4, "fuel_l_per_kwh": 1, "fuel_price_per_l": 0.35}],
        "economics": {"discount_rate": 0, "project_years": 1},
        "set": {"pv.power_kw": "kw", "battery.energy_kwh": "kwh", "battery.power_kw": "kwh / 2"},
    }
    request = {"use": "sizing", "cost": "npc", "sizes": {"kw": [0, 10_000], "kwh": [0, 20_000]}}
    keys = {"inputs": {"kw": 3000, "kwh": 5000}, "sampler": {"use": "random", "n": 2}}
    sizes, result, *_ = sized(sunodds.Study(models=[model], analyses=[request], **keys))
    assert result["value"] == pytest.approx(1_895_466.328, rel=1e-7)
    assert sizes["value"].to_list() == pytest.approx([4687.78, 6543.43], rel=1e-3)


def test_the_example_beats_every_size_of_a_grid_that_is_as_reliable(examples):
    folder, quick = examples / "microgrid_sizing", {"sampler.n": 32}
    sizes, result, _, results = sized(sunodds.Study.from_file(folder / "optimum.toml", quick))
    assert result["verdict"] == "confirmed"
    rows = results.runs[["run", "demand", "fuel_price", "battery_price"]]

    def means(pv_kw, battery_kwh):
        runs = results.chain().evaluate(rows.assign(pv_kw=pv_kw, battery_kwh=battery_kwh))
        return runs["lcoe"].mean(), runs["lolp"].mean()

    lcoe, lolp = means(*sizes["value"])
    grid = np.array(
        [means(pv, kwh) for pv in range(700, 1101, 50) for kwh in range(1400, 2101, 100)]
    )
    assert lolp < 0.01
    assert lcoe < grid[grid[:, 1] <= lolp, 0].min() < 1.02 * lcoe
