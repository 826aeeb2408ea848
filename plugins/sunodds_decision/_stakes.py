"""What is at stake in a choice: money, or a utility of it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from sunodds import Formula, InputError, suggest
from sunodds_decision._paired_runs import Floats

# Takes each design's saving in each run, and returns the chance that the run takes each design.
Chooser = Callable[[Floats], Floats]

# The best rule depends on the price, and the price on the rule. An error in either changes the
# other only to second order, so few rounds are needed.
_PRICE_ROUNDS = 3


class Utility:
    """A user's utility, as a function of cost. `sign` is −1 if its output is a benefit."""

    def __init__(self, text: str, output: str, sign: int) -> None:
        self._formula, self._output, self._sign = Formula(text), output, sign
        if others := [name for name in self._formula.names if name != output]:
            hint = suggest(others[0], [output], f'Write it like "{self._example}".')
            raise InputError(f"it may read only {output}, and it reads {others[0]}. {hint}")
        if not self._formula.names or self._formula.whole_lives:
            raise InputError(f'it must be a plain formula of {output}, such as "{self._example}".')

    @property
    def _example(self) -> str:
        return f"-exp({'-' if self._sign < 0 else ''}{self._output} / 1e6)"

    def _centring(self, typical: float) -> str:
        amount = f"({self._output} {'-' if typical > 0 else '+'} {abs(typical):.3g})"
        return f"Inside an exp, write {amount} for {self._output}, which changes no result."

    def unchecked(self, costs: ArrayLike) -> Floats:
        """Return the utility, which may be NaN or infinite."""
        return np.asarray(self._formula({self._output: self._sign * np.asarray(costs)}), float)

    def __call__(self, costs: ArrayLike) -> Floats:
        values = self.unchecked(costs)
        if not np.isfinite(values).all():
            at = self._sign * np.asarray(costs)[~np.isfinite(values)].flat[0]
            raise InputError(
                f"utility: it has no finite value where {self._output} is {at:.6g}, which a run "
                "reaches after any price of a test. Add the owner's wealth inside a log or a root. "
                f"{self._centring(at)}"
            )
        return values

    def require_order(self, costs: Floats) -> None:
        """Refuse a utility that does not always prefer more money, over the range of `costs`."""
        self(costs)
        grid = np.unique(np.linspace(costs.min(), costs.max(), 200))
        steps, middle = np.diff(self(grid)), float(np.median(costs))
        # 1 − exp(−x) rounds to 1 where x is large, and its slope is lost long before that.
        rise = abs(self(middle - _step(costs)) - self(middle))
        if len(steps) and (steps <= 0).all() and rise < 1e-14 * abs(self(middle)) + 1e-300:
            at = self._sign * middle
            raise InputError(
                f"utility: near {at:.6g} it is too flat to compute with. {self._centring(at)}"
            )
        if len(wrong := np.flatnonzero(steps >= 0)):
            raise InputError(
                f"utility: it must {'rise' if self._sign < 0 else 'fall'} as {self._output} rises, "
                f"and near {self._sign * grid[wrong[0]]:.6g} it does not. Check its signs, and "
                f'that its scale suits the amounts at stake, as in "{self._example}".'
            )

    def slope(self, costs: ArrayLike, step: float) -> Floats:
        """Return the utility that one unit less of cost brings."""
        return (self(np.subtract(costs, step)) - self(costs)) / step

    def sure_cost(self, utility: float, costs: Floats) -> float:
        """Return the certainty equivalent: the cost, within their range, of this utility."""
        least, most = float(costs.min()), float(costs.max())
        if utility >= self(least) or utility <= self(most):
            return least if utility >= self(least) else most
        return _root(lambda cost: float(self(cost)) - utility, least, most)

    def as_money(self, costs: Floats, shared: Floats) -> Floats:
        """Return values whose mean is the certainty equivalent, and whose spread is its error.

        This is the delta method. `costs` are one design's, with NaN for failed runs, and `shared`
        those of the runs that the designs are ranked on.
        """
        if not np.ptp(shared):
            return costs
        expected = float(self(shared).mean())
        sure = self.sure_cost(expected, shared)
        return sure - (self.unchecked(costs) - expected) / self.slope(sure, _step(shared))


class Stakes:
    """The designs' costs, a row for each, set against the design that is best without news."""

    def __init__(self, costs: Floats, utility: Utility | None = None) -> None:
        self.utility, self._costs = utility, costs.T
        self.baseline = int((-utility(costs) if utility else costs).mean(axis=1).argmin())
        self._money = (costs[self.baseline] - costs).T

    def savings(self, price: float = 0.0) -> Floats:
        """Return each design's advantage over the baseline, a row for each run, after a price."""
        if self.utility is None:
            return np.asarray(self._money)
        values = self.utility(self._costs + price)
        return values - values[:, [self.baseline]]

    def worth(self, choose: Chooser) -> Floats:
        """Return a value for each run, whose mean is the most that one would pay to choose so."""
        if self.utility is None or not self._money.any():
            return np.asarray((choose(self._money) * self._money).sum(axis=1))
        price = 0.0
        for _ in range(_PRICE_ROUNDS):
            shares = choose(self.savings(price))
            price = self._fair_price(self.utility, shares)
        paid = self._costs + price
        gains = (shares * self.utility(paid)).sum(axis=1)
        gains -= self.utility(self._costs[:, self.baseline])
        slope = (shares * self.utility.slope(paid, _step(self._costs))).sum(axis=1).mean()
        return np.asarray(price + gains / slope)

    def net_gain(self, shares: Floats, price: float) -> Floats:
        """Return a value for each run, whose mean is the gain in certainty equivalent."""
        if self.utility is None or not self._money.any():
            return np.asarray((shares * self._money).sum(axis=1) - price)
        before, paid = self._costs[:, self.baseline], self._costs + price
        after = (shares * self.utility(paid)).sum(axis=1)
        sure = self.utility.sure_cost(float(after.mean()), paid)
        with_test = sure - (after - after.mean()) / self.utility.slope(sure, _step(paid))
        return np.asarray(self.utility.as_money(before, before) - with_test)

    def _fair_price(self, utility: Utility, shares: Floats) -> float:
        """Return the price at which choosing by `shares` is no better than the baseline."""
        before = utility(self._costs[:, self.baseline])
        taken = shares > 0

        def gain(price: float) -> float:
            found = shares[taken] @ utility.unchecked(self._costs[taken] + price) - before.sum()
            # A price that would ruin the owner is too high.
            return float(found) if np.isfinite(found) else -float(np.abs(before).sum())

        most = 1.01 * float(self._money.max())
        return _root(gain, 0.0, most) if gain(0.0) > 0 > gain(most) else 0.0


def _step(costs: Floats) -> float:
    return 1e-6 * float(np.ptp(costs))


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(optimize.brentq(function, low, high, xtol=1e-13 * (high - low), maxiter=500))
