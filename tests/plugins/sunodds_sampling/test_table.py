from sunodds.testing import check_sampler


def test_it_keeps_the_contract(files):
    assert check_sampler("table", {"file": files({"runs.csv": "a,b\n1,2\n3,4\n"})}) is None
