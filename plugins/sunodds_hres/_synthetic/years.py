"""Decides how each series of a site is drawn, and draws whole synthetic years."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES, LOAD, SUN, WIND, aligned
from sunodds_hres._memo import remembered
from sunodds_hres._options.sources import Synthetic
from sunodds_hres._site.calendar import Calendar
from sunodds_hres._synthetic.fit import fit_process
from sunodds_hres._synthetic.process import Process, Singles, year_keys
from sunodds_hres._synthetic.real_blocks import RealBlocks, fit_blocks


@dataclass(frozen=True)
class SyntheticYears:
    """The source of a site's synthetic years.

    Attributes
    ----------
    key
        Identifies it in the cache of drawn years.
    blocks
        They draw the series that come from blocks of measured years.
    rest
        The process of all other series; or, if none of them varies, their [step, channel, 1].
    """

    key: Hashable
    blocks: tuple[RealBlocks, ...]
    rest: Process | Singles

    @property
    def nbytes(self) -> int:
        """The memory that its large arrays take."""
        return self.rest.nbytes + sum(each.values.nbytes for each in self.blocks[:1])

    def draw(self, seeds: NDArray[np.uint64], year: int) -> Singles:
        """Draw one year for a block of runs.

        Parameters
        ----------
        seeds
            One for each of the `LANES` runs.
        year
            The year of their life, from 0.

        Returns
        -------
        numpy.ndarray
            [step, channel, lane], in the units of `Site.measured`.
        """
        keys = year_keys(seeds, year)
        if isinstance(self.rest, Process):
            drawn = self.rest.draw(keys)
        else:
            drawn = aligned((len(self.rest), 3, LANES), np.float32, zeroed=False)
            drawn[...] = self.rest
        for each in self.blocks:
            each.fill(drawn, keys)
        return drawn

    def shared_draw(self, seeds: NDArray[np.uint64], year: int) -> Singles:
        """Return the same as `draw`, cached for other scenarios that ask for the same block."""
        return remembered((self.key, seeds.tobytes(), year), lambda: self.draw(seeds, year))


def fit_years(
    measured: Floats, calendar: Calendar, options: Synthetic, wind_speeds: bool, key: Hashable
) -> SyntheticYears:
    """Take the series of several years from blocks, if `options` allow, and fit the others.

    `key` identifies the other arguments, which are those of `fit_process`.
    """
    recorded = [
        channel
        for channel in (LOAD, SUN, WIND)
        if options.uses_blocks(measured.shape[2])
        and np.ptp(measured[:, channel], axis=1).any()
        and (channel != LOAD or options.load_sd is None)
    ]
    if not recorded:
        return SyntheticYears(key, (), fit_process(measured, calendar, options, wind_speeds))
    groups = [recorded]
    if not options.sun_wind_correlation and {SUN, WIND} <= set(recorded):
        groups = [[channel for channel in recorded if channel != WIND], [WIND]]
    values, per_day = measured.astype(np.float32), round(24 / calendar.step_h)
    blocks = tuple(fit_blocks(values, group, per_day) for group in groups)
    others = measured.copy()
    others[:, recorded] = 0
    process = fit_process(others, calendar, options, wind_speeds)
    if np.ptp(process.quantiles, axis=2).any():
        return SyntheticYears(key, blocks, process)
    return SyntheticYears(key, blocks, others[:, :, :1].astype(np.float32))
