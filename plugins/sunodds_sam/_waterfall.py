"""Where a SAM plant's energy goes, from the sun or the wind to the grid."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sunodds import LossStep
from sunodds_sam._chain import ENERGY, Year
from sunodds_sam._module import EMPIRICAL_TROUGH, PHYSICAL_TROUGH, TOWER, Values

Figures = Mapping[str, float]
"""SAM's outputs by name, with series summed over the first year's hours."""

_OWN, _UNAGED = "own energy", "unaged energy"
_BEFORE_LIMIT = "annual_energy_pre_interconnect_ac"
_BEFORE_CURTAILMENT = "annual_energy_pre_curtailment_ac"
_OF_ANY_PLANT = f"system_capacity system_capacity_ac {_BEFORE_LIMIT} {_BEFORE_CURTAILMENT}"
_CYCLE = "beam tank_losses q_pb q_pc_startup P_cycle P_out_net"
_LINE_FOCUS = (
    f"{_CYCLE} q_inc_sf_tot q_dot_rec_inc q_dot_rec_thermal_loss q_dot_piping_loss "
    "q_dot_htf_sf_out nLoops"
)
_DC_LOSSES = {
    "annual_dc_mismatch_loss": "Mismatch",
    "annual_dc_diodes_loss": "Diodes and connections",
    "annual_dc_wiring_loss": "DC wiring",
    "annual_dc_tracking_loss": "Tracking error",
    "annual_dc_nameplate_loss": "Shortfall from nameplate",
    "annual_dc_optimizer_loss": "Power optimisers",
}
_WIND_LOSSES = {
    "annual_wake_loss_total_percent": "Wakes",
    "avail_losses": "Unavailability",
    "elec_losses": "Electrical losses",
    "turb_losses": "Turbine performance",
    "env_losses": "Environmental losses",
    "ops_losses": "Curtailment and operation",
}
# Sums of SAM's series differ from its annual figures by rounding, which is no loss.
_ROUNDING = 1e-6


class _Steps:
    """A waterfall in the making. Values are multiplied by `scale`, into the current unit."""

    def __init__(self) -> None:
        self.found: list[LossStep] = []
        self.scale = 1.0

    def start(self, label: str, value: float, unit: str = "kWh", scale: float = 1.0) -> None:
        self.scale = scale
        self.found.append(LossStep(label, value * scale, unit, total=True))

    @property
    def level(self) -> float:
        return self.found[-1].value / self.scale

    def to(self, label: str, value: float) -> None:
        """Add a loss or a gain that leaves `value`, unless it is none."""
        if not math.isclose(value, self.level, rel_tol=_ROUNDING):
            self.found.append(LossStep(label, value * self.scale, self.found[-1].unit))

    def less(self, label: str, loss: float) -> None:
        self.to(label, self.level - loss)

    def total(self, label: str) -> None:
        self.start(label, self.level, self.found[-1].unit, self.scale)


def _tower(steps: _Steps, sam: Figures, values: Values) -> None:
    steps.start("Direct normal irradiation", sam["beam"], "kWh/m²", 1e-3)
    steps.start("Sunlight on the heliostats", sam["beam"] * sam["A_sf"] / 1e6, scale=1e3)
    steps.to("Hours when the field is stowed or off", sam["q_sf_inc"])
    # SAM counts no incident heat while the receiver starts up.
    absorbed = sam["q_dot_rec_inc"] + sam["q_startup"]
    steps.to("Optics, field outages, defocusing and receiver reflection", absorbed)
    steps.less("Receiver start-up", sam["q_startup"])
    steps.less("Receiver heat loss", sam["q_thermal_loss"])
    steps.to("Piping heat loss", sam["Q_thermal"])
    steps.total("Heat from the receiver")
    _cycle(steps, sam)


def _line_focus(steps: _Steps, sam: Figures, values: Values) -> None:
    steps.start("Direct normal irradiation", sam["beam"], "kWh/m²", 1e-3)
    steps.start("Sunlight on the collectors", sam["q_inc_sf_tot"], scale=1e3)
    steps.to("Optics, shading and defocusing", sam["q_dot_rec_inc"])
    steps.less("Receiver heat loss", sam["q_dot_rec_thermal_loss"])
    steps.less("Piping heat loss", sam["q_dot_piping_loss"])
    steps.to("Field warm-up and freeze protection", sam["q_dot_htf_sf_out"])
    steps.total("Heat from the field")
    _cycle(steps, sam)


def _cycle(steps: _Steps, sam: Figures) -> None:
    steps.less("Storage heat loss", sam["tank_losses"])
    steps.to("Heaters and change in stored heat", sam["q_pb"])
    steps.less("Turbine start-up", sam["q_pc_startup"])
    _electricity(steps, sam["P_cycle"], sam["P_out_net"], sam)


def _electricity(steps: _Steps, gross_mwh: float, net_mwh: float, sam: Figures) -> None:
    steps.to("Conversion to electricity", gross_mwh)
    steps.total("Gross electricity")
    steps.to("Parasitic consumption", net_mwh)
    steps.to("Unavailability", sam[_OWN] / 1e3)


def _empirical_trough(steps: _Steps, sam: Figures, values: Values) -> None:
    steps.start("Direct normal irradiation", sam["beam"], "kWh/m²", 1e-3)
    steps.start("Sunlight on the collectors", sam["Qdni"], scale=1e3)
    steps.to("Angle of incidence", sam["Qsfnipcosth"])
    steps.to("Optics, shading and field outages", sam["QsfAbs"])
    steps.less("Receiver heat loss", sam["QsfHceHL"])
    steps.less("Piping heat loss", sam["QsfPipeHL"])
    steps.to("Field warm-up and cooling", sam["Qsf"])
    steps.total("Heat from the field")
    steps.less("Heat that is dumped", sam["QTsFull"] + sam["Qdump"] + sam["Qmin"])
    steps.less("Storage heat loss", sam["QTsHl"])
    steps.less("Turbine start-up", sam["QTurSu"])
    steps.to("Freeze protection and change in stored heat", sam["Qtpb"])
    steps.less("Fossil backup", -sam["Qgas"])
    _electricity(steps, sam["Egr"], sam["Enet"], sam)


def _irradiation(steps: _Steps, horizontal: float | None, label: str, on_plane: float) -> None:
    """Start a PV plant's steps, in kWh/m². Weather in the plane of the array has no horizontal."""
    if horizontal:
        steps.start("Global horizontal irradiation", horizontal / 1e3, "kWh/m²")
        steps.to(label, on_plane)
    steps.start("Irradiation on the modules", on_plane, "kWh/m²")


def _pvwatts(steps: _Steps, sam: Figures, values: Values) -> None:
    _irradiation(steps, sam.get("gh"), "Tilt or tracking, less row shading", sam["poa"] / 1e3)
    steps.to("Reflection", sam["tpoa"] / 1e3)
    steps.start("Nominal energy of the array", steps.level * values["system_capacity"])
    steps.to("Temperature and other module losses", sam["dc"] / 1e3 / (1 - values["losses"] / 100))
    steps.to("System losses", sam["dc"] / 1e3)
    steps.total("DC energy")
    steps.to("Inverters, with clipping and any transformer", sam["ac_annual_pre_adjust"])
    steps.to("Unavailability", sam[_OWN])


def _detailed_pv(steps: _Steps, sam: Figures, values: Values) -> None:
    nominal = sam["annual_dc_nominal"]
    area = sam["nameplate_dc_rating"] * sam["annual_poa_eff"] / nominal
    _irradiation(steps, sam.get("annual_gh"), "Tilt or tracking", sam["annual_poa_nom"] / area)
    steps.to("Shading", sam["annual_poa_shaded"] / area)
    steps.to("Soiling", sam["annual_poa_shaded_soiled"] / area)
    steps.to("Reflection", sam["annual_poa_front"] / area)
    steps.to("Bifacial gain", sam["annual_poa_eff"] / area)
    steps.start("Nominal energy of the array", nominal)
    steps.less(
        "Temperature and low irradiance", sam["annual_dc_module_loss_percent"] / 100 * nominal
    )
    steps.less("Snow", sam["annual_dc_snow_loss_percent"] / 100 * nominal)
    steps.to("Inverter voltage limits", sam["annual_dc_gross"])
    # SAM states each of these on the gross energy, but applies them one after another.
    for name, label in _DC_LOSSES.items():
        steps.less(label, steps.level * sam[name] / sam["annual_dc_gross"])
    steps.to("DC outages and other DC losses", sam["annual_dc_net"])
    steps.total("DC energy")
    steps.less("Clipping", sam["annual_inv_cliploss"])
    steps.less("Inverter self-consumption", sam["annual_inv_psoloss"] + sam["annual_inv_pntloss"])
    gross = sam["annual_ac_gross"]
    steps.to("Inverter efficiency", gross)
    steps.less("AC wiring", sam["annual_ac_wiring_loss"])
    steps.less("Transformer", sam["annual_xfmr_loss_percent"] / 100 * gross)
    steps.less("Transmission", sam["annual_transmission_loss"])
    steps.to("Storage and unavailability" if values.get("en_batt") else "Unavailability", sam[_OWN])


def _wind(steps: _Steps, sam: Figures, values: Values) -> None:
    steps.start("Gross energy of the turbines", sam["annual_gross_energy"])
    for name, label in _WIND_LOSSES.items():
        steps.less(label, steps.level * sam[name] / 100)
    steps.to("Cut-offs and further outages", sam[_OWN])


_PVWATTS = (_pvwatts, "gh poa tpoa dc ac_annual_pre_adjust")
_PLANTS: dict[str, tuple[Callable[[_Steps, Figures, Values], None], str]] = {
    TOWER: (
        _tower,
        f"{_CYCLE} A_sf q_sf_inc q_dot_rec_inc q_startup q_thermal_loss Q_thermal N_hel_calc "
        "h_tower_calc",
    ),
    PHYSICAL_TROUGH: (_line_focus, _LINE_FOCUS),
    "FresnelPhysical": (_line_focus, _LINE_FOCUS),
    EMPIRICAL_TROUGH: (
        _empirical_trough,
        "beam Qdni Qsfnipcosth QsfAbs QsfHceHL QsfPipeHL Qsf QTsFull Qdump Qmin QTsHl QTurSu Qtpb "
        "Qgas Egr Enet",
    ),
    "Pvwattsv8": _PVWATTS,
    "Pvsamv1": (
        _detailed_pv,
        "annual_gh annual_poa_nom annual_poa_shaded annual_poa_shaded_soiled annual_poa_front "
        "annual_poa_eff nameplate_dc_rating annual_dc_nominal annual_dc_module_loss_percent "
        "annual_dc_snow_loss_percent annual_dc_gross annual_dc_net annual_inv_cliploss "
        "annual_inv_psoloss annual_inv_pntloss annual_ac_gross annual_ac_wiring_loss "
        f"annual_xfmr_loss_percent annual_transmission_loss {' '.join(_DC_LOSSES)}",
    ),
    "Windpower": (_wind, f"annual_gross_energy wind_speed_average {' '.join(_WIND_LOSSES)}"),
}


def figures_to_keep(module: str, year: Year) -> dict[str, float]:
    """Return what the plant's description needs of a run."""
    names = f"{_OF_ANY_PLANT} {_PLANTS[module][1] if module in _PLANTS else ''}".split()
    found: dict[str, Any] = {name: year.life.result.get(name) for name in names}
    for name, value in found.items():
        if np.ndim(value):
            steps = len(value) // year.life.years if len(value) > 8760 else len(value)
            found[name] = np.mean(value[:steps]) * 8760 if steps else None
    found[_OWN] = year.life.own_kwh
    if year.life.per_kwh is not None:
        found[_UNAGED] = year.life.each_year()[0].get(ENERGY)
    return {
        k: float(value) for k, value in found.items() if value is not None and np.isfinite(value)
    }


def loss_steps(module: str, sam: Figures, values: Values, energy: float) -> list[LossStep]:
    """Return the steps down to `energy`; none if the run's figures do not give any.

    Parameters
    ----------
    module
        The plant's module.
    sam
        What `figures_to_keep` returned.
    values
        The plant's inputs.
    energy
        The year's energy at the end of the chain, in kWh.
    """
    if _OWN not in sam:
        return []
    steps = _Steps()
    try:
        _PLANTS[module][0](steps, sam, values)
    except (KeyError, ZeroDivisionError):
        # Another module, or a configuration that does not give these outputs.
        steps = _Steps()
        steps.start("Energy of the plant", sam[_OWN])
    steps.scale = 1
    if _BEFORE_LIMIT in sam:
        steps.to("Storage and other generators", sam[_BEFORE_LIMIT])
        steps.to("Grid limit", sam[_BEFORE_CURTAILMENT])
        steps.to("Curtailment", sam.get(_UNAGED, energy))
    steps.to("Ageing and other changes from the first year", energy)
    steps.start("Energy to the grid", energy)
    return steps.found if len(steps.found) > 2 else []
