"""Says so where the answer is the plant's own energy, although the study takes more from it."""

import math
from collections.abc import Iterator

from sunodds._base import unit_reader
from sunodds._results.best import GROSS_ENERGY, NET_ENERGY, BestEstimates, is_energy

# A later energy under half of the plant's is a part of it, such as what is curtailed.
_LEAST_REMAINDER, _MOST_REMAINDER = 0.5, 0.9995


def gross_energy_warnings(best: BestEstimates) -> Iterator[str]:
    """Yield a sentence for each later loss that the answer does not hold."""
    if best.outputs[:1] != [GROSS_ENERGY]:
        return
    opening, outputs = f"These figures are for {GROSS_ENERGY}", best.record.outputs
    if NET_ENERGY in best.names:
        yield (
            f"{opening}, before the losses of later models. There are none for {NET_ENERGY}. List "
            "it under the outputs of the analyses, and see the warnings."
        )
        return
    later = _of_later_models(best)
    aimed = " in the aimed runs" if best.record.design.is_adaptive else ""
    for name in reversed([name for name in later if is_energy(name, outputs[name])]):
        share = best.mean(name) * unit_factor(outputs[name].unit, outputs[GROSS_ENERGY].unit)
        share /= best.mean(GROSS_ENERGY) or math.nan
        if _LEAST_REMAINDER < share < _MOST_REMAINDER and not outputs[name].detail:
            yield (
                f"{opening}, and {name} is {1 - share:.1%} lower on average{aimed}. If that is "
                f"what the plant sells, call it {NET_ENERGY}, and it becomes the main result."
            )
            return
    unit = outputs[GROSS_ENERGY].unit
    if "availability" in later and (lost := 1 - best.mean("availability")) > 0:
        yield (
            f"{opening}, before the outages of the availability model, which take "
            f"{lost:.1%}{aimed}. To count them, add a formula model with outputs.{NET_ENERGY} = "
            f'{{ formula = "{GROSS_ENERGY} * availability", unit = "{unit}" }}.'
        )


def _of_later_models(best: BestEstimates) -> list[str]:
    models = best.record.scenarios[best.scenario].outputs
    plant = next(at for at, names in enumerate(models) if GROSS_ENERGY in names)
    return [name for names in models[plant + 1 :] for name in names]


def unit_factor(given: str, wanted: str) -> float:
    """Return the factor from one unit to another: 1 if none is given, NaN if they do not fit."""
    if given == wanted or not given:
        return 1.0
    first, second = unit_reader.read_unit(given), unit_reader.read_unit(wanted)
    return (unit_reader.ratio(first, second) if first and second else None) or math.nan
