import pytest

from sunodds import format_quantity


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((593_054_474.5, "kWh"), "593.1 GWh"),
        ((593_054_474.5, "kWh", 570e6, 612e6), "593 GWh (570 to 612)"),
        ((0.112163, "USD/kWh", 0.1094, 0.1142), "0.1122 USD/kWh (0.1094 to 0.1142)"),
        ((32_850_000.0, "USD/yr"), "32.85 million USD/yr"),
        ((1600.0, "kWh/kWp"), "1,600 kWh/kWp"),
        ((25_000.0, "kWh/m²"), "25,000 kWh/m²"),
        ((100.0, ""), "100"),
        ((1.5e-7, ""), "1.500e-07"),
        ((5.0, "h", None, 6.0), "5.0 h (? to 6.0)"),
    ],
)
def test_quantities_are_scaled_and_rounded(arguments, text):
    assert format_quantity(*arguments) == text
