"""`calibrate` on a year of measurements at Sandia, Albuquerque: nine months predict three.

    python tests/benchmarks/compare_pv_calibrated.py [months|days|hours] [QUARTERS]

The array and its model are those of compare_pv_measured.py, with priors like those of the example
pv_calibration. Each quarter is held out in turn. The measurements are DC power, which only
`simulate` gives, so a formula carries its results. Hours without a measured power do not count.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from compare_pv_measured import ARRAY, FOLDER, OPTICS, SITE

import sunodds
from sunodds_pvlib import simulate

PRIORS = {
    "transposition": {"dist": "normal", "mean": 0, "sd": 0.025},
    "nameplate_loss": {"dist": "normal", "mean": 0, "sd": 0.02},
    "temperature_bias": {"dist": "normal", "mean": 0, "sd": 3},
    "soiling_loss": {"dist": "triangular", "low": 0, "mode": 0.015, "high": 0.045},
}
# Over ranges this narrow, the model is a product of its responses to each parameter.
PREDICTED = (
    "dc * (1 + by_light * transposition) * (1 + by_heat * temperature_bias)"
    " * (1 - nameplate_loss) * (1 - soiling_loss)"
)


def hourly():
    def power(**changes):
        plant = ARRAY | OPTICS | {"soiling_loss": 0, "nameplate_loss": 0} | changes
        found = simulate(FOLDER / "albuquerque-2020-weather.csv", SITE, **plant)
        return 1000 * found["dc_power_kw"].loc[table.index]

    table = pd.read_csv(FOLDER / "albuquerque-2020-output.csv", index_col=0, parse_dates=True)
    table.index -= pd.Timedelta("30min")
    table = table[(table["pdc"] > 0) & (table["gpoa"] > 0)]
    table = table.assign(dc=power())
    table["light"] = (power(irradiance_bias=0.02) - power(irradiance_bias=-0.02)) / 0.04
    table["heat"] = (power(temperature_bias=2) - power(temperature_bias=-2)) / 4
    return table[table["dc"] > 0]


def without_poor_days(hours):
    days = hours.groupby(hours.index.date).transform("sum")
    return hours[days["pdc"] / (ARRAY["dc_kw"] * days["gpoa"]) >= 0.75]


def calibrated(rows, step, quarter):
    if step != "hours":
        rows = rows.resample({"months": "MS", "days": "D"}[step]).sum().query("dc > 0")
    table = rows[["pdc", "dc"]].assign(
        by_light=rows["light"] / rows["dc"],
        by_heat=rows["heat"] / rows["dc"],
        quarter=rows.index.quarter,
        time=rows.index.tz_localize(None),
    )
    return sunodds.analyze(
        table.reset_index(drop=True),
        "calibrate",
        measured="pdc",
        predicted=PREDICTED,
        priors=PRIORS,
        systematic={"pdc": {"gain": np.hypot(0.02, 0.005)}},
        held_out=f"quarter == {quarter}",
        effective_draws=300,
    )


def main(step="months", quarters="1234"):
    warnings.simplefilter("ignore")
    hours = hourly()
    for label, rows in (("all days", hours), ("without the poor days", without_poor_days(hours))):
        for quarter in quarters:
            results = calibrated(rows, step, quarter)
            print(f"\n{step}, {label}, quarter {quarter}")
            print(results.analyses["calibrate"]["checks"][1:].round(4).to_string(header=False))
            print(*(f"- {text[:130]}" for text in results.warnings), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
