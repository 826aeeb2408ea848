import itertools
import re
from pathlib import Path

import numpy as np
import pytest

MANUAL = Path(__file__).parents[3] / "docs" / "how-to" / "networks.md"
YES_NO = ["yes", "no"]
# Lauritzen and Spiegelhalter's chest clinic: each node's parents, and its chances of "yes".
ASIA = {
    "asia": ([], [0.01]),
    "smoke": ([], [0.5]),
    "tub": (["asia"], [0.05, 0.01]),
    "lung": (["smoke"], [0.1, 0.01]),
    "bronc": (["smoke"], [0.6, 0.3]),
    "either": (["lung", "tub"], [1, 1, 1, 0]),
    "xray": (["either"], [0.98, 0.05]),
    "dysp": (["bronc", "either"], [0.9, 0.8, 0.7, 0.1]),
}


@pytest.fixture
def asia(tmp_path):
    lines = ["network asia { }"]
    lines += [f"variable {name} {{ type discrete [ 2 ] {{ yes, no }}; }}" for name in ASIA]
    for name, (parents, chances) in ASIA.items():
        keys = [f"({', '.join(key)})" for key in itertools.product(YES_NO, repeat=len(parents))]
        rows = [
            f"{key if parents else 'table'} {p:g}, {1 - p:g};"
            for key, p in zip(keys, chances, strict=True)
        ]
        given = f" | {', '.join(parents)}" if parents else ""
        lines.append(f"probability ( {name}{given} ) {{ {' '.join(rows)} }}")
    (path := tmp_path / "asia.bif").write_text("\n".join(lines))
    return path


@pytest.fixture(scope="session")
def asia_joint():
    """The probability of every combination, with an axis for each node, and the nodes' names."""
    names, factors = list(ASIA), []
    for name, (parents, chances) in ASIA.items():
        table = np.c_[chances, 1 - np.array(chances)].reshape([2] * (len(parents) + 1))
        factors += [table, [names.index(each) for each in (*parents, name)]]
    return np.einsum(*factors, range(8)), names


@pytest.fixture
def well(tmp_path):
    """Raiffa's oil well, as the manual has it."""
    text = re.search(r"file=well.net\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    (path := tmp_path / "well.net").write_text(text)
    return path
