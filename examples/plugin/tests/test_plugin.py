import pytest
from sunodds_demo.analyzer import Shortfall, tail_mean
from sunodds_demo.model import Collector
from sunodds_demo.sampler import Mirrored

import sunodds
from sunodds.testing import check_analyzer, check_model, check_sampler

INPUTS = {"irradiation": {"dist": "uniform", "low": 1400, "high": 1600}, "area_m2": 10}


def test_the_components_keep_their_contracts():
    check_sampler(Mirrored)
    check_model(Collector, inputs=INPUTS)
    check_analyzer(Shortfall)


def test_mirrored_runs_give_the_exact_mean_of_a_linear_model():
    study = sunodds.Study(inputs=INPUTS, models=[Collector], sampler=Mirrored, analyses=[])
    assert study.run().runs["heat"].mean() == pytest.approx(10 * (1500 * 0.75 - 240))


def test_the_tail_is_the_bad_side():
    assert tail_mean(range(1, 11), 0.2) == 1.5
    assert tail_mean(range(1, 11), 0.2, better="lower") == 9.5
