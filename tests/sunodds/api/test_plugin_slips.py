"""The usual slips in a plugin's components are reported with their cause."""

from typing import ClassVar

import pandas as pd
import pytest

import sunodds
from sunodds import Analysis, Chart, InputError, Study, plots
from sunodds._registry import Offer, Plugin, installed


class Plant(sunodds.Model):
    parameters, outputs = {"sun": sunodds.Parameter()}, {"y": sunodds.Output()}

    def evaluate(self, batch):
        return {"y": batch["sun"]}


class Tabled(sunodds.Analyzer):
    title = "Own"
    tables: ClassVar = {"t": sunodds.Table("Own", main=True)}

    def analyze(self, context):
        return Analysis({"t": pd.DataFrame({"a": [1]})})


def mine(base, method, body):
    return type("Mine", (base,), {method: lambda _, given: body(given)})


def run(out=None, **keys):
    usual = {"inputs": {"sun": (0, 1)}, "models": Plant, "sampler": {"n": 8}, "analyses": []}
    return Study(**usual | keys).run(out=out)


@pytest.mark.parametrize(
    ("key", "base", "method", "returned", "words"),
    [
        ("models", Plant, "declare", None, "return a sunodds.Declaration"),
        ("analyses", Tabled, "analyze", pd.DataFrame(), "return a sunodds.Analysis"),
        ("analyses", Tabled, "analyze", Analysis({"t": [{"a": 1}]}), "give .* pandas DataFrames"),
        ("analyses", Tabled, "analyze", Analysis(pd.DataFrame()), "give .* pandas DataFrames"),
        ("analyses", Tabled, "charts", None, "yield sunodds.Chart"),
        ("analyses", Tabled, "charts", [plots.new_figure()[0]], "yield sunodds.Chart"),
        ("analyses", Tabled, "charts", [Chart("Axes", plots.new_figure()[1])], "yield"),
    ],
)
def test_returning_the_wrong_kind_names_the_method(key, base, method, returned, words):
    with pytest.raises(InputError, match=f"Mine.{method} must {words}"):
        run(**{key: mine(base, method, lambda _: returned)}).figures()


def test_a_distribution_must_build_something_with_a_ppf(monkeypatch):
    family = mine(sunodds.Distribution, "build", lambda _: 3)
    offer = Offer("distribution", "mine", family, Plugin("acme", "acme", "1"))
    monkeypatch.setattr(installed(), "offers", [*installed().offers, offer])
    with pytest.raises(InputError, match=r"inputs\.sun: Mine\.build must return a frozen"):
        run(inputs={"sun": {"dist": "mine"}})


def test_an_unknown_distribution_tells_of_plugins_that_failed_to_load(monkeypatch):
    monkeypatch.setitem(installed().broken, Plugin("acme", "acme", "1"), "no libsolar")
    with pytest.raises(InputError, match=r"no distribution 'mine'.*failed to load: no libsolar"):
        run(inputs={"sun": {"dist": "mine"}})


def test_a_misspelt_parameter_gets_a_suggestion():
    with pytest.raises(sunodds.TooManyFailures, match=r"no parameter sunn\. Did you mean sun\?"):
        run(models=mine(Plant, "evaluate", lambda batch: batch["sunn"]))


def test_a_chart_that_fails_is_a_warning_that_names_its_line(tmp_path):
    results = run(tmp_path, analyses=mine(Tabled, "charts", lambda given: given.tables["u"]))
    (warning,) = [text for text in results.warnings if "could not be drawn" in text]
    assert "“Own”" in warning and "test_plugin_slips.py, line" in warning
