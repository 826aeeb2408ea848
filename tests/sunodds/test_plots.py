import math

import pandas as pd

from sunodds import plots


def test_an_open_interval_is_drawn_to_the_end_of_the_exceedance_curve():
    curve = pd.DataFrame({"years": 1, "value": [1, 2, 3], "probability": [0.95, 0.5, 0.05]})
    p_values = pd.DataFrame(
        {"years": 1, "p": [50, 75, 90], "value": [2, 1.5, 1.1], "high": [2.5, 2, 1.6]}
    ).assign(low=[1.5, 1.1, math.nan])
    (axes,) = plots.exceedance_figure("energy", curve, p_values, deterministic=2.1).axes
    bars = [bar.tolist() for bar in axes.collections[0].get_segments()]
    assert bars == [[[1.5, 0.5], [2.5, 0.5]], [[1, 0.9], [1.6, 0.9]]]
    assert axes.get_legend_handles_labels()[1] == ["Central run"]
