"""The loss waterfall, as far as the columns of an export give it."""

from collections.abc import Mapping
from dataclasses import dataclass

from sunodds import LossStep, listed
from sunodds_plant._energy_file.programs import key

# Exports round their values, so smaller differences are no loss.
_ROUNDING = 2e-4


@dataclass(frozen=True)
class _Level:
    """A column that holds what is left, with the columns of the losses on the way to it.

    Attributes
    ----------
    headings
        As PVsyst or PVWatts names the column.
    stage
        A word for the losses on the way that no column gives.
    """

    headings: str
    label: str
    stage: str
    losses: Mapping[str, str]


_HORIZONTAL = _Level("GlobHor", "Global horizontal irradiation", "", {})
_INCIDENT = _Level(
    "GlobInc PlaneOfArrayIrradiance", "Irradiation on the modules", "transposition", {}
)
_EFFECTIVE = _Level(
    "GlobEff",
    "Effective irradiation",
    "optical",
    {
        "HrzLoss": "Horizon",
        "ShdLoss": "Near shading",
        "IAMLoss": "Reflection",
        "SlgLoss": "Soiling",
    },
)
_ENERGIES = (
    _Level("EArrNom", "Nominal energy of the array", "", {}),
    _Level(
        "EArrMPP",
        "Array energy at the maximum power point",
        "array",
        {
            "GIncLss": "Irradiance level",
            "TempLss": "Temperature",
            "ShdElec": "Electrical effect of shading",
            "ModQual": "Module quality",
            "LIDLoss": "Light-induced degradation",
            "MisLoss": "Mismatch",
            "OhmLoss": "DC wiring",
        },
    ),
    _Level(
        "EArray DCArrayOutput",
        "DC energy",
        "inverter limit",
        {
            "IL_Pmax": "Clipping",
            "IL_Pmin": "Inverter power threshold",
            "IL_Vmax": "Inverter upper voltage limit",
            "IL_Vmin": "Inverter lower voltage limit",
            "IL_Imax": "Inverter current limit",
        },
    ),
    _Level(
        "EOutInv ACSystemOutput",
        "Energy from the inverters",
        "inverter",
        {"IL_Oper": "Inverter efficiency", "IL_Night": "Inverters at night"},
    ),
    _Level(
        "E_Grid",
        "Energy to the grid",
        "AC",
        {
            "Aux_Lss": "Auxiliaries",
            "EacOhmL": "AC wiring",
            "EMVTrfL": "Medium-voltage transformer",
            "EMVOhmL": "Medium-voltage line",
            "EHVTrfL": "High-voltage transformer",
            "EHVOhmL": "High-voltage line",
            "UnavLss": "Unavailability, as simulated",
            "EGrdLim": "Grid limit",
        },
    ),
)


def steps_to(
    column: str, energy: float, columns: Mapping[str, float], dc_kw: float | None
) -> list[LossStep]:
    """Return the steps down to the `energy` in `column`; none if the file has no others.

    `columns` holds the year's total of each column, in kWh or kWh/m².
    """
    totals = {key(name): total for name, total in columns.items()}
    keys = [list(map(key, level.headings.split())) for level in _ENERGIES]
    last = next((at for at, own in enumerate(keys) if key(column) in own), None)
    # Rows that were repaired, or read in another unit, no longer agree with their neighbours.
    if last is None or abs(totals.get(key(column), 0) - energy) > _ROUNDING * energy:
        return []
    totals[key(column)] = energy
    steps, stages = _walk([], [], (_HORIZONTAL, _INCIDENT, _EFFECTIVE), totals, "kWh/m²")
    if dc_kw and steps and steps[-1].label != _HORIZONTAL.label and "earrnom" not in totals:
        steps.append(LossStep("Nominal energy of the array", dc_kw * steps[-1].value, total=True))
    steps, _ = _walk(steps, stages, _ENERGIES[: last + 1], totals, "kWh")
    return steps if len(steps) > 1 else []


def _walk(
    steps: list[LossStep],
    stages: list[str],
    levels: tuple[_Level, ...],
    totals: Mapping[str, float],
    unit: str,
) -> tuple[list[LossStep], list[str]]:
    """Add each level that the file has, and return the stages passed since the last one."""
    losses: dict[str, float] = {}
    for level in levels:
        # A stage such as "inverter" takes in an earlier part of itself, such as "inverter limit".
        if level.stage:
            stages = [*(s for s in stages if not s.startswith(level.stage)), level.stage]
        losses |= {v: totals[key(k)] for k, v in level.losses.items() if totals.get(key(k))}
        found = [totals[key(name)] for name in level.headings.split() if key(name) in totals]
        if not found:
            continue
        left = found[0] + sum(losses.values())
        if not steps or steps[-1].unit != unit:
            if losses:
                what = "Energy" if unit == "kWh" else "Irradiation"
                steps.append(LossStep(f"{what} before the losses below", left, unit, total=True))
        elif abs(steps[-1].value - left) > _ROUNDING * left:
            label = f"{'other ' if losses else ''}{listed(stages)} losses"
            label = "tilt or tracking" if level is _INCIDENT else label
            steps.append(LossStep(label[0].upper() + label[1:], left, unit))
        for label, loss in losses.items():
            left -= loss
            steps.append(LossStep(label, left, unit))
        steps.append(LossStep(level.label, found[0], unit, total=True))
        stages, losses = [], {}
    return steps, stages
