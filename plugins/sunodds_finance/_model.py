"""The `finance` model: from each year's energy to cash flow and returns."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sunodds import Batch, Declaration, InputError, Model, ModelContext, Options, listed, money
from sunodds_finance import _quantities
from sunodds_finance._prices import Floats, MerchantPrices, Sales, Tariff, TimeOfDelivery
from sunodds_finance._tax import Depreciation, after_carrying_losses, written_off

_OM = ("om_cost", "om_share", "om_per_kwh")
_OF_A_LIFE = ("direct_cost", "discount_rate", "tax_rate", "replacement_cost", "ppa_years")
_PAID_ONCE = ("direct_cost", "indirect_share", "afudc_share")
# Parameters that mean nothing without another.
_NEEDS = {
    "discount_rate": "direct_cost",
    "om_share": "direct_cost",
    "indirect_share": "direct_cost",
    "afudc_share": "direct_cost",
    "replacement_cost": "replacement_years",
    "replacement_years": "replacement_cost",
    "price_escalation": "price_per_kwh",
    "ppa_years": "price_per_kwh",
    "merchant_share": "price_per_kwh",
}


class FinanceOptions(Options):
    """The options of the `finance` model."""

    currency: str = "USD"
    """The unit of money. An input that states another currency is refused."""
    time_of_delivery: TimeOfDelivery | None = None
    """Factors on the contract price by month, hour and day of the week."""
    merchant_prices: MerchantPrices | None = None
    """Market prices by the hour, for the energy that the contract does not cover."""
    curtail: Literal["none", "merchant", "all"] = "none"
    """How much of the plant is curtailed, unpaid, while the market price is negative: none of it,
    the merchant share, or all of it."""
    depreciation: Depreciation = None
    """How the investment is deducted from taxable income: evenly over a number of years (by default
    the life), by "macrs_5", or by a list with a fraction for each year."""
    tax_losses: Literal["carry_forward", "refund"] = "carry_forward"
    """Whether a tax loss is carried forward against later profits, or refunded at once, as in SAM
    and for an owner with other profits. A refund counts towards npv and irr, but not cfads."""


class FinanceModel(Model[FinanceOptions]):
    """Revenue and cash flow of each year, and the NPV, IRR and payback time of the life.

    All money is nominal, and so are `discount_rate` and `irr`. The investment is paid at the start
    of year 1, and all else at the ends of years. Each year's energy is taken as it is given.
    """

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        """List every parameter and output, in the currency that `options` name."""
        currency = str(options.get("currency", "USD"))
        return Declaration(
            parameters=_quantities.parameters(currency), outputs=_quantities.outputs(currency)
        )

    def declare(self, context: ModelContext) -> Declaration:
        """Check that the study's terms fit together, and declare only what they use."""
        options, feeds = self.options, context.feeds
        self._has_market = bool(options.merchant_prices) or feeds("merchant_price_per_kwh")
        unused = {
            name: f"as there is no {other}. Add it."
            for name, other in _NEEDS.items()
            if not feeds(other)
        }
        if feeds("net_energy"):
            reason = "as net_energy takes its place. Remove one."
            unused |= dict.fromkeys(("annual_energy", "availability"), reason)
        if not self._has_market:
            reason = "as there is no market price. Add merchant_prices or merchant_price_per_kwh."
            market = ("merchant_share", "ppa_years", "merchant_scale", "merchant_escalation")
            unused |= dict.fromkeys(market, reason)
        self._tariff = None
        if options.time_of_delivery or options.merchant_prices:
            terms = options.time_of_delivery, options.merchant_prices
            self._tariff = Tariff(*terms, options.currency, context)
        else:
            unused["power_kw"] = "as the price is flat. Remove it, or add time_of_delivery."
        problems = [
            f"{name} would have no effect, {reason}"
            for name, reason in unused.items()
            if name in context.settings
        ]
        if problems := [*problems, *self._energy_problems(context), *self._term_problems(context)]:
            raise InputError(*problems)
        if not any(map(feeds, _OM)):
            context.warn(f"The finance model counts no O&M. Set {' or '.join(_OM)}, to 0 if meant.")
        absent = {
            *(() if feeds("direct_cost") else ("investment", "irr", "payback", "npv")),
            *(() if feeds("discount_rate") else ("npv",)),
            *(() if feeds("tax_rate") else ("tax",)),
            *(("curtailed_energy",) if options.curtail == "none" else ()),
        }
        every = self.catalogue({"currency": options.currency})
        self._years = context.years
        self._outputs = {k: v for k, v in every.outputs.items() if k not in absent}
        return Declaration(
            parameters={k: v for k, v in every.parameters.items() if k not in unused},
            outputs=self._outputs,
            whole_lives=context.years > 1,
        )

    def _energy_problems(self, context: ModelContext) -> Iterator[str]:
        feeds = context.feeds
        has_energy = feeds("annual_energy") or feeds("net_energy")
        is_stated = feeds("net_energy") or "annual_energy" in context.settings
        if (power := context.settings.get("power_kw")) and not is_stated:
            yield (
                "power_kw says only when the energy is made, not how much. To sell what it adds "
                f'up to, set net_energy = "integral({power})".'
            )
        elif not has_energy and "power_kw" in context.series and context.names_complete:
            yield 'it has no energy. To sell the power, set net_energy = "integral(power_kw)".'
        elif not has_energy:
            yield (
                "it has no energy. Put a model that gives annual_energy before it, and list that "
                "under its outputs if it is your own, or set net_energy (kWh a year)."
            )
        if "degradation" in context.settings:
            yield (
                "it takes each year's energy as it is, so that nothing ages twice. Set degradation "
                'on the plant, or write net_energy = "energy * (1 - 0.005) ** (year - 1)".'
            )
        is_formula = isinstance(context.settings.get("annual_energy"), str)
        if is_formula and "availability" in context.names - context.settings.keys():
            yield "availability would multiply set.annual_energy, maybe twice. Set net_energy."
        if "availability" in context.accounted_for and not any(
            map(feeds, ("availability", "net_energy"))
        ):
            yield "it does not see the availability model. Put that first, or set availability."

    def _term_problems(self, context: ModelContext) -> Iterator[str]:
        options, feeds = self.options, context.feeds
        if context.years == 1 and (lifelong := [name for name in _OF_A_LIFE if feeds(name)]):
            yield (
                f"with {listed(lifelong, 5)} it needs each year of the plant's life, and the study "
                "has one. Write the life at the top of the study, such as years = 25."
            )
        if not feeds("price_per_kwh") and (options.time_of_delivery or not self._has_market):
            yield "it has no contract price. Set price_per_kwh."
        if options.merchant_prices and feeds("merchant_price_per_kwh"):
            yield "give merchant_prices or merchant_price_per_kwh, not both."
        sells_there = feeds("merchant_share") or feeds("ppa_years") or not feeds("price_per_kwh")
        if self._has_market and not (sells_there or options.curtail == "all"):
            yield "nothing is sold at the market price. Set merchant_share or ppa_years."
        if options.curtail != "none" and not options.merchant_prices:
            yield "curtail needs to know when prices are negative. Add merchant_prices."
        for name in sorted({"depreciation", "tax_losses"} & options.model_fields_set):
            if not feeds("tax_rate"):
                yield f"{name} would have no effect, as there is no tax_rate. Add it."
        if options.depreciation and not feeds("direct_cost"):
            yield "depreciation needs the investment. Set direct_cost."

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike]:
        """Return each year's money, and in each of its years the figures of a life."""
        given = _ByLife(batch, self._years)
        if "net_energy" in given:
            energy = given["net_energy"]
        else:
            energy = given["annual_energy"] * given["availability"]
        revenue, sold = self._sales(given, energy)
        direct = given["direct_cost"][:, :1] if "direct_cost" in given else np.zeros((1, 1))
        for name in _PAID_ONCE:
            if name in given and np.ptp(given[name], axis=1).any():
                batch.warn(
                    f"{name} changes from year to year, but is paid once, so finance takes that of "
                    "year 1. Give it one value for the whole life."
                )
        markup = (1 + given["indirect_share"]) * (1 + given["afudc_share"])
        investment = direct * markup[:, :1]
        cost = given["om_cost"] + given["om_share"] * direct + given["om_per_kwh"] * sold
        if "replacement_cost" in given:
            due = (given.year % given["replacement_years"] == 0) & (given.year < self._years)
            cost = cost + due * given["replacement_cost"]
        cost = cost * given.index("om_escalation")
        cash = cfads = revenue - cost
        found = {"revenue": revenue, "operating_cost": cost, "curtailed_energy": energy - sold}
        if "tax_rate" in given:
            income = cash - investment * written_off(self.options.depreciation, self._years)
            if self.options.tax_losses == "carry_forward":
                income = after_carrying_losses(income)
            tax = found["tax"] = given["tax_rate"] * income
            cash, cfads = cash - tax, cash - np.maximum(tax, 0)
        found |= {"cfads": cfads, "investment": investment}
        if "irr" in self._outputs:
            found["irr"] = money.internal_rate(cash, investment[:, 0])[:, None]
            found["payback"] = money.payback_years(cash, investment[:, 0])[:, None]
            if not investment.all():
                batch.warn("Where direct_cost is 0 there is no irr, which counts as the worst.")
        if "npv" in self._outputs:
            found["npv"] = money.present_value(given["discount_rate"], cash)[:, None] - investment
        return {name: np.broadcast_to(found[name], energy.shape).ravel() for name in self._outputs}

    def _sales(self, given: "_ByLife", energy: Floats) -> tuple[Floats, Floats]:
        """Return the revenue, and the energy that is sold."""
        contract, market = self._terms(given, energy)
        covered = price = np.zeros((1, 1))
        if "price_per_kwh" in given:
            covered = 1 - given["merchant_share"]
            price = given["price_per_kwh"] * given.index("price_escalation")
        if "ppa_years" in given:
            covered = covered * (given.year <= given["ppa_years"])
        earned = covered * price * contract.factor
        if self._has_market:
            level = given["merchant_scale"] * given.index("merchant_escalation")
            if "merchant_price_per_kwh" in given:
                earned = earned + (1 - covered) * level * given["merchant_price_per_kwh"]
            else:
                earned = earned + (1 - covered) * level * market.market
        return energy * earned, energy * (covered * contract.sold + (1 - covered) * market.sold)

    def _terms(self, given: "_ByLife", energy: Floats) -> tuple[Sales, Sales]:
        """Return the sales under the contract and on the market. The series gives only a shape."""
        if self._tariff is None:
            flat = Sales(*np.ones((3, 1, 1)))
            return flat, flat
        batch, curtail = given.batch, self.options.curtail
        power = batch.series["power_kw"]
        both = self._tariff.sales(power, curtails=curtail != "none")
        for warning in self._tariff.warnings(power):
            batch.warn(warning)
        shapeless = np.isnan(both[0].sold) & (energy.ravel() > 0)
        batch.fail(shapeless, "there is energy to sell, but power_kw adds up to none")
        whole, curtailed = (Sales(*np.nan_to_num(each).reshape(3, *energy.shape)) for each in both)
        return curtailed if curtail == "all" else whole, curtailed


class _ByLife:
    """A batch's parameters, with a row for each life and a column for each year."""

    def __init__(self, batch: Batch, years: int) -> None:
        self.batch, self.year = batch, np.arange(1, years + 1)

    def __contains__(self, name: str) -> bool:
        return name in self.batch.values

    def __getitem__(self, name: str) -> Floats:
        if name in self:
            return self.batch[name].reshape(-1, len(self.year))
        default = _DEFAULTS[name]
        return np.full((1, len(self.year)), default, dtype=float)

    def index(self, escalation: str) -> Floats:
        """Return prices as multiples of year 1's. Each year may rise at a rate of its own."""
        prices = np.cumprod(1 + self[escalation], axis=1)
        return np.asarray(prices / prices[:, :1])


_DEFAULTS = {name: each.default for name, each in _quantities.parameters("").items()}
