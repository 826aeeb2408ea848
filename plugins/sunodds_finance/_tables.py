"""How the tables of the `debt` analyzer are shown."""

from sunodds import Table

LOOKS = {
    "sizing": Table(
        "The loan that each rule allows on the cash flow",
        "Each rule requires the cash flow at a P-value to cover the debt service by a ratio, the "
        "DSCR. Its loan is the present value of the debt service that this allows. The smallest "
        "loan governs.",
        quantities=("loan", "low", "high"),
        headings={
            "output": "Cash flow",
            "rule": "Rule",
            "p": "P-value",
            "dscr": "DSCR",
            "loan": "Loan",
            "low": "95% interval from",
            "high": "to",
            "governs": "Governs",
        },
        main=True,
    ),
    "schedule": Table(
        "Repayments and their cover by the cash flow",
        "Payments are made at the end of each year. The debt service cover ratio (DSCR) is that "
        "year's cash flow, at the P-value shown, divided by its debt service.",
        quantities=("cash_flow_p50", "debt_service", "interest", "principal", "balance"),
        headings={
            "output": "Cash flow",
            "year": "Year",
            "cash_flow_p50": "Cash flow, P50",
            "debt_service": "Debt service",
            "interest": "Interest",
            "principal": "Principal",
            "balance": "Closing balance",
            **{f"dscr_p{p}": f"DSCR, P{p}" for p in range(50, 100)},
        },
        main=True,
    ),
    "risk": Table(
        "The risks of this loan",
        "Probabilities, gearing and rates of return are fractions, so 0.05 is 5%. The brackets "
        "give the 95% interval of the sampling error, with the loan held fixed.",
        # The findings give people the same figures, each in its usual form.
        chart_data=True,
    ),
}
