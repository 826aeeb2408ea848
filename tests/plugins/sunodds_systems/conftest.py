import pytest

import sunodds


@pytest.fixture(scope="session")
def run():
    def results(*models, n=2, analyses=(), **keys):
        analyses = None if analyses is None else list(analyses)
        sampler = {"use": "lhs", "n": n}
        return sunodds.Study(models=list(models), sampler=sampler, analyses=analyses, **keys).run()

    return results
