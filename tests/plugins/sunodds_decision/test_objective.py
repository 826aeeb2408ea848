import pytest
from scipy import optimize, stats

from sunodds import InputError
from sunodds_decision import Objective


def test_scipy_finds_the_newsvendors_order(newsvendor):
    cost = Objective(newsvendor([], "summary", n=4096, use="sobol"), ["order"], "cost")
    best = optimize.minimize_scalar(cost, bounds=(50, 150), options={"xatol": 0.01})
    z = stats.norm.ppf(0.7)
    assert best.x == pytest.approx(100 + 20 * z, abs=0.5)
    assert best.fun == pytest.approx(300 + 200 * stats.norm.pdf(z), rel=1e-3)


def test_a_constraint_on_a_p_value(newsvendor):
    cost = Objective(newsvendor([], n=4096, use="sobol"), ["order"], "purchase")
    enough = optimize.NonlinearConstraint(cost.of("short", p=90), 0, 5)
    best = optimize.minimize(cost, [100], method="SLSQP", constraints=enough)
    assert best.x[0] == pytest.approx(100 + 20 * stats.norm.ppf(0.9) - 5, abs=0.5)


def test_a_stochastic_model_is_repeatable_and_figures_share_runs(study):
    calls = []

    def plant(size, rng):
        calls.append(size[0])
        return {"y": size + rng.normal(), "z": size}

    models = [{"use": "python", "function": plant, "vectorized": True, "set": {"size": 1}}]
    first, second = (
        Objective(study({}, {}, {}, models=models), ["models.0.set.size"], "y") for _ in range(2)
    )
    assert first([3]) == second([3]) == pytest.approx(first([2]) + 1)
    made = len(calls)
    assert first.of("z")([3]) == 3
    assert len(calls) == made


def test_failed_runs_are_not_dropped_in_silence(study):
    made = study({"y": "sqrt(x - floor)"}, {"x": (0, 1), "floor": -9}, {}, max_failed=0.5)
    with pytest.warns(UserWarning, match="failed"):
        Objective(made, ["floor"], "y")([-1])


def test_bad_arguments_are_refused(newsvendor):
    single = newsvendor([])
    for arguments, message in [
        ((single, ["a"], "cost"), "a is uncertain"),
        ((single, [], "cost"), "at least one"),
        ((single, ["order"], "costs"), "Did you mean cost"),
        ((single, ["order"], "cost", 100), "p is in percent"),
        ((newsvendor([1, 2]), ["order"], "cost"), r"Remove \[scenarios\]"),
    ]:
        with pytest.raises(InputError, match=message):
            Objective(*arguments)
    with pytest.raises(InputError, match="one number for each"):
        Objective(single, ["order"], "cost")([1, 2])
    with pytest.raises(InputError, match="Did you mean order"):
        Objective(single, ["ordr"], "cost")([1])
