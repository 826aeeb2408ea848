"""Sizes far above real use, refused at once rather than after memory runs out."""

MAX_ROWS = 50_000_000  # scenarios × runs × years
MAX_DRAWS = 500_000_000  # runs × columns of the unit cube
MAX_DIMENSIONS = 5_000  # inputs, one that is per_year counting once a year
MAX_INPUTS = 2_000
MAX_YEARS = 200
MAX_SCENARIOS = 10_000
MAX_STUDY_BYTES = 10_000_000
MAX_TABLE_BYTES = 1_000_000_000
MAX_WEATHER_BYTES = 300_000_000
MAX_WEATHER_ROWS = 6_000_000  # eleven years of minutes
MAX_FORMULA_LENGTH = 20_000
MAX_FORMULA_DEPTH = 200
