import pytest

import sunodds

# Each unit ordered costs 3, and each unit of demand that it misses costs 10.
NEWSVENDOR = {
    "purchase": {"formula": "3 * order", "better": "lower", "unit": "USD"},
    "short": {"formula": "max(a + b - order, 0) + 0 * idle", "better": "lower", "low": 0},
    "cost": {"formula": "purchase + 10 * short", "better": "lower", "unit": "USD"},
}


@pytest.fixture(scope="session")
def study():
    """Build a study of formulas. An input given as a pair is normal, with that mean and sd."""

    def build(outputs, inputs, scenarios, *analyses, n=1000, use="random", **keys):
        inputs = {
            name: {"dist": "normal", "mean": x[0], "sd": x[1]} if isinstance(x, tuple) else x
            for name, x in inputs.items()
        }
        return sunodds.Study(
            **{"models": [{"use": "formula", "outputs": outputs}], **keys},
            inputs=inputs,
            scenarios=scenarios,
            analyses=list(analyses),
            sampler={"use": use, "n": n},
        )

    return build


@pytest.fixture(scope="session")
def newsvendor(study):
    """Demand is a + b, normal with mean 100 and sd 20. Without orders, `order` is a constant."""

    def build(orders, *analyses, **keys):
        orders = list(orders)
        inputs = {"a": (60, 16), "b": (40, 12), "idle": (0, 1)} | ({} if orders else {"order": 90})
        scenarios = {"grid": {"order": orders}} if orders else {}
        return study(NEWSVENDOR, inputs, scenarios, *analyses, **keys)

    return build
