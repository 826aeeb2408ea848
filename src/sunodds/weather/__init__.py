"""Read weather files for a model, and correct a long record to measurements on the ground."""

from sunodds.weather._correction import Correction, correct_to_ground
from sunodds.weather._options import WeatherFormat, WeatherOptions
from sunodds.weather._read import read_weather
from sunodds.weather._record_uncertainty import RecordUncertainty
from sunodds.weather._representative import RepresentativeDays, representative_days
from sunodds.weather._site_years import SiteYears, site_years
from sunodds.weather._weather import Weather

__all__ = [
    "Correction",
    "RecordUncertainty",
    "RepresentativeDays",
    "SiteYears",
    "Weather",
    "WeatherFormat",
    "WeatherOptions",
    "correct_to_ground",
    "read_weather",
    "representative_days",
    "site_years",
]
