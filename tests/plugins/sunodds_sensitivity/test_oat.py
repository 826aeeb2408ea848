import pandas as pd
import pytest

import sunodds
from sunodds import InputError

Z95 = 1.6448536
COST = {"lec": {"formula": "(capital + om) / (energy * up)", "better": "lower"}}
RANGES = {
    "capital": (28.4e6, 37.3e6),
    "om": (3.6e6, 5.4e6),
    "energy": (2.96e8, 4.44e8),
    "up": (0.85, 0.95),
}


def tornado(results):
    return results.analyses["oat"]["tornado"].set_index("input")


def cases(results):
    return results.analyses["oat"]["cases"][["worst", "central", "best"]].to_numpy()


def test_the_simple_cost_case_at_the_ends_of_its_ranges(study):
    results = study(COST, RANGES, {"use": "oat", "tail": 0}).run()
    assert results.counts["total"] == 9
    assert list(tornado(results).index) == ["energy", "capital", "up", "om"]
    energy = tornado(results).loc["energy"]
    assert (energy["down_to"], energy["down"]) == pytest.approx((2.96e8, 37.35e6 / (2.96e8 * 0.9)))
    assert cases(results)[0] == pytest.approx(
        [42.7e6 / (2.96e8 * 0.85), 37.35e6 / (3.7e8 * 0.9), 32e6 / (4.44e8 * 0.95)]
    )


def test_each_output_has_its_own_worst_case(study, normal):
    results = study({"y": "a + b", "z": "a - b"}, {"a": normal(), "b": normal(2)}, "oat").run()
    assert cases(results).ravel() == pytest.approx([-3 * Z95, 0, 3 * Z95] * 2)
    worst = results.analyses["oat"]["settings"].set_index(["output", "input"])["worst"]
    assert (worst["y", "b"], worst["z", "b"]) == pytest.approx((-2 * Z95, 2 * Z95))


def test_any_design_gives_the_same_tornado(study):
    own, other = (study(COST, RANGES, use, analyses=["oat"]).run() for use in ("oat", "lhs"))
    pd.testing.assert_frame_equal(tornado(own), tornado(other))


@pytest.mark.parametrize("keys", [{"sampler": {"use": "oat", "tail": 0}}, {"sampler": "lhs"}])
def test_the_ends_of_an_unbounded_input_are_refused(study, normal, keys):
    with pytest.raises(InputError, match=r"ends of a.*low and high"):
        study("a", {"a": normal(low=-1)}, analyses=[{"use": "oat", "tail": 0}], **keys)


def test_every_label_is_tried(study):
    site = {"dist": "choice", "values": ["p", "q", "r"], "weights": [98, 1, 1]}
    formula = "where(site == 'q', 5, 0) - where(site == 'r', 2, 0) + x"
    results = study(formula, {"site": site, "x": (-1, 1)}, "oat").run()
    assert tornado(results).loc["site", ["down_to", "up_to", "swing"]].tolist() == ["r", "q", 7]
    assert cases(results)[0] == pytest.approx([-2.9, 0, 5.9])


def test_an_optimum_in_the_middle_is_the_best_case(study):
    results = study("-(a - 0.5)**2", {"a": (0, 1)}, "oat").run()
    assert tornado(results)["swing"]["a"] == pytest.approx(0.45**2)
    assert cases(results)[0] == pytest.approx([-(0.45**2), 0, 0])


def test_cases_that_are_no_bounds_are_flagged(study):
    results = study("a + b - 5 * a * b", {"a": (-1, 1), "b": (-1, 1)}, "oat").run()
    assert "no bounds" in results.warnings[0]


def test_correlated_inputs_follow_within_a_group_only(study, normal):
    tie = [{"between": ["a", "b"], "rank": 1}]
    grouped = {"a": normal(group="g"), "b": normal(2, group="g")}
    results = study("a - b", grouped, "oat", correlations=tie).run()
    assert cases(results)[0] == pytest.approx([-Z95, 0, Z95])
    apart = {"a": normal(), "b": normal(2)}
    with pytest.raises(InputError, match="same group"):
        study("a - b", apart, "oat", correlations=tie)
    results = study("a - b", apart, "lhs", correlations=tie, analyses=["oat"]).run()
    assert "ignore the correlation of a and b" in results.warnings[0]


def test_all_years_move_together(study, normal):
    results = study("sun * year", {"sun": normal(per_year=True)}, "oat", years=3).run()
    assert tornado(results)["up"]["sun"] == pytest.approx(2 * Z95)
    assert cases(results)[0, 0] == pytest.approx(-2 * Z95)


@pytest.mark.parametrize("sampler", ["oat", "lhs", "saltelli"])
def test_a_models_noise_is_shared_and_averaged(study, noisy_model, sampler):
    keys = {"models": [noisy_model], "analyses": [{"use": "oat", "n": 2000}]}
    found = tornado(study("", {"a": (0, 1), "idle": (0, 1)}, sampler, **keys).run())
    assert list(found["swing"]) == pytest.approx([1.8, 0])
    assert found["central"]["a"] == pytest.approx(1, abs=0.2)


def test_a_failed_move_leaves_gaps_and_no_worst_case(study):
    results = study("a + sqrt(b - 0.1)", {"a": (0, 1), "b": (0, 1)}, "oat", max_failed=0.5).run()
    assert tornado(results)["swing"].isna().to_dict() == {"a": False, "b": True}
    assert pd.isna(cases(results)[0]).tolist() == [True, False, True]


def test_a_design_filled_in_elsewhere_gives_the_tornado(handed_over):
    file = handed_over('use = "oat"')
    assert list(tornado(sunodds.analyze(file, "oat"))["swing"]) == pytest.approx([4 * Z95, 2 * Z95])
    assert sunodds.analyze(file, "gum").analyses["gum"]["result"]["u"][0] == pytest.approx(5**0.5)


def test_a_plain_table_is_refused():
    with pytest.raises(InputError, match="without models"):
        sunodds.analyze(pd.DataFrame({"a": [1, 2, 3], "y": [2, 4, 7]}), "oat", outputs=["y"])


def test_the_headline_names_an_input_whose_move_failed(study, tmp_path):
    inputs = {"x": (0, 1), "z": (0, 1)}
    study("log(x - 0.06) + z", inputs, {"use": "oat"}, max_failed=0.5).run(out=tmp_path)
    assert "z 0.9; unknown for x" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_whole_life_outputs_are_analysed_where_the_sample_has_single_years(study, normal):
    models = [
        {"use": "python", "function": lambda s, w: {"e": s + w}},
        {"use": "formula", "outputs": {"life": "life_sum(e)"}},
    ]
    inputs = {"s": normal(3), "w": normal(4, per_year=True)}
    made = study({}, inputs, {"n": 8}, years=4, models=models, analyses=["oat", "gum"])
    results = made.run(workers=1)
    assert "life" not in results.runs
    swings = results.analyses["oat"]["tornado"].set_index(["output", "input"])["swing"]
    assert swings["life", "s"] == pytest.approx(4 * 3 * 2 * 1.6448536)
    u = results.analyses["gum"]["result"].set_index("output")["u"]
    assert u["life"] == pytest.approx((12**2 + 4 * 4**2) ** 0.5)
    assert any("holds w low or high in all 4 years" in text for text in results.warnings)
