import tomllib

import numpy as np
import pytest

import sunodds


@pytest.fixture(scope="session")
def pasted():
    """Return a study whose [inputs] are the given lines, and whose model adds them up."""

    def build(lines, folder=".", n=4000):
        keys = tomllib.loads("\n".join(["[inputs]", *lines]))
        model = {"use": "formula", "outputs": {"total": " + ".join(keys["inputs"])}}
        sampler = {"use": "lhs", "n": n}
        return sunodds.Study(study_dir=folder, models=[model], sampler=sampler, analyses=[], **keys)

    return build


@pytest.fixture(scope="session")
def draws(formula_study):
    """Return a sorted, stratified sample of one input."""

    def draw(n=20_000, **keys):
        return np.sort(formula_study({"x": keys}, {"y": "x"}, n=n).sample()["x"])

    return draw


@pytest.fixture(scope="session")
def covers():
    """Check a share of hits against its level, within 3 standard errors of the repetition."""

    def check(hits, level=0.95):
        share, error = np.mean(hits, axis=0), (level * (1 - level) / len(hits)) ** 0.5
        print("coverage", share, "of", len(hits))
        assert np.abs(share - level).max() < 3 * error

    return check
