import math

import pytest

import sunodds


@pytest.fixture(scope="session")
def uniform():
    return lambda low=0, high=1, **keys: {"dist": "uniform", "low": low, "high": high, **keys}


@pytest.fixture(scope="session")
def normal():
    return lambda mean=0, sd=1, **keys: {"dist": "normal", "mean": mean, "sd": sd, **keys}


class Found:
    """The surrogate's tables in some results."""

    def __init__(self, results):
        self.results, self.tables = results, results.analyses["surrogate"]
        self.warnings = " ".join(results.warnings)

    def rows(self, table, **where):
        rows = self.tables[table]
        for column, value in where.items():
            rows = rows[rows[column] == value]
        return rows

    def row(self, table, **where):
        (row,) = self.rows(table, **where).to_dict("records")
        return row

    def p90(self, output="y", years=1):
        return self.row("exceedance", output=output, years=years, p=90)

    def withheld(self, output="y"):
        shown = [self.rows(table, output=output) for table in ("exceedance", "indices")]
        return self.row("fit", output=output)["withheld"] and all(rows.empty for rows in shown)


@pytest.fixture(scope="session")
def found_in():
    return Found


@pytest.fixture(scope="session")
def emulate():
    """Run a study with the surrogate. `models` may be the formula of an output y."""

    def run(inputs, models, n=32, options=None, sampler="lhs", **keys):
        if isinstance(models, str):
            models = [{"use": "formula", "outputs": {"y": models}}]
        study = sunodds.Study(
            inputs=inputs,
            models=models,
            sampler={"use": sampler, "n": n} if isinstance(sampler, str) else sampler,
            analyses=[{"use": "surrogate", **(options or {})}],
            **keys,
        )
        return Found(study.run(workers=1))

    return run


@pytest.fixture(scope="session")
def near():
    """Whether a figure is within twice its interval of the truth, and that interval is narrow.

    One seeded 95% interval may miss; tests of many figures at once use this wider one.
    """

    def check(row, truth, narrower_than, column="value"):
        low, high = ("low", "high") if column == "value" else (f"{column}_low", f"{column}_high")
        width = row[high] - row[low]
        return width < narrower_than and math.isclose(row[column], truth, abs_tol=width + 1e-12)

    return check
