"""The `cost` model: the levelised cost of a plant's energy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds import Batch, Declaration, InputError, Model, ModelContext, Options, Output, Parameter
from sunodds.money import annuity_factor, discount_factor

Floats = NDArray[np.float64]

_DISCOUNTING = ("discount_rate", "life_years", "om_escalation", "degradation")
_ENERGY_FACTORS = ("annual_energy", "availability")
_OM = ("om_cost", "om_share", "om_per_kwh")
# No plant's energy costs so much per kWh in these currencies, but it does per MWh.
_DEAREST = 10
_CHEAPEST = 0.001
_LIKE_DOLLARS = ("USD", "EUR", "GBP", "CHF", "AUD", "CAD", "$", "€", "£")


class CostOptions(Options):
    """The options of the `cost` model."""

    currency: str = "USD"
    """The unit of money. An input that states another currency is refused."""


def _parameters(currency: str) -> dict[str, Parameter]:
    return {
        "direct_cost": Parameter("Direct capital cost", currency, low=0, required=True),
        "indirect_share": Parameter(
            "Indirect cost, as a fraction of direct cost", "", 0, 2, default=0
        ),
        "afudc_share": Parameter(
            "Interest during construction, as a fraction of direct and indirect cost",
            "",
            0,
            1,
            default=0,
        ),
        "fixed_charge_rate": Parameter("Yearly charge, as a fraction of the capital", "1/yr", 0, 1),
        "om_cost": Parameter("Fixed operation and maintenance", f"{currency}/yr", low=0, default=0),
        "om_share": Parameter(
            "Yearly O&M, as a fraction of direct cost", "1/yr", 0, 0.5, default=0, usual=(0, 0.2)
        ),
        "om_per_kwh": Parameter("Variable O&M", f"{currency}/kWh", low=0, default=0),
        "annual_energy": Parameter("Energy before outages", "kWh", low=0),
        "availability": Parameter(
            "Availability, which multiplies the annual energy", "", 0, 1, default=1
        ),
        "net_energy": Parameter("Energy sold, after outages", "kWh", low=0),
        "discount_rate": Parameter("Yearly discount rate, a fraction", "1/yr", -0.1, 0.5),
        "life_years": Parameter("Years of operation", "yr", 1, 200, kind="integer"),
        "om_escalation": Parameter(
            "Yearly growth of O&M, a fraction", "1/yr", -0.2, 0.5, default=0
        ),
        "degradation": Parameter(
            "Yearly decline of energy, a fraction", "1/yr", -0.1, 0.2, default=0
        ),
    }


def _outputs(currency: str) -> dict[str, Output]:
    per_kwh = f"{currency}/kWh"
    return {
        "lec": Output("Levelised energy cost, by fixed charge rate", per_kwh, better="lower"),
        "lcoe": Output("Levelised cost of energy, discounted", per_kwh, better="lower"),
        "capital_cost": Output("Total capital cost", currency, better="lower", detail=True),
    }


class CostModel(Model[CostOptions]):
    """Levelised cost of energy, by fixed charge rate and by discounting.

    `lec` is a year's capital charge and O&M over its energy. `lcoe` is the present value of all
    costs over that of all energy, and needs a `discount_rate`.

    References
    ----------
    W. Short, D. J. Packey and T. Holt, A Manual for the Economic Evaluation of Energy Efficiency
    and Renewable Energy Technologies, NREL/TP-462-5173, 1995.
    """

    accounts_for = ("ageing",)

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        """List every parameter and output, in the currency that `options` name."""
        currency = str(options.get("currency", "USD"))
        return Declaration(parameters=_parameters(currency), outputs=_outputs(currency))

    def declare(self, context: ModelContext) -> Declaration:
        """Check that the study gives energy and financing, and declare only what it uses."""
        self._discounted = context.feeds("discount_rate")
        # Without discounting each year stands alone, so a slow model need not run them all.
        self._rows_per_life = context.years if self._discounted else 1
        parameters, outputs = _parameters(self.options.currency), _outputs(self.options.currency)
        self._check(context)
        for name, reason in self._unused_parameters(context).items():
            if name in context.settings:
                raise InputError(f"set.{name} would have no effect, {reason}")
            del parameters[name]
        if not self._discounted:
            del outputs["lcoe"]
        elif not context.feeds("fixed_charge_rate"):
            outputs["lec"] = replace(outputs["lec"], detail=True)
        if "life_years" in parameters and context.years > 1:
            parameters["life_years"] = replace(
                parameters["life_years"],
                description=f"the study's years are the life; it has {context.years}",
                low=context.years,
                high=context.years,
            )
        if not any(map(context.feeds, _OM)):
            context.warn(f"The cost model counts no O&M. Set {' or '.join(_OM)}, to 0 if meant.")
        whole_lives = self._rows_per_life > 1
        return Declaration(parameters=parameters, outputs=outputs, whole_lives=whole_lives)

    def _check(self, context: ModelContext) -> None:
        problems = []
        if not (context.feeds("annual_energy") or context.feeds("net_energy")):
            problems.append(
                "it has no energy. Put a model that gives annual_energy before it, or set "
                "net_energy (kWh a year)."
            )
        if not (self._discounted or context.feeds("fixed_charge_rate")):
            problems.append("set fixed_charge_rate, or discount_rate and life_years.")
        if self._discounted and context.years == 1 and not context.feeds("life_years"):
            problems.append("discount_rate needs life_years. Set it.")
        energy_is_formula = isinstance(context.settings.get("annual_energy"), str)
        if energy_is_formula and "availability" in context.names - context.settings.keys():
            problems.append(
                "set.annual_energy would be multiplied by availability, which its formula may hold "
                'already. Set net_energy instead, or add availability = "availability".'
            )
        sees_outages = context.feeds("availability") or context.feeds("net_energy")
        if "availability" in context.accounted_for and not sees_outages:
            problems.append(
                "it does not see the availability model's output. Put that model first; if it has "
                "a prefix, set availability or net_energy here."
            )
        if problems:
            raise InputError(*problems)

    def _unused_parameters(self, context: ModelContext) -> dict[str, str]:
        """Return the parameters that play no part in this study, each with the reason."""
        unused: dict[str, str] = {}
        if context.feeds("net_energy"):
            unused |= dict.fromkeys(_ENERGY_FACTORS, "as net_energy takes its place. Remove one.")
        if not self._discounted:
            unused |= dict.fromkeys(_DISCOUNTING, "as there is no discount_rate. Add one.")
        elif context.years > 1:
            unused["degradation"] = "as each year's own energy is read. Degrade that instead."
        return unused

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike]:
        """Return each row's capital cost, and its life's levelised costs per kWh."""
        if "net_energy" in batch.values:
            energy = batch["net_energy"]
        else:
            energy = batch["annual_energy"] * batch["availability"]
        direct, whole_lives = batch["direct_cost"], self._rows_per_life > 1
        capital = direct * (1 + batch["indirect_share"]) * (1 + batch["afudc_share"])
        fixed_om = batch["om_cost"] + batch["om_share"] * direct
        if "fixed_charge_rate" in batch.values:
            charge_rate = batch["fixed_charge_rate"]
        else:
            life = self._rows_per_life if whole_lives else batch["life_years"]
            charge_rate = 1 / annuity_factor(batch["discount_rate"], life)
        yearly_cost = charge_rate * capital + fixed_om + batch["om_per_kwh"] * energy
        life_energy = self._life_sum(energy)
        batch.fail(life_energy == 0, "the energy is 0, so its cost is infinite")
        with np.errstate(divide="ignore", invalid="ignore"):
            outputs = {"lec": self._life_sum(yearly_cost) / life_energy, "capital_cost": capital}
            if self._discounted:
                lcoe = self._lcoe_from_each_year if whole_lives else _lcoe_from_first_year
                outputs["lcoe"] = lcoe(batch, capital, fixed_om, energy)
        lec, currency = outputs["lec"], self.options.currency
        if currency in _LIKE_DOLLARS and (lec > _DEAREST).all():
            batch.warn(
                f"The cost model's energy costs over {_DEAREST} {currency}/kWh. Check that the "
                "energy is in kWh and om_per_kwh is per kWh, or set currency."
            )
        if currency in _LIKE_DOLLARS and ((lec > 0) & (lec < _CHEAPEST)).all():
            batch.warn(
                f"The cost model's energy costs under {_CHEAPEST} {currency}/kWh. Check that the "
                f"energy is in kWh, and direct_cost in {currency} for the whole plant."
            )
        return outputs

    def _by_life(self, column: Floats) -> Floats:
        """Reshape a column of the batch to [run, year]."""
        return np.reshape(column, (-1, self._rows_per_life))

    def _life_sum(self, column: Floats) -> Floats:
        """Return, in each row, the column's sum over all years of that row's run."""
        return np.repeat(self._by_life(column).sum(axis=1), self._rows_per_life)

    def _lcoe_from_each_year(
        self, batch: Batch, capital: Floats, fixed_om: Floats, energy: Floats
    ) -> Floats:
        """Return the LCOE of lives that have a row for each year. Capital is spent at the start."""
        # Each year may have a rate of its own, so the one-year factors are chained.
        discount = self._by_life(discount_factor(batch["discount_rate"], 1)).cumprod(axis=1).ravel()
        prices = np.cumprod(1 + self._by_life(batch["om_escalation"]), axis=1)
        om = (fixed_om + batch["om_per_kwh"] * energy) * (prices / prices[:, :1]).ravel()
        invested = np.repeat(self._by_life(capital)[:, 0], self._rows_per_life)
        return (invested + self._life_sum(om * discount)) / self._life_sum(energy * discount)


def _lcoe_from_first_year(
    batch: Batch, capital: Floats, fixed_om: Floats, energy: Floats
) -> Floats:
    """Return the LCOE of lives whose later years follow by escalation and degradation."""
    rate, life = batch["discount_rate"], batch["life_years"]
    escalation, degradation = batch["om_escalation"], batch["degradation"]
    variable_growth = (1 + escalation) * (1 - degradation) - 1
    om = fixed_om * annuity_factor(rate, life, escalation)
    om = om + batch["om_per_kwh"] * energy * annuity_factor(rate, life, variable_growth)
    return np.asarray((capital + om) / (energy * annuity_factor(rate, life, -degradation)))
