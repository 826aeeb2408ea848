"""`check` counts the runs that a study will make. The time of each is made up."""

import pytest

from sunodds import Analyzer, Options, Study
from sunodds._api.run_time import RunTimer
from sunodds._running.runner import Runner
from sunodds._running.single_year import rows_to_simulate

UNIT = {"dist": "uniform", "low": 1, "high": 2}


def plant(x, size):
    return {"energy": x * size}


def seller(energy, price):
    return {"income": energy * price}


def aged(x, year):
    return {"energy": x * year}


def estimate(study, first=1.0, workers=1):
    """Return the time if a slow model's first run takes `first` seconds, and any other 1."""
    plan = study._plan
    with Runner(workers=workers) as runner:
        rows, one_year = rows_to_simulate(plan, runner)
        timer = RunTimer(plan, runner, rows, one_year=one_year, clock=lambda: 0.0)
        trials = [timer.trial(each) for each in plan.scenarios[:: len(plan.scenarios) - 1 or 1]]
    for trial in trials:
        for at, link in enumerate(trial.central.scenario.links):
            if link.declaration.slow:
                trial.first[at], trial.each[at] = first, 1.0
    return timer.seconds(trials)


@pytest.mark.parametrize(
    "keys",
    [
        {"models": [plant, seller], "scenarios": {"grid": {"size": [1, 2], "price": [1, 2, 3]}}},
        {"models": [aged], "years": 5},
        {"models": [aged], "years": 3, "simulate_years": "all"},
        {"models": [plant], "years": 5, "inputs": {"x": UNIT, "size": 2}},
        {"models": [plant], "years": 5, "inputs": {"x": 1, "size": 2}},
    ],
    ids=["shared runs", "one year of each", "all years", "equal years", "equal runs"],
)
def test_the_estimate_is_for_the_runs_that_are_made(keys):
    study = Study(**{"inputs": {"x": UNIT}} | keys, sampler={"use": "lhs", "n": 40}, analyses=[])
    made = study.run(workers=1).provenance["slow_runs"]["simulated"]
    assert estimate(study) == pytest.approx(made, abs=4)


def test_a_costly_first_run_is_paid_once_by_each_scenario():
    keys = {"inputs": {"x": UNIT}, "models": [plant], "sampler": {"use": "lhs", "n": 39}}
    study = Study(**keys, scenarios={"grid": {"size": [1, 2, 3]}})
    assert estimate(study, first=15, workers=2) == 3 * 14 + 3 * 40 / 2


def test_check_names_what_it_cannot_time_and_runs_no_strange_analyzer():
    class Own(Analyzer[Options]):
        def analyze(self, context):
            pytest.fail("It was given made-up results.")

    found = Study(
        inputs={"x": UNIT},
        models=[{"use": "formula", "outputs": {"y": "x"}}],
        analyses=["summary", "stepwise", Own],
    ).check()
    assert found.untimed == ("the analysis Own",)
