"""Chains with slow models, which run in real worker processes."""

import math

import numpy as np
import pytest
from scipy import special

import sunodds
from sunodds import Declaration, InputError, Model, Options, Output, Parameter

Z90 = 1.2815516
FEW = {"n": 16384}


def formulas(**outputs):
    return {"use": "formula", "outputs": outputs}


def plain(a, b):
    return {"e": 10 + a + 2 * b}


def test_only_the_slow_model_is_fitted(emulate, normal, near):
    inputs = {"a": normal(), "b": normal(), **{f"c{i}": normal() for i in range(30)}}
    rest = " + ".join(f"c{i}" for i in range(30))
    models = [
        {"use": "python", "function": plain},
        formulas(y=f"e + {rest}", jump="where(c0 > 1, 5, 0)"),
    ]
    found = emulate(inputs, models, 16)
    assert found.row("fit", output="e")["variables"] == 2
    assert found.row("fit", output="y")["q2"] == pytest.approx(1)
    assert found.row("fit", output="jump")["method"] == "exact"
    assert found.results.provenance["slow_runs"]["simulated"] == 17
    assert near(found.p90(), 10 - Z90 * math.sqrt(35), 0.4)
    assert near(found.row("indices", output="y", input="b"), 4 / 35, 0.03, "total")
    assert found.row("exceedance", output="jump", p=50)["value"] == 0


class Three(Model[Options]):
    def declare(self, context):
        outputs = {"e": Output(), "month": Output(detail=True)}
        return Declaration(parameters=dict.fromkeys("pqr", Parameter()), outputs=outputs, slow=True)

    def evaluate(self, batch):
        return {"e": batch["p"] + batch["q"] + batch["r"], "month": np.sin(1e6 * batch["p"])}


def test_inputs_behind_the_parameters_where_earlier_rows_fail(emulate, uniform):
    gate = formulas(doubled="2 * x", gate={"formula": "g", "high": 0.9, "detail": True})
    three = {"use": Three, "prefix": "m_", "set": {"p": "x", "q": "3 * x", "r": "x + x"}}
    found = emulate({"x": uniform(), "g": uniform()}, [gate, three], 20, FEW, max_failed=0.5)
    assert found.row("fit", output="m_e")["variables"] == 1
    median = found.row("exceedance", output="m_e", p=50)
    # With a tenth of the runs all below or all above, the median is the 4/9 or 5/9 quantile.
    assert [median[key] for key in ("low", "value", "high")] == pytest.approx(
        [6 * 4 / 9, 3, 6 * 5 / 9], abs=0.05
    )
    assert math.isnan(found.p90("m_e")["low"])
    assert "10% of the surrogate's runs fail" in found.warnings
    assert found.row("indices", output="m_e", input="g")["total_high"] > 0.5


def test_only_what_follows_from_a_poor_fit_is_withheld(emulate, uniform, near):
    models = [
        {"use": Three, "set": {"q": 1, "r": 1}},
        formulas(y="2 * e", z="e + 0.01 * month"),
    ]
    found = emulate({"p": uniform()}, models, 24, FEW)
    assert near(found.p90(), 4.2, 0.01)
    assert found.withheld("z")
    assert "the fit of month is poor" in found.row("fit", output="z")["reason"]


def test_several_slow_models(emulate, normal, near):
    def second(e, c):
        return {"y": 3 * e + c}

    found = emulate(dict.fromkeys("abc", normal()), [plain, second], 16, FEW)
    assert near(found.p90(), 30 - Z90 * math.sqrt(46), 0.2)
    assert near(found.row("indices", output="y", input="b"), 36 / 46, 0.05, "first")


def test_a_slow_model_after_one_that_cannot_be_fitted_is_withheld(emulate, uniform):
    def first(site, a):
        return {"e": a + int(site) / 100}

    def second(e, b):
        return {"y": 0.01 * e + b}

    sites = {"dist": "choice", "values": [str(i) for i in range(30)]}
    found = emulate({"site": sites, "a": uniform(), "b": uniform()}, [first, second], 16, FEW)
    assert found.withheld("e") and found.withheld("y")
    assert "no good run has site = " in found.warnings


def test_lasting_errors_do_not_average_out(normal, found_in, near):
    def plant(lasting, weather):
        return {"y": 100 + lasting + weather}

    study = sunodds.Study(
        years=10,
        inputs={"lasting": normal(sd=3), "weather": normal(sd=4, per_year=True)},
        models=[plant, formulas(life="life_sum(y)")],
        sampler={"use": "lhs", "n": 16},
        analyses=["summary"],
    )
    found = found_in(study.run(workers=1))
    assert found.results.provenance["slow_runs"]["simulated"] == 17
    for years in (1, 10):
        spread = math.sqrt(9 + 16 / years)
        assert near(found.p90(years=years), 100 - Z90 * spread, 0.1)
        for source, std in (("lasting", 3), ("weather", 4 / years**0.5), ("(total)", spread)):
            row = found.row("budget", output="y", years=years, source=source)
            assert near(row, std / 100, 0.001, "of_p50")
    assert found.rows("budget", source="year").empty
    assert near(found.p90("life", 10), 10 * (100 - Z90 * math.sqrt(10.6)), 1)
    direct = found.results.analyses["summary"]["exceedance"].set_index("p").loc[90]
    assert found.p90()["direct"] == direct["value"]
    assert math.isnan(found.p90(years=10)["direct"])


def test_each_year_of_life_with_eighteen_weather_years(emulate, normal, near):
    factors = dict(
        zip(map(str, range(1998, 2016)), np.random.default_rng(1).normal(1, 0.04, 18), strict=True)
    )

    def plant(weather_year, bias, year):
        return {"y": 100 * factors[weather_year] * bias * 0.99 ** (year - 1)}

    weather = {"dist": "choice", "values": list(factors), "per_year": True}
    inputs = {"weather_year": weather, "bias": normal(1, 0.03)}
    found = emulate(inputs, [plant], 64, FEW, years=5)
    generator = np.random.default_rng(2)
    lives = 100 * generator.choice(list(factors.values()), (10**6, 5)) * 0.99 ** np.arange(5)
    lives *= generator.normal(1, 0.03, (10**6, 1))
    assert near(found.p90(), np.quantile(lives, 0.1), 0.3)
    assert near(found.p90(years=5), np.quantile(lives.mean(axis=1), 0.1), 0.3)
    assert near(found.row("by_year", year=5, p=90), np.quantile(lives[:, 4], 0.1), 0.4)
    trend = found.row("budget", years=1, source="year")["std"]
    assert trend == pytest.approx(lives.mean(axis=0).std(), rel=0.01)
    assert found.rows("budget", years=5, source="year").empty


def test_a_model_of_labels_alone_is_looked_up(emulate, normal, near):
    def plant(site):
        return {"e": {"a": 0, "b": 100}[site]}

    inputs = {"site": {"dist": "choice", "values": ["a", "b"]}, "x": normal()}
    found = emulate(inputs, [plant, formulas(y="e + x")], 6, FEW)
    assert found.row("fit", output="e")["method"] == "table"
    assert near(found.p90(), -0.841621, 0.05)


def test_failed_slow_runs(emulate, uniform):
    def plant(x, z):
        return {"y": x if z < 0.95 else math.nan}

    found = emulate({"x": uniform(), "z": uniform()}, [plant], 40, FEW, max_failed=0.5)
    assert found.p90()["value"] == pytest.approx(0.1, abs=0.005)
    assert math.isnan(found.p90()["low"]) and found.p90()["high"] > 0.15
    assert "2 failed run(s)" in found.warnings
    found = emulate({"x": uniform(), "z": uniform(0.85, 1)}, [plant], 30, FEW, max_failed=0.5)
    assert found.withheld()
    assert "10 of 30 runs failed" in found.warnings


def test_a_stochastic_model_is_refused_before_it_runs(normal):
    class Dice(Three):
        def declare(self, context):
            return Declaration(
                parameters={"p": Parameter()}, outputs={"y": Output()}, slow=True, stochastic=True
            )

    with pytest.raises(InputError, match="vary even when its inputs do not"):
        sunodds.Study(inputs={"p": normal()}, models=[Dice], analyses=["surrogate"])


class Noisy(Model[Options]):
    """A costly batched model that draws random numbers."""

    rows = 0

    def declare(self, context):
        return Declaration(
            parameters={"e": Parameter()}, outputs={"y": Output()}, stochastic=True, batch_size=512
        )

    def evaluate(self, batch):
        type(self).rows += batch.size
        return {"y": batch["e"] + special.ndtri((batch.seeds >> 11) / 2**53) * 2}


def test_a_cheap_stochastic_model_runs_exactly_on_bounded_rows(emulate, normal, near):
    found = emulate(dict.fromkeys("ab", normal()), [plain, Noisy], 16)
    assert near(found.p90(), 10 - Z90 * 3, 0.3)
    assert found.rows("indices", output="y").empty
    assert len(found.rows("indices", output="e")) == 2
    assert "noise belongs to no input" in found.warnings
    assert Noisy.rows < 100 * 512


def test_stored_results(files, found_in, near, tmp_path):
    study = files(
        {
            "study.toml": """
                sampler = { use = "lhs", n = 16 }
                inputs.a = { dist = "normal", mean = 0, sd = 3 }
                inputs.b = { dist = "normal", mean = 0, sd = 4 }
                models = [
                    { use = "python", function = "plant.py:plant" },
                    { use = "formula", outputs = { y = "e + b" } },
                ]
            """,
            "plant.py": "def plant(a): return {'e': a}",
        }
    )
    sunodds.Study.from_file(study).run(workers=1, out=tmp_path / "out")
    for variables in (1, 2):
        found = found_in(sunodds.analyze(tmp_path / "out", "surrogate", **FEW))
        assert found.row("fit", output="y")["variables"] == variables
        assert near(found.p90(), -5 * Z90, 0.2)
        assert ("cannot be rebuilt: plant.py has changed" in found.warnings) == (variables == 2)
        files({"plant.py": "def plant(a): return {'e': 2 * a}"})
