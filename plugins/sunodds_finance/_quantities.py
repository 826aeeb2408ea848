"""What the `finance` model reads and gives."""

from sunodds import Output, Parameter
from sunodds.money import usual_price_range


def parameters(currency: str) -> dict[str, Parameter]:
    def price(description: str) -> Parameter:
        usual = usual_price_range(currency)
        advice = "Give the price of one kWh, not of a MWh or in cents."
        return Parameter(description, f"{currency}/kWh", low=0, usual=usual, advice=advice)

    def growth(of: str) -> Parameter:
        return Parameter(f"Escalation of {of}, including inflation", "1/yr", -0.2, 0.5, default=0)

    return {
        "annual_energy": Parameter("The year's energy, after ageing", "kWh", low=0),
        "availability": Parameter(
            "Availability, which multiplies the annual energy", "", 0, 1, default=1
        ),
        "net_energy": Parameter("Energy for sale, after outages", "kWh", low=0),
        "power_kw": Parameter(
            "The plant's power, which decides when the energy is sold",
            "kW",
            kind="series",
            required=True,
        ),
        "price_per_kwh": price("Contract price in year 1"),
        "price_escalation": growth("the contract price"),
        "ppa_years": Parameter("Term of the contract, if it ends early", "yr", 0, kind="integer"),
        "merchant_share": Parameter("Share sold at market prices", "", 0, 1, default=0),
        "merchant_price_per_kwh": price("Flat market price in year 1"),
        "merchant_scale": Parameter("Factor on market prices", low=0, default=1, usual=(0.1, 10)),
        "merchant_escalation": growth("market prices"),
        "om_cost": Parameter("Fixed operating cost in year 1", f"{currency}/yr", low=0, default=0),
        "om_share": Parameter(
            "Yearly O&M, as a fraction of direct cost", "1/yr", 0, 0.5, default=0, usual=(0, 0.2)
        ),
        "om_per_kwh": Parameter("Variable O&M in year 1", f"{currency}/kWh", low=0, default=0),
        "om_escalation": growth("O&M and replacements"),
        "replacement_cost": Parameter("Cost of a replacement at year 1's prices", currency, low=0),
        "replacement_years": Parameter("Years between replacements", "yr", 1, kind="integer"),
        "direct_cost": Parameter("Direct capital cost", currency, low=0),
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
        "tax_rate": Parameter("Income tax, as a fraction of profit", "", 0, 1),
        "discount_rate": Parameter("Nominal discount rate", "1/yr", -0.1, 0.5),
    }


def outputs(currency: str) -> dict[str, Output]:
    return {
        "revenue": Output("Revenue", currency),
        "cfads": Output("Cash flow available for debt service", currency),
        "npv": Output("Net present value", currency),
        "irr": Output("Project IRR, without debt", "fraction", optional=True),
        "payback": Output("Simple payback time", "yr", low=0, better="lower", optional=True),
        "investment": Output("Total capital cost", currency, better="lower", detail=True),
        "operating_cost": Output("O&M and replacements", currency, better="lower", detail=True),
        "tax": Output("Income tax, without debt", currency, better="lower", detail=True),
        "curtailed_energy": Output(
            "Energy lost to negative prices", "kWh", better="lower", detail=True
        ),
    }
