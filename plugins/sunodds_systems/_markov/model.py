"""The `markov` model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sunodds import Batch, Declaration, Model, ModelContext, Output, Parameter
from sunodds_systems._common import Floats, rows_in_a_batch
from sunodds_systems._markov import solve
from sunodds_systems._markov.options import MarkovOptions
from sunodds_systems._markov.states import OF_A_UNIT, RATE, States, from_transitions, from_units

_YEAR_H = 8760
# An output cannot be infinite, and a missing one would count as the worst.
_NEVER_H = 1e30
_TIME = Parameter("time since the start", "h", low=0)
_LONG_RUN = {
    "availability": Output("Long-run share of the time that the system is up", "", 0, 1),
    "unavailability": Output(
        "Long-run share of the time that the system is down", "", 0, 1, better="lower"
    ),
    "mttf_h": Output("Mean time from the start to the first failure", "h", 0),
    "failures_per_year": Output(
        "Long-run failures of the system in 8,760 h", "1/yr", 0, better="lower", detail=True
    ),
}
_AT_A_TIME = {
    "point_availability": Output("Probability of being up at time_h", "", 0, 1, detail=True),
    "point_unavailability": Output("Probability of being down at time_h", "", 0, 1, better="lower"),
    "mean_availability": Output("Share of the time up, until time_h", "", 0, 1, detail=True),
    "mean_unavailability": Output("Share of the time down, until time_h", "", 0, 1, better="lower"),
    "failure_probability": Output("Probability of a failure by time_h", "", 0, 1, better="lower"),
}


class MarkovModel(Model[MarkovOptions]):
    """Exact availability and time to failure of a system with shared crews or standby units.

    The system is a Markov chain: it moves between states at constant rates.
    """

    accounts_for = ("availability",)

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        """List the parameters of both descriptions, and every output."""
        units = {f"UNIT.{key}": parameter for key, parameter in OF_A_UNIT.items()}
        parameters = {"FROM -> TO": RATE, **units, "time_h": _TIME}
        return Declaration(parameters=parameters, outputs=_LONG_RUN | _AT_A_TIME)

    def declare(self, context: ModelContext) -> Declaration:
        """Build the states, and make each rate or mean time a parameter."""
        options = self.options
        self.states: States = (
            from_units(options.units, options.crews) if options.units else from_transitions(options)
        )
        if options.units:
            needs = [f"{k} {v.needed or v.count} of {v.count}" for k, v in options.units.items()]
            context.understood(f"the units that the markov system needs: {', '.join(needs)}.")
        parameters = {name: parameter for name, (parameter, _) in self.states.numbers.items()}
        settings = {name: value for name, (_, value) in self.states.numbers.items()}
        if options.time_h is not None:
            settings["time_h"] = options.time_h
        if timed := "time_h" in settings or context.feeds("time_h"):
            parameters["time_h"] = _TIME
        return Declaration(
            parameters=parameters,
            settings=settings,
            outputs=_LONG_RUN | _AT_A_TIME if timed else _LONG_RUN,
            batch_size=rows_in_a_batch(len(self.states.names) ** 2),
            analyses=("markov",),
        )

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike]:
        """Solve the chain of each row."""
        rates, down = self.states.rates(batch), self.states.down
        instant = np.isinf(rates.max(axis=1))
        batch.fail(instant, "a unit's mttf_h or mttr_h is 0")
        rates = self.states.matrices(np.where(instant[:, None], 1, rates))
        shares = solve.long_run(rates)
        up_share, down_share = (shares * ~down).sum(axis=1), (shares * down).sum(axis=1)
        mttf = solve.time_to_failure(rates, down)
        if (up_share == 0).any():
            batch.warn(
                "The markov model ends in a down state that it never leaves, so its long-run "
                "availability is 0. Add the repair, or give time_h and use mean_availability."
            )
        if np.isinf(mttf).any():
            batch.warn(
                "In some runs the markov model may never fail. Their mttf_h is infinite, and is "
                "recorded as 1e30, so use its P-values and not its mean. Check for rates of 0."
            )
        failing = (rates * (~down[:, None] & down)).sum(axis=2)
        found = {
            "availability": up_share / (up_share + down_share),
            "unavailability": down_share / (up_share + down_share),
            "mttf_h": np.where(np.isinf(mttf), _NEVER_H, mttf),
            "failures_per_year": _YEAR_H * (shares * failing).sum(axis=1),
        }
        if "time_h" in batch.values:
            found |= self.at_times(rates, np.asarray(batch["time_h"], dtype=float))
        return found

    def at_times(self, rates: Floats, hours: Floats) -> dict[str, Floats]:
        """Return the outputs that depend on time, for rates as [row, from, to]."""
        down = self.states.down
        point, mean = solve.over_time(rates, down, hours)
        failed, _ = solve.over_time(solve.without_recovery(rates, down), down, hours)
        return {
            "point_availability": point[:, 0],
            "point_unavailability": point[:, 1],
            "mean_availability": mean[:, 0],
            "mean_unavailability": mean[:, 1],
            "failure_probability": failed[:, 1],
        }
