"""Whole lives of a plant, whether the runs hold them or a surrogate supplies them."""

import abc
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sunodds._base.arrays import Floats
from sunodds.stats import Estimate

Measure = Callable[[Mapping[str, Floats]], ArrayLike]


class Lives(abc.ABC):
    """Use this to estimate quantities that depend on all years of a plant's life, in their order.

    An example is the lowest debt cover of any year. `AnalysisContext.lives` returns it. The lives
    come from the runs or from a surrogate, and the intervals include the surrogate's error.

    A measure or an event is a function that you write. It takes the outputs by name, each with a
    row for each life and a column for each year, and returns one value for each life.

    Attributes
    ----------
    source : str
        Where the lives come from and what their intervals assume, in words for the user.
    """

    source: str

    @abc.abstractmethod
    def yearly(self, name: str, p: Sequence[float]) -> list[list[Estimate]]:
        """Estimate P-values of an output in each year on its own.

        Parameters
        ----------
        name
            One of the outputs.
        p
            The probabilities in percent.

        Returns
        -------
        list of list of Estimate
            For each year, each P-value with its 95% interval, in the output's unit.
        """

    def weighted_sum(self, name: str, p: float, weights: ArrayLike) -> Estimate:
        """Estimate a weighted sum of the years' own P-values, such as their present value.

        That is not the P-value of the weighted sum, in which good and poor years offset each other.

        Parameters
        ----------
        name
            One of the outputs.
        p
            The probability in percent.
        weights
            A weight of 0 or more for each year from the first. Later years have none.

        Returns
        -------
        Estimate
            The sum and its 95% interval. By default the years' errors are taken to be fully
            correlated, which gives the widest interval.
        """
        factors = np.asarray(weights, dtype=float)
        counted = np.flatnonzero(factors)
        years = np.array(self.yearly(name, [p]))[counted, 0]
        return Estimate(*(factors[counted] @ years).tolist())

    @abc.abstractmethod
    def p_values(self, measure: Measure, p: Sequence[float], years: int) -> list[Estimate]:
        """Estimate P-values of a measure of the whole life, for which higher is better.

        Parameters
        ----------
        measure
            Gives a number for each life. NaN means that it does not exist, and counts as the worst.
        p
            The probabilities in percent.
        years
            How many years of a life the measure depends on.

        Returns
        -------
        list of Estimate
            Each P-value and its 95% interval.
        """

    @abc.abstractmethod
    def probability(self, event: Measure, years: int) -> Estimate:
        """Estimate how often something happens in a life.

        Parameters
        ----------
        event
            Gives true or false for each life.
        years
            How many years of a life the event depends on.

        Returns
        -------
        Estimate
            The probability and its 95% interval, from 0 to 1.
        """
