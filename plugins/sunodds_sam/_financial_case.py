"""The inputs that a financial model starts from: those of the plant's case, or its own."""

from sunodds import InputError, ModelContext, listed, suggest
from sunodds_sam._chain import Chain
from sunodds_sam._export import case_inputs
from sunodds_sam._handover import FINANCIAL_MODULES, RATES, Case
from sunodds_sam._missing_keys import nearest_config, stand_ins
from sunodds_sam._module import Module, load_module
from sunodds_sam._plant import Plant

_ENDINGS = (*(end for ends in FINANCIAL_MODULES.values() for end in ends), "LCOECalculator", "None")


def _needs_rates(module: Module) -> bool:
    """Whether it values energy by the bill that it saves."""
    return "annual_energy_value" in module.inputs


def runs_rates(module: Module, values: dict[str, object]) -> bool:
    return module.name != RATES and (
        _needs_rates(module) or bool(values.get("en_electricity_rates"))
    )


def from_the_chain(chain: Chain) -> set[str]:
    """Return the inputs that the plant and the electricity bill supply."""
    bills = load_module(RATES).outputs.keys() if chain.members else ()
    power = "gen gen_purchases gen_without_battery monthly_energy system_use_lifetime_output"
    curtailment = "system_pre_curtailment_kwac annual_energy_pre_curtailment_ac"
    return {*bills, *f"{power} {curtailment}".split()} & chain.inputs.keys()


def financial_case(
    module: Module, config: str | None, case: Case | None, context: ModelContext
) -> Plant:
    """Return the financial module, behind that of the electricity bill, with its inputs."""
    chain = Chain(module, [] if module.name == RATES else [load_module(RATES)])
    config = config or (_like_the_plants(module, case) if case else None)
    if config and config.lower().endswith(".json"):
        return _exported(chain, config, case, context)
    if config not in module.configs:
        hint = suggest(config, module.configs) if config else ""
        wrong = f"{config} is no configuration of {module.name}" if config else "missing"
        if case and not config:
            wrong = f"the plant's {case.config} has no single counterpart for {module.name}"
        raise InputError(
            f"config: {wrong}. "
            + (hint or f"Give a .json exported by SAM, or one of: {', '.join(module.configs)}.")
        )
    assert config
    return Plant(chain, config, {}, chain.defaults(config))


def _like_the_plants(module: Module, case: Case) -> str | None:
    """Return the plant's configuration, or else that of its technology for this module."""
    config = case.config or ""
    endings = FINANCIAL_MODULES[module.name]
    if config.lower().endswith(".json") or (config in module.configs and config.endswith(endings)):
        return config
    technology = next((config.removesuffix(end) for end in _ENDINGS if config.endswith(end)), "")
    choices = [technology + end for end in endings if technology + end in module.configs]
    return choices[0] if len(choices) == 1 else None


def _exported(chain: Chain, file: str, case: Case | None, context: ModelContext) -> Plant:
    owners = [chain.plant, *([load_module(case.module)] if case else [])]
    supplied = from_the_chain(chain)
    values = {
        k: v for k, v in case_inputs(owners, chain, file, context).items() if k not in supplied
    }
    running = [chain.plant, *(chain.members.values() if runs_rates(chain.plant, values) else ())]
    filled = {k: v for each in running for k, v in stand_ins(Chain(each), values).items()}
    # The plant gives these where SAM works them out.
    known = {
        *supplied,
        *context.settings,
        *(name.rpartition("plant_")[2] for name in context.names),
    }
    lacking = [name for name in filled if name not in known]
    required = [n for n, v in chain.plant.inputs.items() if v.required and n not in supplied]
    if 2 * len({*required} & {*lacking}) > len(required) or "total_installed_cost" in lacking:
        raise InputError(
            f"config: {file} lacks inputs of {chain.name}, such as {listed(lacking, 4)}. Export "
            "the case with that financial model, or give this model a config of its own."
        )
    sample = nearest_config(chain.plant, values)
    if lacking:
        context.warn(
            f"{file} lacks {listed(lacking, 12)}. SAM's defaults for {sample} are used. Check "
            "them, or export the case again from a current SAM."
        )
    return Plant(chain, None, filled | values, chain.defaults(sample) if sample else {})
