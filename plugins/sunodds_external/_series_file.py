"""The `series_file` model."""

from collections.abc import Mapping

import pandas as pd

from sunodds import Batch, Declaration, Model, ModelContext, Profiles, SeriesOutput, errors_at
from sunodds.series import SeriesOptions, read_series


class SeriesFileOptions(SeriesOptions):
    name: str
    """The name by which later models read the series, such as "price"."""
    file: str | pd.DataFrame
    """A CSV or xlsx file with one year, or with every year of the weather; from Python also a
    DataFrame."""
    convert_to: str | None = None
    """The unit to give it in, such as "EUR/kWh". By default it keeps its own, except that the
    energy of each step becomes a power in kW."""


class SeriesFileModel(Model[SeriesFileOptions]):
    """A time series from a file, such as hourly prices, for later models and formulas to read."""

    def declare(self, context: ModelContext) -> Declaration:
        options = self.options
        source = context.path(options.file) if isinstance(options.file, str) else options.file
        series = read_series(source, options)
        context.understood(series.summary)
        for note in series.notes:
            context.warn(note)
        # Steps of energy could not be averaged to those of another series.
        is_energy = series.unit.lower() in ("wh", "kwh", "mwh", "gwh")
        unit = options.convert_to or ("kW" if is_energy else None)
        with errors_at("convert_to"):
            if unit:
                series.to(unit)
        self._profiles = series.profiles(unit)
        return Declaration(series={options.name: SeriesOutput(series.name, unit or series.unit)})

    def evaluate(self, batch: Batch) -> Mapping[str, Profiles]:
        return {self.options.name: self._profiles(batch.size)}
