import gc
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest
from hypothesis import settings

# The tests run side by side, and threads within each would only crowd the cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the tests marked thorough")


def pytest_collection_modifyitems(config, items):
    for item in () if config.getoption("thorough") else items:
        if item.get_closest_marker("thorough"):
            item.add_marker(pytest.mark.skip(reason="a slow further case: add --thorough"))


def pytest_collection_finish():
    # Searching the loaded libraries for garbage again and again would take 5% of the time.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SUNODDS_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SUNODDS_TEST_DATA does not name the folder of real test data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="session")
def cli():
    def run(*arguments, cwd=None, env=None):
        return subprocess.run(
            [sys.executable, "-P", "-m", "sunodds", *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, "PYTHONIOENCODING": "utf-8", **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            check=False,
        )

    return run


@pytest.fixture
def files(tmp_path):
    """Write text files by name into a fresh folder, and return the path of the first."""

    def write(contents):
        for name, text in contents.items():
            path = tmp_path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(textwrap.dedent(text), encoding="utf-8")
        return tmp_path / next(iter(contents))

    return write


@pytest.fixture(scope="session")
def formula_study():
    """Build a study of formulas that has no analyses unless it is given some."""
    import sunodds

    def build(inputs, outputs, n=20, **keys):
        defaults = {
            "models": [{"use": "formula", "outputs": outputs}],
            "sampler": {"use": "lhs", "n": n},
            "analyses": [],
        }
        return sunodds.Study(inputs=inputs, **defaults | keys)

    return build


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.005)

    return wait


@pytest.fixture
def misra(tmp_path):
    """Draws like the posterior of NIST's Misra1a, whose correlation is -0.998, in posterior.csv."""
    import numpy as np  # Not before the threads are limited.
    import pandas as pd

    first, second = np.random.default_rng(0).standard_normal((2, 1000))
    b1 = 239.0172 * np.exp(0.012444 * first)
    b2 = 5.500708e-4 * np.exp(0.014494 * (-0.99849 * first + 0.054934 * second))
    table = pd.DataFrame({"b1": b1, "b2": b2})
    table.to_csv(tmp_path / "posterior.csv", index=False)
    return table
