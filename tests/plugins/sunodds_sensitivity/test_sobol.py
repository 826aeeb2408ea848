import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from SALib.analyze import sobol as salib

import sunodds
from sunodds import InputError
from sunodds_sensitivity import sobol_indices

ISHIGAMI = [0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437]
G_A = [0, 1, 4.5, 9, 99, 99, 99, 99]
G = [0.7162, 0.1790, 0.0237, 0.0072, 0.7871, 0.2422, 0.0343, 0.0105]


@pytest.fixture
def sobol(study):
    def run(formulas, inputs, sampler=None, **keys):
        sampler = {"use": "saltelli", "n": 2048, **(sampler or {})}
        return study(formulas, inputs, sampler, **{"analyses": ["sobol"], **keys}).run(workers=1)

    return run


def indices(results, output="y"):
    table = results.analyses["sobol"]["indices"]
    return table[table["output"] == output].set_index("input")


def stacked(table):
    return [np.r_[table[f"first{end}"], table[f"total{end}"]] for end in ("", "_low", "_high")]


@pytest.mark.parametrize("case", ["ishigami", pytest.param("g", marks=pytest.mark.thorough)])
def test_intervals_cover_the_exact_indices_without_needless_width(sobol, ishigami, case):
    formula = " * ".join(f"(abs(4 * x{i} - 2) + {a}) / {1 + a}" for i, a in enumerate(G_A))
    g = formula, {f"x{i}": (0, 1) for i in range(8)}
    model, exact = (ishigami, ISHIGAMI) if case == "ishigami" else (g, G)
    repeats = [indices(sobol(*model, {"n": 512}, seed=seed)).head(4) for seed in range(200)]
    value, low, high = np.array([stacked(table) for table in repeats]).transpose(1, 0, 2)
    coverage = ((low <= exact) & (exact <= high)).mean(axis=0)
    width = (high - low).mean(axis=0) / (2 * 1.96 * np.sqrt(((value - exact) ** 2).mean(axis=0)))
    assert coverage.min() >= 0.9
    assert width.max() < 1.4


def test_estimates_equal_salibs_and_its_bootstrap_is_far_wider(sobol, ishigami):
    results = sobol(*ishigami, {"n": 8192, "second_order": True})
    problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[0, 1]] * 3}
    theirs = salib.analyze(problem, results.runs["y"].to_numpy(), seed=1)
    ours, pairs = indices(results), results.analyses["sobol"]["interactions"]
    assert list(ours["first"]) == pytest.approx(theirs["S1"].clip(0), abs=1e-12)
    assert list(ours["total"]) == pytest.approx(theirs["ST"], abs=1e-12)
    assert list(pairs["second"]) == pytest.approx(theirs["S2"][np.triu_indices(3, 1)].clip(0))
    assert (ours["total_high"] - ours["total_low"]).sum() / 2 < theirs["ST_conf"].sum() / 2
    assert stacked(ours)[0] == pytest.approx(ISHIGAMI, abs=0.01)
    assert pairs[["input", "other"]].iloc[1].tolist() == ["x1", "x3"]
    assert pairs["second_low"][1] <= 0.2437 <= pairs["second_high"][1]


def test_second_order_intervals_cover(sobol, ishigami):
    sampler, exact = {"n": 256, "second_order": True}, np.array([0, 0.2437, 0])
    tables = [sobol(*ishigami, sampler, seed=s).analyses["sobol"] for s in range(100)]
    ends = np.array([t["interactions"][["second_low", "second_high"]] for t in tables])
    assert ((ends[..., 0] <= exact) & (exact <= ends[..., 1])).mean(axis=0).min() >= 0.9


@settings(max_examples=20)
@given(st.sampled_from([0, 6e8, -1e10]), st.sampled_from([1, -3, 1e6]), st.integers(0, 99))
def test_indices_ignore_offset_and_scale(offset, scale, seed):
    a, b = np.random.default_rng(seed).normal(size=(2, 2, 64))
    runs = a[0] + a[1] ** 2, b[0] + b[1] ** 2, np.c_[b[0] + a[1] ** 2, a[0] + b[1] ** 2]
    moved = sobol_indices(*(offset + scale * values for values in runs))
    assert moved.to_numpy() == pytest.approx(sobol_indices(*runs).to_numpy(), abs=1e-4)


def test_the_plain_function_refuses_nan_and_wrong_shapes():
    with pytest.raises(InputError, match="NaN"):
        sobol_indices([1, 2], [3, np.nan], [[1], [2]])
    with pytest.raises(InputError, match="n rows"):
        sobol_indices([1, 2], [3, 4], [1, 2])


def test_a_tiny_unit_is_not_taken_for_a_constant(sobol, normal):
    found = indices(sobol("1e-20 * (a + 2 * b)", {"a": normal(), "b": normal()}))
    assert list(found["total"]) == pytest.approx([0.2, 0.8], abs=0.01)


def test_constant_outputs_are_reported_as_such(sobol):
    results = sobol({"y": "a + b", "flat": "(a + 0.1) - a + 6e8"}, {"a": (0, 1), "b": (0, 1)})
    assert indices(results, "flat").drop(columns="output").isna().all(axis=None)
    assert indices(results)["total"].notna().all()
    assert [w for w in results.warnings if "constant" in w and "flat" in w]


def test_groups_and_kinds_get_shares_that_include_their_interactions(sobol, normal):
    inputs = {
        "a": normal(group="field", kind="physical"),
        "b": normal(group="field", kind="model"),
        "c": normal(kind="model"),
    }
    results = sobol("a * b + c", inputs, {"n": 8192, "second_order": True})
    shares = results.analyses["sobol"]["groups"].set_index(["by", "name"])
    assert list(shares.index) == [("group", "field"), ("kind", "physical"), ("kind", "model")]
    assert list(shares["first"]) == pytest.approx([0.5, 0, 0.5], abs=0.02)
    assert list(shares["total"]) == pytest.approx([0.5, 0.5, 1], abs=0.02)
    second = results.analyses["sobol"]["interactions"]["second"]
    assert list(second) == pytest.approx([0.5, 0, 0], abs=0.02)
    assert list(indices(sobol("a * b + c", inputs, {"by": "group"})).index) == ["field", "c"]


def test_correlation_is_honoured_within_a_group_and_refused_across(sobol, normal):
    tie = [{"between": ["b", "c"], "rank": 6 / np.pi * np.arcsin(0.45)}]
    inputs = {"a": normal(), "b": normal(group="g", kind="model"), "c": normal(2, group="g")}
    results = sobol("a + b + c", inputs, correlations=tie)
    assert dict(indices(results)["first"]) == pytest.approx(
        {"a": 1 / 9.6, "g": 8.6 / 9.6}, abs=0.01
    )
    assert "kind model gets no share" in results.warnings[0]
    with pytest.raises(InputError, match=r"b and c are correlated.*same group"):
        sobol("a + b + c", inputs | {"c": normal()}, correlations=tie)
    with pytest.raises(InputError, match="g names both"):
        sobol("g + b + c", {"g": normal(), "b": inputs["b"], "c": inputs["c"]}, correlations=tie)


def test_the_wrong_design_is_refused_before_running(study, ishigami):
    with pytest.raises(InputError, match='use = "saltelli"'):
        study(*ishigami, {"use": "lhs", "n": 80}, analyses=["sobol"])


def test_labels_are_categories(sobol):
    inputs = {"site": {"dist": "choice", "values": ["p", "q", "r", "s"]}, "x": (0, 12**0.5)}
    found = indices(sobol("where(site == 'p', 2, 0) + where(site == 'r', 2, 0) + x", inputs))
    assert list(found["first"]) == pytest.approx([0.5, 0.5], abs=0.01)


def test_the_years_of_an_input_move_together(sobol, normal):
    results = sobol("sun + bias", {"sun": normal(2, per_year=True), "bias": normal()}, years=4)
    assert list(indices(results)["total"]) == pytest.approx([0.5, 0.5], abs=0.02)


def test_a_models_own_noise_is_no_inputs_share(sobol, normal, noisy_model):
    found = indices(sobol("", {"a": normal(), "idle": normal()}, models=[noisy_model]))
    assert list(found["total"]) == pytest.approx([4 / 13, 0], abs=0.02)


def test_a_price_has_no_share_in_a_microgrids_random_outages(sobol):
    diesel = {"name": "diesel", "power_kw": 100, "mttf_h": 500, "fuel_l_per_kwh": 0.25}
    model = {
        "use": "hres",
        "load": {"mean_kw": 50},
        "generators": [diesel],
        "economics": {"discount_rate": 0.05, "project_years": 20},
        "set": {"diesel.mttr_h": "repair_h", "diesel.fuel_price_per_l": "price"},
    }
    results = sobol("", {"repair_h": (5, 50), "price": (1, 2)}, {"n": 128}, models=[model])
    assert indices(results, "lole_h")["total"]["price"] == 0
    assert indices(results, "lole_h")["total_low"]["repair_h"] > 0.3


def test_failed_runs_drop_whole_blocks(sobol):
    formula = "a + 2 * b + 0 * sqrt(abs(c - 0.5) - 0.01)"
    results = sobol(formula, dict.fromkeys("abc", (0, 1)), max_failed="10%")
    broken = (results.runs["status"] != "ok").to_numpy().reshape(-1, 5).any(axis=1).sum()
    assert broken
    assert any(w.startswith(f"{broken} of 2,048 blocks") for w in results.warnings)
    assert list(indices(results)["total"]) == pytest.approx([0.2, 0.8, 0], abs=0.02)


def test_a_variance_that_rests_on_few_runs_is_flagged(sobol):
    results = sobol("where(a > 0.99, b, 0)", {"a": (0, 1), "b": (0, 1)}, {"n": 128})
    assert "rests on a few runs" in results.warnings[0]


def test_the_summary_sees_the_fair_draws_only(study):
    results = study("a * b", {"a": (0, 1), "b": (0, 1)}, {"use": "saltelli", "n": 64}).run()
    assert list(results.analyses) == ["summary", "sobol"]
    fair = results.runs["y"].to_numpy().reshape(64, 4)[:, [0, 3]]
    assert results.analyses["summary"]["statistics"]["mean"][0] == pytest.approx(fair.mean())


def test_rows_that_differ_in_unread_inputs_share_the_slow_run(sobol, tmp_path):
    (tmp_path / "plant.py").write_text("def plant(sun):\n    return {'energy': 2 * sun}\n")
    models = [
        {"use": "python", "function": "plant.py:plant"},
        {"use": "formula", "outputs": {"y": "(capital + om + land) / energy"}},
    ]
    inputs = dict.fromkeys(["sun", "capital", "om", "land"], (1, 2))
    results = sobol("", inputs, {"n": 16}, models=models, study_dir=tmp_path)
    assert results.counts["ok"] == 16 * 6
    assert results.provenance["slow_runs"]["simulated"] == 16 * 2 + 1
    assert list(indices(results, "energy")["total"][1:]) == [0, 0, 0]


def test_stored_results_give_the_same_indices(sobol, ishigami, tmp_path):
    results = sobol(*ishigami, {"n": 64})
    results.save(tmp_path)
    assert indices(sunodds.analyze(tmp_path, "sobol")).equals(indices(results))


def test_a_design_filled_in_elsewhere_is_analysed(handed_over):
    found = indices(sunodds.analyze(handed_over('use = "saltelli"\nn = 1024'), "sobol"))
    assert list(found["total"]) == pytest.approx([0.2, 0.8], abs=0.01)


def test_runs_that_no_longer_follow_the_design_are_refused(sobol, ishigami):
    results = sobol(*ishigami, {"n": 16})
    results.runs.loc[6, "x2"] = 0.0
    with pytest.raises(InputError, match="in run 7, x2 is not"):
        sunodds.analyze(results, "sobol")
