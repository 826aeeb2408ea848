"""Fills the kernel's records from the numbers of some runs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds.money import discount_factor
from sunodds_hres._kernel.records import (
    CLOCK,
    GROUP,
    LANES,
    RESERVE,
    SETUP,
    SYSTEM,
    TURNS,
    UNLIMITED,
    aligned,
)
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import PARTS, HresOptions
from sunodds_hres._simulation.failures import Law, stream_key, unit_count
from sunodds_hres._site.site import Site

# Far above rounding errors, and far below any difference that data can state.
LOSS_TOLERANCE = 1e-11


def year_hours(period_h: float) -> float:
    """Return the hours of a year: 8,784 if the simulated period is a leap year, else 8,760."""
    return period_h if period_h == 8784 else 8760


def hub_factor(values: Values, site: Site) -> NDArray[np.float64]:
    """Return each run's wind speed at the hub over that measured, by the power law of shear."""
    measured_at = values.otherwise("wind.measured_height_m", site.wind_height_m)
    ratio = np.nan_to_num(values["wind.hub_height_m"] / measured_at, nan=1)
    return np.asarray(ratio ** values["wind.shear"])


class Blocks:
    """The kernel's records for some runs. The first axis of each is the block of `LANES` runs.

    Parameters
    ----------
    options, site
        The system and its series.
    values
        The runs' numbers. The runs must fill a whole number of blocks.
    """

    def __init__(self, options: HresOptions, site: Site, values: Values) -> None:
        self._options, self._site, self._values = options, site, values
        self.count = values.runs // LANES
        self.system = aligned((self.count,), SYSTEM)
        self.groups = aligned((self.count, len(options.group_names)), GROUP)
        self.unit_keys = self._fill_groups()
        self.clocks = np.zeros((self.count, 2 * len(self.unit_keys) * LANES), CLOCK)
        exponent = values["battery.depth_exponent"].reshape(-1, LANES)
        self.turns = np.zeros((self.count, 0 if np.isnan(exponent).all() else LANES), TURNS)
        self.turns["depth_exponent"] = exponent[:, : self.turns.shape[1]]
        self._ageing_rate = np.ones((self.count, LANES))
        self.setup = self._setup()
        self._fill_system()

    def begin_year(self, year: int, factors: Mapping[str, ArrayLike]) -> None:
        """Set what changes from year to year, counted from 0.

        `factors` multiply the series of "pv" and "wind", if they have an entry.
        """
        values = self._values

        def this_year(name: str) -> Any:
            return values.in_year(name, year)

        def derate(part: str) -> Any:
            age = np.floor(year % values[f"{part}.life_years"])
            return (1 - this_year(f"{part}.losses")) * (1 - values[f"{part}.degradation"]) ** age

        scale = this_year("load.scale") * (1 + values["load.growth"]) ** year
        peak = self._site.peak_load_kw * scale + this_year("load.extra_kw")
        if self._options.steered or not self._options.load:
            # Without a load, rounding errors are still those of the plant's flows.
            peak = peak + (peak == 0) * np.minimum(values["grid.export_kw"], 1e7)
        sun, wind = factors.get("pv", 1.0), factors.get("wind", 1.0)
        on_speed, on_output = (wind, 1.0) if self._options.uses_wind_speeds else (1.0, wind)
        turbine_kw = values.otherwise("wind.power_kw", self._site.curve_peak_kw)
        if not self._site.scales_curve:
            turbine_kw = np.where(turbine_kw > 0, self._site.curve_peak_kw, 0.0)
        self.setup["year"] = year
        self._set_fields(
            export_limit=values["grid.export_kw"],  # which steering changes step by step
            load_scale=scale,
            extra_load=this_year("load.extra_kw"),
            tolerance=LOSS_TOLERANCE * np.maximum(peak, 1e-9),
            pv_gain=values["pv.power_kw"] / values["pv.inverters"] * derate("pv") * sun,
            wind_gain=turbine_kw * derate("wind") * on_output,
            speed_scale=this_year("wind.speed_scale") * hub_factor(values, self._site) * on_speed,
        )

    def set_ageing_rate(self, year: int, rate: NDArray[np.float64]) -> None:
        """Let each run's battery age by `rate` years in each year, from the start of `year`."""
        lanes, values = rate.reshape(-1, LANES), self._values
        # The kernel ages it at one rate since `replaced_at`, which moves to keep the age so far.
        age = (year - self.system["replaced_at"]) * self._ageing_rate
        self.system["replaced_at"], self._ageing_rate = year - age / lanes, lanes
        self._set_fields(
            fade_per_year=values["battery.fade_per_year"] * rate,
            life_years=values["battery.life_years"] / rate,
        )

    def count_last_failures(self) -> None:
        """Add the repairs of units that fail within the very last step, which no step shows."""
        half = self.clocks.shape[1] // 2
        own = self.clocks[:, :half]
        block, index = np.nonzero(
            (own["down"] == 0) & (own["change_h"] <= self._site.calendar.hours)
        )
        np.add.at(self.groups["repairs"], (block, own["group"][block, index], index % LANES), 1)

    def _set_fields(self, **fields: ArrayLike) -> None:
        """Set fields of the system records, each to a scalar or to a value for each run."""
        for name, value in fields.items():
            self.system[name] = np.reshape(value, (-1, LANES)) if np.ndim(value) else value

    def _setup(self) -> NDArray[Any]:
        options, values, calendar = self._options, self._values, self._site.calendar
        dc_pv = bool(options.pv and options.pv.bus == "dc")
        fades = values["battery.fade_per_year"].any() or values["battery.fade_per_cycle"].any()
        lives = np.minimum(values["battery.life_years"], values["battery.life_cycles"])
        setup = np.zeros(1, SETUP)
        for name, value in {
            "step_h": calendar.step_h,
            "year_h": year_hours(calendar.hours),
            "steps_per_day": round(24 / calendar.step_h),
            "pv": bool(options.pv),
            "dc_pv": dc_pv,
            "wind": bool(options.wind),
            "wind_speeds": options.uses_wind_speeds,
            "battery": bool(options.battery),
            "converter": bool(options.converter and options.battery) or dc_pv,
            "ages": fades or np.isfinite(lives).any() or self.turns.size > 0,
            "grid": bool(options.grid),
            "cycle_charging": options.dispatch == "cycle_charging" and bool(options.battery),
            "reserves": bool(options.operating_reserve),
            "storage_last": options.dispatch == "reliability" and bool(options.battery),
        }.items():
            setup[name] = value
        return setup

    def _fill_system(self) -> None:
        options, values, step_h = self._options, self._values, self._site.calendar.step_h
        if options.operating_reserve:
            self._set_fields(**{name: values[f"operating_reserve.{name}"] for name in RESERVE})
        energy = np.nan_to_num(values["battery.energy_kwh"])
        power, max_soc = values["battery.power_kw"], values["battery.max_soc"]
        kwh_per_charge = values["battery.charge_efficiency"] * step_h
        kwh_per_discharge = step_h / values["battery.discharge_efficiency"]
        cut_in, curve_end = values["wind.cut_in_m_s"], self._site.curve_end_m_s
        copied = ["min_soc", "max_soc", "fade_per_year", "fade_per_cycle", "min_health"]
        copied += ["life_years", "life_cycles"]
        self._set_fields(
            **{name: values[f"battery.{name}"] for name in copied},
            new_capacity=energy,
            capacity=energy,
            min_stored=energy * values["battery.min_soc"],
            max_stored=energy * max_soc,
            health=1,
            share=1,
            stored=energy * values.otherwise("battery.initial_soc", max_soc),
            discharge_limit=np.minimum(power, UNLIMITED),
            charge_limit=np.minimum(values.otherwise("battery.charge_power_kw", power), UNLIMITED),
            kwh_per_charge=kwh_per_charge,
            charge_per_kwh=1 / kwh_per_charge,
            kwh_per_discharge=kwh_per_discharge,
            discharge_per_kwh=1 / kwh_per_discharge,
            reserve_soc=1 if self.setup["storage_last"] else values["battery.reserve_soc"],
            setpoint_soc=np.minimum(values["setpoint_soc"], max_soc),
            discount=discount_factor(values["economics.discount_rate"], 1),
            converter_limit=np.minimum(values["converter.power_kw"], UNLIMITED),
            to_ac=values["converter.efficiency"],
            to_dc=1 / values["converter.efficiency"],
            import_limit=np.minimum(values["grid.power_kw"], UNLIMITED),
            import_cap=np.minimum(values["grid.power_kw"], UNLIMITED),
            may_export=not options.battery or options.battery.may_export,
            wear=values["battery.wear_per_kwh"],
            cut_in=cut_in,
            cubic_gain=1 / np.maximum(values["wind.rated_m_s"] ** 3 - cut_in**3, 1e-9),
            cut_out=values["wind.cut_out_m_s"] if math.isnan(curve_end) else curve_end,
            long_steps=np.floor(values["long_outage_h"] / step_h + 1e-9) + 1,
            first_long=math.inf,
        )

    def _fill_groups(self) -> NDArray[np.uint64]:
        """Fill the groups' records. Return each unit's random key, made from its name alone."""
        keys: list[int] = []
        for number, name in enumerate(self._options.group_names):
            fields = self._group_fields(name)
            group = self.groups[:, number]
            for field, value in fields.items():
                lanes = np.reshape(value, (*np.shape(value)[:-1], -1, LANES))
                group[field] = np.moveaxis(lanes, -2, 0)
            may_not_start = np.any(fields.get("start_failure", 0))
            can_fail = may_not_start or np.isfinite(self._values[f"{name}.mttf_h"]).any()
            units = int(fields["count"].max()) if can_fail else 0
            group["first_unit"], group["units"] = len(keys), units
            group["may_not_start"], group["nth"] = may_not_start, number
            keys += [stream_key(name, unit) for unit in range(units)]
        return np.array(keys, dtype=np.uint64)

    def _group_fields(self, name: str) -> dict[str, Any]:
        def own(*keys: str) -> Any:
            return np.array([self._values[f"{name}.{key}"] for key in keys])

        fields = Law.of(self._values, name).fields
        fields["count"] = unit_count(self._options, self._values, name)
        if name not in PARTS:
            power, min_load, start_failure = own("power_kw", "min_load", "start_failure")
            per_kw = np.divide(1, power, out=np.zeros_like(power), where=power > 1e-12)
            fields |= {"power": power, "per_kw": per_kw, "min_load": min_load}
            fields["start_failure"] = start_failure
        return fields
