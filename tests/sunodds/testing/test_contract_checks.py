"""Each check catches a component that breaks its rule, and passes one that keeps them all."""

import os
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import Analysis, Declaration, Design, Output, Parameter, Sample, Table
from sunodds.testing import check_analyzer, check_model, check_sampler


def points(context, n=200):
    return context.generator().random((n, len(context.space.dimensions)))


def sampler(draw=lambda c: c.space.correlate(points(c)), design=None, **members):
    def sample(self, context):
        return Sample(design=design or Design(kind="test"), unit=draw(context))

    return type("Trial", (sunodds.Sampler,), {"__doc__": "A trial.", "sample": sample, **members})


def peeking(context):
    return np.roll(
        context.space.correlate(points(context)), int(context.space.inputs["a"].central), 0
    )


class Unexplained(sunodds.Options):
    size: int = 1


class WithOptions(sunodds.Sampler[Unexplained]):
    """A trial."""

    sample = sampler().sample


def test_a_sound_sampler_passes():
    assert check_sampler(sampler()) is None


@pytest.mark.parametrize(
    ("broken", "rule"),
    [
        (sampler(lambda c: np.random.default_rng().random(points(c).shape)), "one seed"),
        (sampler(lambda c: np.random.default_rng(1).random(points(c).shape)), "another seed"),
        (sampler(lambda c: 2 * points(c)), "within 0 to 1"),
        (sampler(lambda c: points(c)[:, :2]), "one column for each"),
        (sampler(lambda c: points(c)[:, :3]), "per_year"),
        (sampler(lambda c: points(c) ** 1.5), "uniform"),
        (sampler(lambda c: np.sort(points(c), axis=0)), "independent"),
        (sampler(points), "honour"),
        (sampler(peeking), "editing one distribution"),
        (sampler(design=Design(kind="test", details={"x": {1}})), "JSON"),
        (sampler(design=Design(kind="test", block=7)), "whole blocks"),
        (
            sampler(grown=lambda self: sampler(lambda c: points(c, 400)[::-1])(self.options)),
            "grown",
        ),
        (sampler(__doc__=None), "docstring"),
        (WithOptions, "option size"),
    ],
)
def test_a_broken_sampler_is_caught(broken, rule):
    with pytest.raises(AssertionError, match=rule):
        check_sampler(broken)


SOUND = Declaration(parameters={"x": Parameter()}, outputs={"y": Output(low=0)})
INPUTS = {"x": {"dist": "uniform", "low": 1, "high": 2}}


def model(evaluate=lambda self, batch: {"y": batch["x"]}, **declared):
    members = {"declare": lambda self, context: replace(SOUND, **declared), "evaluate": evaluate}
    return type("Trial", (sunodds.Model,), {"__doc__": "A trial.", **members})


def remembering(self, batch):
    self.total = getattr(self, "total", 0) + batch["x"]
    return {"y": self.total}


@pytest.mark.parametrize("slow", [False, True])
def test_a_sound_model_passes(slow):
    assert check_model(model(slow=slow), inputs=INPUTS) is None


@pytest.mark.parametrize(
    ("broken", "rule"),
    [
        (model(lambda self, batch: {"z": batch["x"]}), "gave no y"),
        (model(lambda self, batch: {"y": batch["x"], "z": 1}), "declare its outputs"),
        (model(lambda self, batch: {"y": -batch["x"]}), "at least 0"),
        (model(lambda self, batch: {"y": batch["x"] * np.nan}), "NaN"),
        (model(lambda self, batch: {"y": [1, 2]}), "one number for each run"),
        (model(lambda self, batch: {"y": batch["x"] / batch["x"].mean()}), "depend on its batch"),
        (model(lambda self, batch: {"y": np.random.default_rng().random()}), "random numbers"),
        (model(lambda self, batch: {"y": batch.generator().random()}), "declared stochastic"),
        (model(lambda self, batch: {"y": np.add(batch["x"], 1, out=batch["x"])}), "read-only"),
        (model(remembering, slow=True), "earlier runs"),
        (model(lambda self, batch: {"y": os.getpid()}, slow=True), "worker process"),
        (model(parameters={"x": Parameter(high=5, default=9)}), "default of x"),
    ],
)
def test_a_broken_model_is_caught(broken, rule):
    with pytest.raises(AssertionError, match=rule):
        check_model(broken, inputs=INPUTS)


def analyzer(value=lambda c: c.sample["y"].mean(), name="means", draw=lambda self, context: ()):
    class Trial(sunodds.Analyzer):
        """A trial."""

        tables: ClassVar = {"means": Table("Means")}
        charts = draw

        def analyze(self, context):
            self.kept = context
            return Analysis({name: pd.DataFrame({"mean": [value(context)]})})

    return Trial


def overwriting(context):
    context.runs["a"].to_numpy().base.flags.writeable = True
    column = context.runs["a"].to_numpy()
    column.flags.writeable = True
    column[:] = 0
    return 1.0


def test_a_sound_analyzer_passes():
    assert check_analyzer(analyzer()) is None


@pytest.mark.parametrize(
    ("broken", "rule"),
    [
        (analyzer(lambda c: np.random.default_rng().random()), "repeatable"),
        (analyzer(lambda c: c.runs["y"].mean()), "leave out failed runs"),
        (analyzer(lambda c: np.asarray_chkfinite(c.runs["y"]).sum()), "cope with failed runs"),
        (analyzer(lambda c: c.sample["c"].astype(float).mean()), "must analyse"),
        (analyzer(lambda c: [1, 2]), "numbers, text and booleans"),
        (analyzer(lambda c: np.inf), "not infinity"),
        (analyzer(overwriting), "not change the runs"),
        (analyzer(name="other"), "declared in `tables`"),
        (analyzer(draw=lambda self, context: self.kept), "stored tables"),
    ],
)
def test_a_broken_analyzer_is_caught(broken, rule):
    with pytest.raises(AssertionError, match=rule):
        check_analyzer(broken)


def series_model(power):
    class Trial(sunodds.Model[sunodds.Options]):
        """Scales a series."""

        def declare(self, context):
            return Declaration(
                parameters={"x": Parameter(), "sun": Parameter(kind="series", required=True)},
                outputs={"energy": Output()},
                series={"power_kw": sunodds.SeriesOutput(total="energy")},
            )

        def evaluate(self, batch):
            (_, timeline, sun), x = batch.series["sun"].parts[0], batch["x"]
            found = {"energy": x * batch.series["sun"].integral()}
            return found | power(sunodds.Profiles.from_array, timeline, x[:, None] * sun, batch)

    return Trial


@pytest.mark.parametrize(
    ("power", "broken"),
    [
        (lambda of, t, kw, b: {"power_kw": of(t, kw)}, ""),
        (lambda of, t, kw, b: {}, "gave no series power_kw"),
        (lambda of, t, kw, b: {"power_kw": of(t, kw * 0.99)}, "must equal its output energy"),
        (lambda of, t, kw, b: {"power_kw": of(t, np.roll(kw, b.size, 1))}, "on its batch"),
        (lambda of, t, kw, b: {"power_kw": of(t, kw), "energy": len(b.wanted)}, "change no output"),
    ],
)
def test_series_are_checked(power, broken):
    arguments = {
        "inputs": {"x": {"dist": "uniform", "low": 1, "high": 2}},
        "series": {"sun": np.arange(365)},
    }
    if broken:
        with pytest.raises(AssertionError, match=broken):
            check_model(series_model(power), **arguments)
    else:
        assert check_model(series_model(power), **arguments) is None
