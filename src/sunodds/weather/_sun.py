"""A quick position of the sun, good to 0.02°, for checks. Models compute their own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sunodds._base.arrays import Floats

RADIANS_A_MINUTE = 2 * np.pi / 1440
_SOLAR_CONSTANT = 1361.0
_EPOCH = np.datetime64("2000-01-01T12:00")


@dataclass(frozen=True)
class Sun:
    """cos(zenith) = level + swing · cos(hour_angle), so that trying another time costs little.

    `normal` is the irradiance above the atmosphere.
    """

    level: Floats
    swing: Floats
    hour_angle: Floats
    normal: Floats

    @classmethod
    def at(cls, utc: pd.DatetimeIndex, latitude: float, longitude: float) -> Sun:
        days = (utc.to_numpy() - _EPOCH) / np.timedelta64(1, "D")
        anomaly = np.radians(357.529 + 0.98560028 * days)
        mean = np.radians(280.459 + 0.98564736 * days)
        ecliptic = mean + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
        tilt = np.radians(23.439 - 3.6e-7 * days)
        sine = np.sin(ecliptic)
        declination_sine = np.sin(tilt) * sine
        ascension = np.arctan2(np.cos(tilt) * sine, np.cos(ecliptic))
        return cls(
            level=np.sin(np.radians(latitude)) * declination_sine,
            swing=np.cos(np.radians(latitude)) * np.sqrt(1 - declination_sine**2),
            hour_angle=2 * np.pi * (days % 1) + np.radians(longitude) + mean - ascension,
            normal=_SOLAR_CONSTANT * (1 + 0.0334 * np.cos(anomaly)),
        )

    @property
    def cos_zenith(self) -> Floats:
        return self.level + self.swing * np.cos(self.hour_angle)

    def later(self, minutes: float) -> Sun:
        return replace(self, hour_angle=self.hour_angle + minutes * RADIANS_A_MINUTE)

    def across_equator(self) -> Sun:
        return replace(self, level=-self.level)
