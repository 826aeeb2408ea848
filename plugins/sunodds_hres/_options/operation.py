"""The options of forecasts and of the operating reserve."""

from sunodds import Options, Share
from sunodds_hres._options.numbers import number


class Forecast(Options):
    """How far the forecasts of economic dispatch err. An error grows from 0 with the lead time."""

    load_error: Share = number(0, "", 0, 2)
    """Standard deviation of the load forecast's relative error, at long lead times."""
    pv_error: Share = number(0, "", 0, 2)
    """Standard deviation of the PV forecast's relative error, at long lead times."""
    wind_error: Share = number(0, "", 0, 2)
    """Standard deviation of the wind power forecast's relative error, at long lead times."""
    correlation_h: float = number(6, "h", 0.01, 1000)
    """Time for which a forecast error persists. Over this time its correlation falls to 1/e."""


class OperatingReserve(Options):
    """The spare power to keep at hand in each step. Its four terms are added."""

    fixed_kw: float = number(0, "kW")
    """Spare power that is always required."""
    load_share: Share = number(0, "", 0, 2)
    """Spare power required, as a share of the step's load."""
    pv_share: Share = number(0, "", 0, 1)
    """Spare power required, as a share of the step's PV output."""
    wind_share: Share = number(0, "", 0, 1)
    """Spare power required, as a share of the step's wind output."""
