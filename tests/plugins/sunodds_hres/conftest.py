import numpy as np
import pandas as pd
import pytest

import sunodds
import sunodds_hres


@pytest.fixture(scope="session")
def study():
    def build(model, n=2, analyses=(), **keys):
        keys.setdefault("sampler", {"use": "random", "n": n})
        analyses = None if analyses is None else list(analyses)
        return sunodds.Study(models=[{"use": "hres", **model}], analyses=analyses, **keys)

    return build


@pytest.fixture(scope="session")
def simulate(study):
    def run(model, n=2, analyses=(), **keys):
        return study(model, n, analyses, **keys).run(workers=1)

    return run


@pytest.fixture(scope="session")
def outputs(simulate):
    return lambda **model: simulate(model).runs.iloc[0]


@pytest.fixture(scope="session")
def steps(simulate):
    return lambda **model: sunodds_hres.replay(simulate(model), 1).series


@pytest.fixture(scope="session")
def within_4_errors():
    def check(values, expected):
        values = np.asarray(values)
        error = values.std(ddof=1) / np.sqrt(len(values))
        assert abs(values.mean() - expected) < 4 * error
        assert error < 0.1 * expected, "too few runs to show anything"

    return check


@pytest.fixture(scope="session")
def rts(data_dir):
    units = pd.read_csv(data_dir / "hybrid/rts79-units.csv").to_dict("records")
    return {
        "load": {"file": data_dir / "hybrid/rts79-load.csv", "column": "load_mw", "unit": "MW"},
        "generators": [{"power_kw": 1000 * unit.pop("capacity_mw"), **unit} for unit in units],
    }


@pytest.fixture(scope="session")
def three_units():
    return {
        "load": {"values": [25, 28, 27, 24], "unit": "MW"},
        "pv": {"power_kw": 10_000, "profile": {"values": [0.5, 0.6, 0.7, 0.8]}},
        "generators": [{"power_kw": 10_000, "count": 3, "mttf_h": 90, "mttr_h": 10}],
    }


@pytest.fixture(scope="session")
def village():
    """A made-up system with every part, and everything random."""
    fails = {"mttf_h": 900, "mttr_h": 30}
    return {
        "weather": "pvlib:703165TY.csv",
        "synthetic": {"load_sd": 0.1},
        "load": {"mean_kw": 100},
        "pv": {"power_kw": 100, "inverters": 2, "bus": "dc", **fails},
        "wind": {"power_kw": 100, "count": 2, "hub_height_m": 37, "failure_shape": 2, **fails},
        "battery": {"preset": "li-ion", "energy_kwh": 300, "repair_sigma": 1, **fails},
        "converter": {"power_kw": 120, "efficiency": 0.96, **fails},
        "grid": {"power_kw": 20, "export_kw": 10, **fails},
        "generators": [
            {"name": "diesel", "power_kw": 60, "count": 2, "min_load": 0.3, **fails}
            | {"start_failure": 0.02, "fuel_l_per_kwh": 0.25}
        ],
    }
