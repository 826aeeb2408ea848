"""Limits such as "lolp < 1%", and confidence bounds that show a design to meet them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from sunodds import InputError, Output
from sunodds_decision._paired import Floats, Mask

_FORM = re.compile(
    r"\s*(?:[Pp](?P<p>\d+(?:\.\d+)?)\s+)?(?P<output>[^<>=\s][^<>=]*?)\s*(?P<sign>[<>]=?)\s*"
    r"(?P<value>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<percent>%?)\s*"
)
# With fewer bad runs than this, a design's own worst run says little of how bad one can be.
_FEWEST_EVENTS = 10


@dataclass(frozen=True)
class Limit:
    """`sign` turns a floor into a ceiling: the limit is on sign × the output."""

    text: str
    output: str
    p: float | None
    sign: int
    strict: bool
    value: float

    @classmethod
    def parse(cls, text: str) -> Limit:
        match = _FORM.fullmatch(text)
        if not match or not 1 <= float(match["p"] or 50) < 100:
            raise InputError(
                f'limits: {text!r} is no limit. Write one on the mean like "lolp < 1%", or on a '
                'P-value like "P90 annual_energy >= 5e6", with a decimal point and no unit.'
            )
        return cls(
            text=text.strip(),
            output=match["output"],
            p=float(match["p"]) if match["p"] else None,
            sign=1 if match["sign"][0] == "<" else -1,
            strict=len(match["sign"]) == 1,
            value=float(match["value"]) / (100 if match["percent"] else 1),
        )

    def check(self, output: Output) -> None:
        if not output.low <= self.value <= output.high:
            raise InputError(
                f"limits: {self.text!r} lies outside the range of {self.output} "
                f'({output.valid_range}). Check the unit; a percentage is written like "1%".'
            )

    def holds(self, figures: Floats) -> Mask:
        compare = np.less if self.strict else np.less_equal
        return np.asarray(compare(self.sign * figures, self.sign * self.value))

    def judge(self, values: Floats, output: Output, confidence: float) -> tuple[Floats, Floats]:
        """Return each design's figure, and its bound on the limit's side; NaN if there is none."""
        losses = self.sign * values
        best, worst = sorted((self.sign * output.low, self.sign * output.high))
        if _fixed_by_design(losses, best):
            figure = bound = losses[:, 0]
        elif self.p is not None:
            figure = np.quantile(losses, self.p / 100, axis=1, method="hazen")
            bound = quantile_bounds(losses, self.p / 100, confidence)
        else:
            figure = losses.mean(axis=1)
            bound = mean_bounds(losses, _bad_outcomes(losses, worst), confidence)
        return self.sign * figure + 0.0, self.sign * np.minimum(bound, worst) + 0.0


def _fixed_by_design(losses: Floats, best: float) -> bool:
    """Whether the output, like a size or a quoted price, varies between designs only.

    One that sits at 0, at 1 or at the end of its range may instead be waiting for a rare event.
    """
    return bool((losses == losses[:, :1]).all() and abs(losses.min()) not in (0, 1, abs(best)))


def _bad_outcomes(losses: Floats, worst: float) -> Floats:
    """Return for each design the value of a bad run that the sample may have missed."""
    top = np.sort(losses, axis=1)[:, -min(_FEWEST_EVENTS, losses.shape[1] // 4 + 2) :]
    # In an exponential tail, the next record passes the last by the mean excess of the top values.
    own = np.minimum(top[:, -1] + (top[:, 1:] - top[:, :1]).mean(axis=1), worst)
    events = (losses > losses.min()).sum(axis=1)
    telling = events >= min(_FEWEST_EVENTS, losses.shape[1] - 1)
    borrowed = own[telling].min(initial=worst)
    if math.isinf(borrowed):
        borrowed = math.nan
    return np.asarray(np.where(telling, own, np.maximum(own, borrowed)))


def mean_bounds(losses: Floats, bad: Floats, confidence: float) -> Floats:
    """Return an upper confidence bound for the mean of each row.

    It is a quantile of the mean under uniform Dirichlet weights on the runs and one bad outcome
    more, which for 0-or-1 outcomes is the Clopper-Pearson bound. Three moments stand in for it.
    """
    count = losses.shape[1]
    points = np.column_stack([losses, bad])
    center = points.mean(axis=1)
    deviations = points - center[:, None]
    spread = np.sqrt((deviations**2).mean(axis=1) / (count + 2))
    third = 2 * (deviations**3).mean(axis=1) / ((count + 2) * (count + 3))
    skew = np.maximum(third / np.where(spread > 0, spread, 1) ** 3, 1e-3)
    # Student's t allows for a spread that is itself estimated.
    level = min(special.ndtr(special.stdtrit(count - 1, confidence)), 1 - 1e-15)
    shape = 4 / skew**2
    bound = center + spread * (special.gammaincinv(shape, level) - shape) * skew / 2
    return np.asarray(np.minimum(bound, bad))


def quantile_bounds(losses: Floats, probability: float, confidence: float) -> Floats:
    """Return the order statistic of each row that lies above the quantile with this confidence."""
    count = losses.shape[1]
    rank = np.searchsorted(special.bdtr(np.arange(count), count, probability), confidence)
    if rank == count:
        return np.full(len(losses), np.nan)
    return np.partition(losses, rank, axis=1)[:, rank]
