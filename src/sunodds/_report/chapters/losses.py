"""The loss waterfall, from irradiation to the P50 of the first year."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sunodds._base.errors import InputError
from sunodds._contracts.plant import LossStep
from sunodds._report import drawings
from sunodds._report.blocks import Block, Paragraph, Tabular
from sunodds._report.gross_energy import unit_factor
from sunodds._report.numbers import Scale, percent, ratio
from sunodds._report.subject import Plant, Subject, model_name
from sunodds._report.words import joined, within_sentence
from sunodds._results.best import is_energy

_TO_P50 = "Difference between central run and P50"


def losses(subject: Subject) -> Iterator[Block]:
    for plant in subject.plants:
        added = steps_to_p50(subject, plant) if plant.description.losses else []
        if len(steps := [*plant.description.losses, *added]) < 2:
            if plant.description.losses_basis:
                yield Paragraph(plant.titled(plant.description.losses_basis))
            continue
        opening = "Each loss or gain is a percentage of the line before it."
        yield Paragraph(f"{plant.description.losses_basis} {opening}".strip())
        if len(subject.plants) == 1:
            yield from _figure(subject, steps)
        yield _table(plant, steps, _reconciliation(added))


def steps_to_p50(subject: Subject, plant: Plant) -> list[LossStep]:
    """Continue the plant's own steps through the later models to the P50 on page one."""
    last, outputs = plant.description.losses[-1], subject.record.outputs
    name, steps = plant.energy, []
    level, main = last.value, subject.main
    if len(subject.plants) == 1 and main and main != name and is_energy(main, outputs[main]):
        after = subject.models[subject.models.index(plant.model) + 1 :]
        for index, model in enumerate(after):
            if main in model.central:
                change = ratio(
                    model.central[main] * unit_factor(outputs[main].unit, last.unit),
                    plant.model.central[name] * unit_factor(outputs[name].unit, last.unit),
                )
                names = joined([within_sentence(model_name(each)) for each in after[: index + 1]])
                name, level = main, level * change
                steps.append(LossStep(f"Further losses ({names})", level, last.unit))
    with contextlib.suppress(InputError):
        if subject.outputs:
            p50 = subject.best.estimate(name, 50, (1, 1)).value
            p50 *= unit_factor(outputs[name].unit, last.unit)
            steps.append(LossStep(_TO_P50, p50, last.unit))
            steps.append(LossStep("P50 of year 1", p50, last.unit, total=True))
    if steps and not steps[-1].total:
        steps.append(replace(steps[-1], label=subject.label(name), total=True))
    return steps if all(math.isfinite(step.value) for step in steps) else []


def _reconciliation(added: Sequence[LossStep]) -> str:
    if not any(step.label == _TO_P50 for step in added):
        return ""
    return (
        f"“{_TO_P50}” is not a physical loss. The lines above it come from one calculation with "
        "every input at its central value, whereas P50 is the median of all outcomes. The two "
        "differ because the uncertainties are not symmetric, and because of sampling error."
    )


def _scales(steps: Sequence[LossStep]) -> dict[str, Scale]:
    """The last value in each unit sets its scale, so that P50 reads as it does on page one."""
    return {step.unit: Scale.of([step.value], step.unit) for step in steps}


def _table(plant: Plant, steps: Sequence[LossStep], note: str) -> Tabular:
    scales, rows = _scales(steps), []
    for before, step in itertools.pairwise([steps[0], *steps]):
        scale, change, difference = scales[step.unit], "", ""
        if before.unit == step.unit and not (step.total and math.isclose(step.value, before.value)):
            change = percent(ratio(step.value, before.value) - 1, "+z.2%").replace(
                "+0.00%", "0.00%"
            )
            difference = scale(step.value - before.value).replace("-", "−")
        rows.append([step.label, change, difference, scale(step.value), scale.unit])
    return Tabular(
        plant.titled("Losses and gains in the first year"),
        ["Step", "Loss or gain", "Amount", "Remaining", "Unit"],
        rows,
        note,
        numeric=(1, 2, 3),
        strong=[index for index, step in enumerate(steps) if step.total],
    )


def _figure(subject: Subject, steps: Sequence[LossStep]) -> Iterator[Block]:
    # Where the unit changes, the level carries over.
    drawn, levels, level = [steps[0]], [1.0], 1.0
    for before, step in itertools.pairwise(steps):
        change = ratio(step.value, before.value) if step.unit == before.unit else 1.0
        level *= change
        if step.total or abs(change - 1) >= 5e-4:
            drawn.append(step)
            levels.append(level)
    if all(0 <= level < math.inf for level in levels):
        scales = _scales(steps)
        totals = [
            scales[s.unit].with_unit(s.value) if s.total or s is steps[0] else "" for s in drawn
        ]
        figure = drawings.waterfall([step.label for step in drawn], levels, totals)
        note = "The bars of the totals may be shortened, so that small losses are visible."
        note += " Steps below 0.05% are only in the table." if len(drawn) < len(steps) else ""
        yield subject.picture("Loss waterfall", figure, note)
