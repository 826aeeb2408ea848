"""What a kWh usually costs."""

# In these currencies a price above 2 is per MWh, or in cents.
_LIKE_DOLLARS = ("USD", "EUR", "GBP", "CHF", "AUD", "CAD", "$", "€", "£")


def usual_price_range(currency: str) -> tuple[float, float] | None:
    """Return the range in which the price of a kWh lies, to catch prices in the wrong unit.

    Parameters
    ----------
    currency : str
        Such as "EUR".

    Returns
    -------
    tuple of float or None
        The ends of the range, for `Parameter.usual`; None if the currency is not a known one.
    """
    return (0.002, 2) if currency in _LIKE_DOLLARS else None
