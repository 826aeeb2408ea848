import pytest

from sunodds import InputError
from sunodds.testing import check_analyzer, check_sampler


@pytest.mark.parametrize(
    ("use", "options"),
    [("saltelli", {}), ("saltelli", {"second_order": True}), ("morris", {}), ("oat", {})],
)
def test_samplers_keep_the_contract(use, options):
    check_sampler(use, options)


@pytest.mark.parametrize(
    ("use", "sampler"),
    [("sobol", "saltelli"), ("morris", "morris"), ("oat", "oat"), ("oat", "lhs"), ("gum", "lhs")],
)
def test_analyzers_keep_the_contract(use, sampler):
    check_analyzer(use, study={"sampler": sampler})


@pytest.mark.parametrize("use", ["saltelli", "morris", "oat"])
def test_a_study_without_inputs_is_refused(study, use):
    with pytest.raises(InputError, match="no uncertain input"):
        study("2 * a", {"a": 1}, use)
