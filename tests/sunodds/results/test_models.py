"""What the results keep of each model."""

import json
from typing import ClassVar

import pydantic
import pytest

import sunodds
from sunodds import LossStep, Model, Options, Output, Parameter, PlantDescription
from sunodds._api.results import record_of


class RoofOptions(Options):
    glass: str = "clear"
    """The cover."""
    fault: str = ""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _preset(cls, given):
        return {"glass": "clear"} | given


class Roof(Model[RoofOptions]):
    """A roof with panels."""

    described: ClassVar[list] = []
    parameters: ClassVar = {
        "sun": Parameter("irradiation", "kWh/m2"),
        "area": Parameter("area", "m2"),
        "dirt": Parameter("share lost to dirt", default=0.1),
        "year": Parameter(default=1),
    }
    outputs: ClassVar = {"annual_energy": Output("energy", "kWh")}

    def evaluate(self, batch):
        return {"annual_energy": batch["sun"] * batch["area"] * (1 - batch["dirt"]) / batch["year"]}

    def describe_plant(self, central):
        self.described.append(central)
        if self.options.fault == "raises":
            raise ValueError("no ladder")
        gross = central.parameters["sun"] * central.parameters["area"]
        net = central.outputs["annual_energy"]
        return PlantDescription(
            energy=self.options.fault or "annual_energy",
            facts={"Area": central.parameters["area"]},
            losses=[LossStep("Light", gross, total=True), LossStep("Dirt", net)],
        )


def run(fault="", **keys):
    Roof.described.clear()
    roof = {"use": Roof, "prefix": "a_", "fault": fault, "set": {"area": "2 * size"}}
    inputs = {"sun": {"dist": "normal", "mean": 1000, "sd": 10, "unit": "kWh/m2"}, "size": 5}
    keys = {"inputs": inputs, "sampler": {"use": "lhs", "n": 4}, "analyses": [], "years": 3} | keys
    return sunodds.Study(models=[roof], **keys).run()


def test_a_plant_is_described_from_the_central_runs_first_year_and_stored(tmp_path):
    run().save(tmp_path)
    (model,) = record_of(sunodds.load(tmp_path)).models[""]
    assert model.plant.losses == [LossStep("Light", 10_000, total=True), LossStep("Dirt", 9000)]
    assert (model.summary, model.central) == ("A roof with panels.", {"a_annual_energy": 9000})
    assert [(a.name, a.value, a.origin) for a in [*model.options, *model.parameters]] == [
        ("glass", "clear", "default"),
        ("sun", 1000, "uncertain"),
        ("area", 10, "stated"),
        ("dirt", 0.1, "default"),
    ]
    stored = json.loads((tmp_path / "results.json").read_bytes())["models"][""][0]["plant"]
    assert " ".join(stored) == "energy months facts site assumptions left_out losses_basis losses"


@pytest.mark.parametrize(("fault", "cause"), [("raises", "no ladder"), ("heat", "names heat")])
def test_a_faulty_description_costs_only_a_warning(fault, cause):
    results = run(fault)
    assert results.counts["ok"] == 4
    assert [cause in w for w in results.warnings if "could not describe" in w] == [True]


def test_of_many_scenarios_only_the_first_is_described():
    run(scenarios={"grid": {"size": list(range(1, 9))}})
    assert len(Roof.described) == 1


def test_a_stated_number_of_a_part_within_a_part_is_no_default():
    grid = {"periods": [{"name": "peak", "hours": [18], "price_per_kwh": 0.3}]}
    model = {"use": "hres", "load": {"values": [1] * 24}, "grid": grid}
    model["economics"] = {"discount_rate": 0, "project_years": 1}
    results = sunodds.Study(models=[model], sampler={"use": "random", "n": 2}, analyses=[]).run()
    (record,) = record_of(results).models[""]
    prices = [a for a in [*record.options, *record.parameters] if "peak.price" in a.name]
    assert [(a.name, a.value, a.origin) for a in prices] == [
        ("grid.peak.price_per_kwh", 0.3, "stated")
    ]
