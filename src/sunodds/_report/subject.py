"""What a report is about: the results, their plants, and the output that is the answer."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from sunodds._analysis.apply import Section
from sunodds._contracts.plant import PlantDescription
from sunodds._report.blocks import Picture
from sunodds._report.local_paths import PathHider
from sunodds._report.svg import to_svg
from sunodds._report.words import Labels, in_words
from sunodds._results.best import BestEstimates, is_energy
from sunodds._results.models import ModelRecord
from sunodds._results.record import ResultRecord
from sunodds._study.keys import ReportOptions


@dataclass(frozen=True)
class Plant:
    """A model that described its plant. `name` is empty if it is the study's only one."""

    name: str
    model: ModelRecord
    description: PlantDescription

    @property
    def energy(self) -> str:
        return self.model.prefix + self.description.energy

    def titled(self, caption: str) -> str:
        return f"{self.name}: {caption[:1].lower()}{caption[1:]}" if self.name else caption


class Subject:
    """The chapters describe the first scenario; only the summary compares it with the others."""

    def __init__(self, record: ResultRecord, warn: Callable[[str], None] = lambda _: None) -> None:
        self.record, self.warn = record, warn
        self.best = BestEstimates(record)
        self.scenario = self.best.scenario
        self.label = Labels(record)
        self.models = record.models.get(self.scenario, ())
        self.options = ReportOptions(**record.provenance["study"].get("report") or {})
        hide = PathHider(record.provenance, record.study_dir)
        self.clean: Callable[[str], str] = str if self.options.paths else hide

    @functools.cached_property
    def plants(self) -> list[Plant]:
        """The plants, without one that only adds up the others, as a portfolio does."""
        found = [(model, model.plant) for model in self.models if model.plant]
        energies = {model.prefix + plant.energy for model, plant in found}
        found = [
            (model, plant)
            for model, plant in found
            if len(energies & {name for item in model.parameters for name in item.reads}) < 2
        ]
        return [
            Plant(model_name(model) if len(found) > 1 else "", model, plant)
            for model, plant in found
        ]

    @functools.cached_property
    def outputs(self) -> list[str]:
        """The outputs that have P-values, the main one first."""
        return self.best.outputs

    @functools.cached_property
    def main(self) -> str | None:
        """The output that is the answer. Of several plants, none stands for them all."""
        first = self.outputs[0] if self.outputs else None
        is_one_site = len(self.plants) > 1 and any(first == plant.energy for plant in self.plants)
        return None if is_one_site else first

    @property
    def answers(self) -> list[str]:
        """The main output, or else the energy of each plant."""
        energies = [plant.energy for plant in self.plants if plant.energy in self.outputs]
        return [self.main] if self.main else energies

    @property
    def is_assessment(self) -> bool:
        """Whether the study is of a plant's yield."""
        main = self.main
        return bool(self.plants) or (not self.models and self._is_plant_energy(main))

    def _is_plant_energy(self, name: str | None) -> bool:
        return name in ("annual_energy", "net_energy") and is_energy(
            name, self.record.outputs[name]
        )

    def tables(self, use: str, name: str) -> Iterator[pd.DataFrame]:
        """Yield a table of each analysis of one kind, cut down to the scenario."""
        for section in self.record.sections.values():
            if use_of(section) == use and name in section.tables:
                table = section.tables[name]
                yield table[table["scenario"] == self.scenario] if "scenario" in table else table

    def picture(self, caption: str, figure: Figure, note: str = "") -> Picture:
        return Picture(caption, to_svg(figure, lambda t: self.label.in_text(self.clean(t))), note)


def use_of(section: Section) -> str:
    """Return the analyzer's name; nothing if a program gave its class."""
    use = section.block["use"]
    return use if isinstance(use, str) else ""


def model_name(model: ModelRecord) -> str:
    return in_words(model.prefix or model.use.rpartition(":")[2])
