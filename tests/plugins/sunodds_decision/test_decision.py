import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sunodds import InputError, Output
from sunodds_decision._limits import Limit, mean_bounds, quantile_bounds

PRICE_OF_SAFETY = {"formula": "1 - risk", "better": "lower"}
LEAST_COST = {"use": "decision", "cost": "cost"}


def exact(orders):
    """The newsvendor's expected cost, and the value of learning everything, a, b and idle."""

    def cost(mean, sd):
        z = (np.array(orders)[:, None] - mean) / sd
        return 3 * np.array(orders)[:, None] + 10 * sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    scores = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    best = cost(100, 20).min()
    learned = [(20, 1e-9), (16, 12), (12, 16)]
    return best, [best - cost(100 + k * scores, rest).min(axis=0).mean() for k, rest in learned] + [
        0
    ]


def information(results):
    table = results.analyses["decision"]["information"].set_index("input")
    return table.loc[["(everything)", "a", "b", "idle"], ["value", "low", "high"]].to_numpy().T


def chosen(results):
    designs = results.analyses["decision"]["designs"]
    return list(designs["scenario"][designs["chosen"]])


def test_the_newsvendor_has_its_closed_form(newsvendor):
    results = newsvendor(np.arange(30.5, 171, 2), LEAST_COST, n=8000, use="lhs").run()
    # The best order is the demand's 70th percentile; the cost of uncertainty is 10·sd·φ(z).
    z = stats.norm.ppf(0.7)
    premium = 10 * stats.norm.pdf(z) * np.array([20, 20 - 12, 20 - 16, 0])
    best = results.analyses["decision"]["designs"].iloc[0]
    assert chosen(results) == [f"order={100 + 20 * z:.1f}"]
    assert best["expected_low"] <= 300 + premium[0] <= best["expected_high"]
    value, low, high = information(results)
    truth = exact(np.arange(30.5, 171, 2))[1]
    assert ((low <= truth) & (truth <= high)).all()
    assert value == pytest.approx(premium, abs=0.05 * premium[0])


@pytest.mark.parametrize("use", [pytest.param("random", marks=pytest.mark.thorough), "lhs"])
def test_values_of_information_are_covered_and_not_inflated(newsvendor, use):
    orders = [85, 105, 116, 135]
    found = [newsvendor(orders, LEAST_COST, n=400, use=use, seed=s).run() for s in range(100)]
    value, low, high = np.array([information(results) for results in found]).transpose(1, 0, 2)
    truth = np.array(exact(orders)[1])
    coverage = ((low <= truth) & (truth <= high)).mean(axis=0)
    assert coverage.min() >= 0.9
    assert (value.mean(axis=0) < truth + 0.015 * truth[0]).all()
    assert value.mean(axis=0)[:3] == pytest.approx(truth[:3], rel=0.15)


def test_a_label_is_learned_as_a_category(study):
    site = {"dist": "choice", "values": ["p", "q", "r", "s"]}
    outputs = {"cost": "where(site == 'q', 5, -1) * bet + x"}
    scenarios = {"grid": {"bet": [0, 1]}}
    made = study(outputs, {"site": site, "x": (0, 1)}, scenarios, LEAST_COST, use="lhs")
    table = made.run().analyses["decision"]["information"]
    assert list(table["value"]) == pytest.approx([0.75, 0.75, 0], abs=0.03)


def test_prices_add_to_a_cost(newsvendor):
    priced = {"use": "decision", "cost": "purchase", "prices": {"short": 10}, "name": "priced"}
    found = newsvendor([90, 110, 130], LEAST_COST, priced).run().analyses
    assert list(found["priced"]["designs"]["expected"]) == pytest.approx(
        list(found["decision"]["designs"]["expected"])
    )


def test_a_benefit_is_made_greatest_after_its_prices(study):
    analysis = {"use": "decision", "benefit": "income", "prices": {"used": 2}}
    outputs = {"income": "10 * size + 0 * x", "used": "size**2"}
    results = study(outputs, {"x": (0, 1)}, {"grid": {"size": [1, 2.5, 4]}}, analysis).run()
    assert list(results.analyses["decision"]["designs"]["expected"]) == [12.5, 8, 8]


@pytest.fixture
def reliability(study):
    """Each design loses the load with the probability `risk`, and costs less the more it does."""

    def run(risks, limit="lolp < 1%", n=1000, bounded=True, **options):
        ends = {"low": 0, "high": 1} if bounded else {}
        outputs = {"cost": PRICE_OF_SAFETY, "lolp": {"formula": "where(u < risk, 1, 0)", **ends}}
        inputs = {"u": {"dist": "uniform", "low": 0, "high": 1}}
        analysis = {**LEAST_COST, "limits": [limit], **options}
        return study(outputs, inputs, {"grid": {"risk": risks}}, analysis, n=n).run()

    return run


def test_the_cheapest_design_that_surely_meets_the_limit_is_chosen(reliability):
    assert chosen(reliability([0, 0.002, 0.009, 0.05], n=5000)) == ["risk=0.002"]
    assert chosen(reliability([0, 0.2, 0.6], "lolp >= 0.1", prices={"lolp": 5})) == ["risk=0.2"]


def test_seeing_no_loss_is_not_proof_of_none(reliability):
    results = reliability([0, 0.5], n=100)
    assert chosen(results) == []
    assert "100 runs cannot rule out" in results.warnings[0]
    bound = results.analyses["decision"]["limits"]["bound"][0]
    assert bound == pytest.approx(1 - 0.05 ** (1 / 100), rel=0.03)
    assert chosen(reliability([0, 0.5], n=400)) == ["risk=0"]
    assert chosen(reliability([0, 0.5], n=100, confidence="50%")) == ["risk=0"]


def test_a_loss_that_no_design_saw_needs_a_range_to_be_bounded(reliability):
    assert chosen(reliability([0, 1e-9])) == ["risk=1e-09"]
    assert "declare the output's low and high" in reliability([0, 1e-9], bounded=False).warnings[0]


@pytest.mark.parametrize("risks", [[0, 0.5], [0, 1], [0, 1e-9]])
def test_nor_is_a_perfect_record_certain_when_higher_is_better(study, risks):
    outputs = {"cost": PRICE_OF_SAFETY, "up": "where(u < risk, 0, 1)"}
    inputs = {"u": {"dist": "uniform", "low": 0, "high": 1}}
    analysis = {**LEAST_COST, "limits": ["up > 99%"]}
    assert chosen(study(outputs, inputs, {"grid": {"risk": risks}}, analysis, n=50).run()) == []


def test_it_says_so_when_every_design_fails_the_limit(reliability):
    results = reliability([0.3, 0.5])
    assert "Add stronger designs" in results.warnings[0]
    assert "information" not in results.analyses["decision"]


def test_limits_on_p_values_and_on_what_the_design_fixes(newsvendor):
    cheapest = {"use": "decision", "cost": "purchase", "limits": ["P90 short <= 0"]}
    assert chosen(newsvendor([120, 130, 140], cheapest).run()) == ["order=130"]
    budget = {**LEAST_COST, "limits": ["purchase <= 270"]}
    assert chosen(newsvendor([90, 110], budget, n=20).run()) == ["order=90"]
    assert chosen(newsvendor([0, 110], budget, n=20).run()) == ["order=0"]
    assert chosen(newsvendor([0, 90, 110], budget, n=20).run()) == ["order=90"]


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(
    ("chance", "count"), [(0.004, 300), (0.03, 300), (0.06, 300), (0.3, 100), (1, 20)]
)
def test_the_bound_on_a_mean_of_rare_losses_holds(chance, count, alone):
    generator = np.random.default_rng(0)
    limit, held = Limit.parse("x < 1"), []
    for _ in range(1000):
        sizes = generator.exponential(size=count)
        happens = generator.random(count) < np.array([[chance], [0.5]][: 1 if alone else 2])
        held.append(not limit.judge(sizes * happens, Output(low=0), 0.95)[1][0] < chance)
    assert np.mean(held) >= 0.94


@given(st.integers(50, 2000), st.floats(0, 0.4))
def test_for_yes_or_no_outcomes_the_bound_is_clopper_and_pearsons(count, share):
    hits = int(share * count)
    bound = mean_bounds(np.array([np.arange(count) < hits], dtype=float), np.ones(1), 0.95)
    assert bound[0] == pytest.approx(stats.beta.ppf(0.95, hits + 1, count - hits), rel=0.03)


def test_the_bound_on_a_p_value_needs_wilkss_number_of_runs():
    assert np.isnan(quantile_bounds(np.arange(58.0)[None], 0.95, 0.95)[0])
    assert quantile_bounds(np.arange(59.0)[None], 0.95, 0.95)[0] == 58
    assert quantile_bounds(np.arange(93.0)[None], 0.95, 0.95)[0] == 91


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "name one output"),
        ({"cost": "costs"}, "Did you mean cost"),
        ({"benefit": "cost"}, "lower is better"),
        ({"cost": "cost", "prices": {"shrt": 1}}, "Did you mean short"),
        ({"cost": "cost", "limits": ["short < 0,5"]}, "decimal point"),
        ({"cost": "cost", "limits": ["P100 short < 1"]}, "is no limit"),
        ({"cost": "cost", "limits": ["short < -1"]}, "outside the range"),
    ],
)
def test_bad_options_are_refused_before_running(newsvendor, options, message):
    with pytest.raises(InputError, match=message):
        newsvendor([90, 110], {"use": "decision", **options})


def test_a_price_is_not_added_to_a_cost_per_kwh(study):
    outputs = {"lcoe": {"formula": "size", "unit": "USD/kWh"}, "eens_kwh": "x"}
    analysis = {"use": "decision", "cost": "lcoe", "prices": {"eens_kwh": 5}}
    with pytest.raises(InputError, match="cannot be added"):
        study(outputs, {"x": (5, 1)}, {"grid": {"size": [1, 2]}}, analysis)


def test_a_figure_of_a_life_that_was_not_simulated_names_the_remedy(study, tmp_path):
    (tmp_path / "plant.py").write_text("def plant(sun):\n    return {'energy': 2 * sun}\n")
    models = [
        {"use": "python", "function": "plant.py:plant"},
        {"use": "formula", "outputs": {"cost": "price / life_sum(energy)"}},
    ]
    inputs = {"sun": {"dist": "uniform", "low": 1, "high": 2, "per_year": True}}
    keys = {"models": models, "study_dir": tmp_path, "years": 3, "n": 8}
    with pytest.raises(InputError, match='simulate_years = "all"'):
        study({}, inputs, {"grid": {"price": [1, 2]}}, LEAST_COST, **keys).run(workers=1)


@pytest.mark.parametrize("n", [100, 1000])
def test_the_value_of_a_deciding_input_is_covered_on_a_latin_hypercube(study, n):
    # The best of the three orders changes at demands of 56.25 and 81.25: 37.5 - 17.1875.
    outputs = {"cost": "max(order - demand, 0) + 3 * max(demand - order, 0)"}
    inputs = {"demand": {"dist": "uniform", "low": 0, "high": 100}}
    keys = outputs, inputs, {"grid": {"order": [50, 75, 100]}}, {"use": "decision", "cost": "cost"}
    runs = [study(*keys, n=n, use="lhs", seed=seed).run() for seed in range(20)]
    found = [r.analyses["decision"]["information"].set_index("input").loc["demand"] for r in runs]
    assert np.mean([row["low"] <= 20.3125 <= row["high"] for row in found]) >= 0.9
    assert np.mean([row["value"] for row in found]) == pytest.approx(20.3125, rel=0.005)
