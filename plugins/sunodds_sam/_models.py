"""The `sam`, `sam_tower` and `sam_trough` models."""

import abc
import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from numpy.typing import ArrayLike

from sunodds import (
    Batch,
    CentralRun,
    Declaration,
    InputError,
    Model,
    ModelContext,
    PlantDescription,
    Profiles,
    RunFailed,
)
from sunodds.weather import WeatherOptions
from sunodds_sam._chain import (
    DEGRADATION,
    ENERGY,
    LIFETIME,
    LIMIT_SWITCH,
    MONTHLY,
    check_chain,
    makes_energy,
)
from sunodds_sam._dependents import dependency_warnings, derived_inputs
from sunodds_sam._description import describe
from sunodds_sam._export import exported_plant
from sunodds_sam._field_maps import FieldMaps
from sunodds_sam._financial import Financials, plants_power
from sunodds_sam._handover import Handover, is_followed, left_to_financial_model
from sunodds_sam._lifetime import YEAR, Lifetime
from sunodds_sam._limits import contradiction
from sunodds_sam._module import (
    EMPIRICAL_TROUGH,
    PHYSICAL_TROUGH,
    TOWER,
    Module,
    load_module,
    pysam_version,
)
from sunodds_sam._outputs import POWER, Better, Recorder, plant_series, power_of, scalar_outputs
from sunodds_sam._parameters import Settings, plant_parameters
from sunodds_sam._pitfalls import check_plant
from sunodds_sam._plant import Plant, default_plant, study_names
from sunodds_sam._run_values import RunValues
from sunodds_sam._waterfall import figures_to_keep
from sunodds_sam._weather import DNI_SCALE, resource_for

_USUAL_CONFIGS = {
    TOWER: "MSPTSingleOwner",
    PHYSICAL_TROUGH: "PhysicalTroughSingleOwner",
    EMPIRICAL_TROUGH: "EmpiricalTroughSingleOwner",
}
_TROUGHS = {"physical": PHYSICAL_TROUGH, "empirical": EMPIRICAL_TROUGH}


class PlantOptions(WeatherOptions):
    config: str | None = None
    """The plant to start from: one of SAM's default configurations, or a .json file exported by
    SAM. Towers and troughs start from the single-owner defaults without it, and a
    financial model from its plant's."""
    outputs: list[str] | dict[str, Better] = []  # noqa: RUF012 - pydantic copies it
    """More of SAM's outputs to record. A table also says which direction is better, as in
    { annual_total_water_use = "lower" }."""
    hourly: bool = False
    """Average sub-hourly weather to hours, which is faster."""
    ranges: dict[str, tuple[float, float]] = {}  # noqa: RUF012 - pydantic copies it
    """Valid ranges that replace the built-in ones, as in { hl_ffact = [0, 20] }."""


class TroughOptions(PlantOptions):
    fidelity: Literal["physical", "empirical"] = "physical"
    """SAM's physical model, or its empirical one, which is some 300 times as fast."""


class SamOptions(PlantOptions):
    module: str
    """The PySAM module, such as Pvwattsv8."""
    weather: Any = None
    """The weather, if the module takes any: a file, a list or a glob of years, or a DataFrame."""
    outputs: list[str] | dict[str, Better] = [ENERGY]  # noqa: RUF012 - pydantic copies it
    """SAM's outputs to record; monthly_energy stands for the twelve months. A table also says
    which direction is better, as in { lcoe_fcr = "lower" }. A financial model that follows a
    plant gives its NPV, IRR and levelised cost without it."""


_OptionsT = TypeVar("_OptionsT", bound=PlantOptions)


class _SamPlant(Model[_OptionsT], abc.ABC):
    """What the three models share. They differ in how their options name a module of SAM."""

    _always_recorded: tuple[str, ...] = (ENERGY, MONTHLY)

    @staticmethod
    @abc.abstractmethod
    def _module(options: Mapping[str, Any]) -> Module | None:
        """Return the module that the options name; None if they name none yet."""

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        module = cls._module(options)
        if module is None:
            return Declaration()
        config = options.get("config")
        if config not in module.configs:
            config = _USUAL_CONFIGS.get(module.name) or next(iter(module.configs), None)
        plant = default_plant(module, config)
        parameters = plant_parameters(plant)
        if module.solar_input:
            parameters["dni_scale"] = DNI_SCALE
        return Declaration(
            parameters=parameters,
            outputs=scalar_outputs(plant.module),
            series=plant_series(plant.module),
        )

    def declare(self, context: ModelContext) -> Declaration:
        options, module = self.options, self._module(vars(self.options))
        assert module is not None
        followed = is_followed(module, context)
        plant = self._read_plant(module, context, followed=followed)
        self._plant = plant = plant.with_ranges(options.ranges)
        elsewhere = _meant_for_other_models(plant, context)
        elsewhere |= left_to_financial_model(plant, context) if followed else set()
        own = replace(context, names=context.names - elsewhere)
        self._settings = settings = Settings(plant, own)
        wanted: dict[str, Better | None] = dict.fromkeys([*self._always_recorded, *options.outputs])
        if isinstance(options.outputs, dict):
            wanted.update(options.outputs)
        self._recorder = Recorder(plant.module, wanted)
        if not self._recorder.outputs:
            raise InputError("outputs: name at least one.")
        known = RunValues(plant, settings.fed, own)
        check_plant(known)
        check_chain(plant.module, plant.config, plant.values, own)
        self._lifetime = Lifetime(plant, settings.fed, self._recorder.outputs)
        self._lifetime.check(context)
        for warning in [*dependency_warnings(plant, settings.fed), *self._recorder.warnings()]:
            context.warn(warning)
        # To lay out a field, SAM reads the first 8,760 rows as a year.
        lays_out = "field_model_type" in settings.fed or plant.value("field_model_type") in (0, 1)
        hourly = options.hourly or lays_out
        self._resource = resource_for(known, options.weather, options.weather_format, hourly)
        outputs, series = dict(self._recorder.outputs), plant_series(plant.module)
        self._handover = Handover(known) if followed and series else None
        if self._handover:
            outputs |= self._handover.outputs
            series[POWER] = self._handover.case(
                series[POWER],
                options.config,
                ages=self._lifetime.ages,
                draws_weather=bool(self._resource.inputs),
            )
        self._maps = FieldMaps(plant, outputs) if module.name == TOWER else None
        parameters = {k: v for k, v in settings.parameters.items() if k not in elsewhere}
        if self._handover and context.years == 1:
            # It acts in the financial model, which the test of a plant's parameter does not run.
            for name in [name for name in parameters if name.startswith(f"{DEGRADATION}[")]:
                parameters[name] = replace(parameters[name], verify_effect=False)
        by_year = self._lifetime.ages and (context.years > 1 or "year" in context.settings)
        versions = {"PySAM": pysam_version(), **self._resource.versions}
        # Runs that were stored before exports, chains and lives were followed must not be reused.
        chained = plant.module.members.keys() - {"Grid"} or LIMIT_SWITCH in settings.fed
        if plant.exported or chained or plant.value(LIFETIME) or "grid_curtailment" in settings.fed:
            versions["SAM chain"] = "1"
        if self._handover:
            versions["SAM handover"] = "1"
        return Declaration(
            parameters=parameters
            | dict(self._resource.parameters)
            | ({"year": YEAR} if by_year else {}),
            outputs=outputs,
            inputs=self._resource.inputs,
            slow=True,
            joint_years=by_year,
            versions=versions,
            series=series,
        )

    def _read_plant(self, module: Module, context: ModelContext, *, followed: bool) -> Plant:
        config, usual = self.options.config, _USUAL_CONFIGS.get(module.name)
        if config and config.lower().endswith(".json"):
            return exported_plant(module, config, usual, context, followed=followed)
        if not (config or usual) and module.configs:
            raise InputError(
                f"config: missing. Give a .json file exported by SAM, or one of: "
                f"{', '.join(module.configs)}."
            )
        return default_plant(module, config or usual, study_names(context))

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        lives: dict[tuple[Any, ...], dict[int, int]] = {}
        for row in range(batch.size):
            values = batch.row(row)
            year = int(values.pop("year", 1))
            lives.setdefault(tuple(values.values()), {})[row] = year
        found: dict[int, dict[str, float]] = {}
        parts = []
        with _working_folder(batch.folder) as folder:
            for years in lives.values():
                first = min(years, key=years.__getitem__)
                changes = self._changes(batch, first, folder)
                results = self._lifetime.simulate(changes, list(years.values()))
                for row, result in zip(years, results, strict=True):
                    found[row] = self._recorder.read(result)
                    if self._handover:
                        found[row] |= self._handover.read(result, {**self._plant.values, **changes})
                    if row == first and makes_energy(self._plant.module.plant):
                        batch.keep(figures_to_keep(self._plant.module.name, result), row)
                    if POWER in batch.wanted:
                        power = power_of(result)
                        timeline = replace(self._resource.timeline(batch, row), steps=len(power))
                        parts.append(([row], timeline, power))
        outputs = {name: [found[row][name] for row in sorted(found)] for name in found[0]}
        return {**outputs, POWER: Profiles(batch.size, parts)} if parts else outputs

    def _set_by(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """Return the inputs that a row's parameters change, with those that follow from them."""
        not_sams = {"year", *self._resource.parameters, *self._settings.arrays}
        changes = self._settings.changes({k: v for k, v in row.items() if k not in not_sams})
        return changes | derived_inputs(self._plant, changes)

    def _changes(self, batch: Batch, row: int, folder: Path) -> dict[str, Any]:
        """Return all inputs in which a row's plant differs from the one that it starts from."""
        plant, resource = self._plant, self._resource
        changes = self._set_by(batch.row(row))
        if problem := contradiction({**plant.values, **changes}):
            raise RunFailed(problem)
        changes |= resource.provide(batch, row, folder)
        changes |= resource.at_its_step({**plant.values, **changes})
        if self._maps:
            changes |= self._maps.inputs(changes, resource.site(batch, row))
        return changes

    def describe_plant(self, central: CentralRun) -> PlantDescription | None:
        if not makes_energy(self._plant.module.plant) or ENERGY not in central.outputs:
            return None
        return describe(self._plant, self._set_by(central.parameters), central)


def _meant_for_other_models(plant: Plant, context: ModelContext) -> set[str]:
    """Return the study's inputs, such as `degradation`, that only share a name with an array."""
    chain = plant.module
    return {
        name
        for name in context.names & chain.inputs.keys() - context.settings.keys()
        if chain.inputs[name].dimensions and (name == DEGRADATION or name not in chain.plant.inputs)
    }


@contextlib.contextmanager
def _working_folder(own: Path | None) -> Iterator[Path]:
    """Yield the run's own folder or a temporary one, by a path that SAM can open."""
    with contextlib.ExitStack() as stack:
        folder = own or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(parents=True, exist_ok=True)
        # On Windows, SAM cannot open a path with letters beyond ASCII.
        if not str(folder).isascii():
            stack.enter_context(contextlib.chdir(folder))
            folder = Path()
        yield folder


class TowerModel(_SamPlant[PlantOptions]):
    """SAM's molten-salt power tower."""

    @staticmethod
    def _module(options: Mapping[str, Any]) -> Module:
        return load_module(TOWER)


class TroughModel(_SamPlant[TroughOptions]):
    """SAM's parabolic trough, physical or empirical."""

    @staticmethod
    def _module(options: Mapping[str, Any]) -> Module:
        fidelity = options.get("fidelity", "physical")
        if fidelity not in _TROUGHS:
            raise InputError(f'fidelity: it is "physical" or "empirical", not {fidelity!r}.')
        return load_module(_TROUGHS[fidelity])


class SamModel(_SamPlant[SamOptions]):
    """Any compute module of SAM, by its name in PySAM."""

    _always_recorded = ()
    _financials: Financials | None = None

    def declare(self, context: ModelContext) -> Declaration:
        options, module = self.options, load_module(self.options.module)
        has_outputs = "outputs" in options.model_fields_set
        if not (power := plants_power(module, context, has_outputs=has_outputs)):
            return super().declare(context)
        if options.weather is not None:
            raise InputError(f"weather: {module.name} takes the plant's power instead. Remove it.")
        wanted: dict[str, Better | None] | None = None
        if has_outputs:
            given = options.outputs
            wanted = dict(given) if isinstance(given, dict) else dict.fromkeys(given)
        self._financials = Financials(
            module, options.config, wanted, options.ranges, power, context
        )
        return self._financials.declaration

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        return self._financials.evaluate(batch) if self._financials else super().evaluate(batch)

    def describe_plant(self, central: CentralRun) -> PlantDescription | None:
        return None if self._financials else super().describe_plant(central)

    @staticmethod
    def _module(options: Mapping[str, Any]) -> Module | None:
        return load_module(str(options["module"])) if "module" in options else None
