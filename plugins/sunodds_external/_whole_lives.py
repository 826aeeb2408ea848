"""Calls a Python function on whole lives: arrays over the years in, a life's figures out."""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunodds import Batch, InputError, ModelContext, RunFailed, suggest
from sunodds_external._row_generators import RowGenerators
from sunodds_external._row_independence import RowIndependence, Rows

# A slip in broadcasting gives an array of lives by lives, which must still fit in memory.
LIVES_IN_A_BATCH = 2048
_REMEDY = (
    "The function gets many lives at once, one in each row. Reduce over the years alone, with "
    "axis=1 and keepdims=True."
)


def check_yearly(
    yearly: Collection[str], arguments: Collection[str], context: ModelContext
) -> None:
    """Raise InputError unless `yearly` names arguments, and all of them that are known to vary."""
    for name in yearly:
        if name not in arguments:
            raise InputError(f"yearly: it takes no argument {name}. {suggest(name, arguments)}")
    for name in arguments:
        if name in {"year", *context.per_year} and name not in [*yearly, *context.settings]:
            raise _not_listed(name)


def _not_listed(name: str) -> InputError:
    return InputError(f"{name} changes from year to year. List it under `yearly`.")


class WholeLives:
    """A function of whole lives. `call` takes its arguments, and a generator or None."""

    def __init__(
        self,
        call: Callable[[dict[str, Any], Any], Mapping[str, Any]],
        yearly: Collection[str],
        integers: Collection[str],
        stochastic: bool,
    ) -> None:
        self._call, self._yearly, self._integers = call, yearly, integers
        self._stochastic = stochastic
        self._independence = RowIndependence("life", _REMEDY)

    def one(self, batch: Batch) -> Mapping[str, Any]:
        """Evaluate a batch that is one life. The lasting arguments are plain numbers."""
        values = {
            name: table[0] if name in self._yearly else table.item()
            for name, table in self._tables(batch, batch.size, np.arange(1)).items()
        }
        answer = self._call(values, batch.generator() if self._stochastic else None)
        for name, value in answer.items():
            if np.shape(value) not in ((), (1,), (batch.size,)):
                raise RunFailed(
                    f"{name} has {np.size(value)} values. Return one number for the life, or one "
                    f"for each of its {batch.size} years"
                )
        return {name: np.broadcast_to(value, batch.size) for name, value in answer.items()}

    def many(self, batch: Batch, years: int) -> Mapping[str, Any]:
        """Evaluate many lives, as tables with a row for each."""
        lives = batch.size // years
        answer = self._call_on_lives(batch, years, np.arange(lives))
        # Unequal weights, so that values which only change places between the years show too.
        summarise = functools.partial(np.average, axis=1, weights=np.arange(1, years + 1))

        def again(chosen: Rows) -> dict[str, Any]:
            return {k: summarise(v) for k, v in self._call_on_lives(batch, years, chosen).items()}

        self._independence.check(again, {k: summarise(v) for k, v in answer.items()}, lives)
        return {name: table.ravel() for name, table in answer.items()}

    def _call_on_lives(self, batch: Batch, years: int, lives: Rows) -> dict[str, NDArray[Any]]:
        rng = None
        if self._stochastic:
            rng = RowGenerators([batch.generator(life * years) for life in lives])
        answer = self._call(self._tables(batch, years, lives), rng)
        return {name: _as_table(name, value, len(lives), years) for name, value in answer.items()}

    def _tables(self, batch: Batch, years: int, lives: Rows) -> dict[str, NDArray[Any]]:
        """Return copies with a row for each life, and a column for each year or a single one."""
        tables = {}
        for name, column in batch.values.items():
            table = column.reshape(-1, years)[lives]
            if name not in self._yearly:
                if (table != table[:, :1]).any():
                    raise _not_listed(name)
                table = table[:, :1]
            tables[name] = table.astype(int) if name in self._integers else table
        return tables


def _as_table(name: str, value: Any, lives: int, years: int) -> NDArray[np.float64]:
    table = np.asarray(value, dtype=float)
    if table.shape not in ((), (lives,), (lives, 1), (lives, years), (1, years)):
        raise InputError(
            f"{name} has {' by '.join(map(str, table.shape))} values for "
            f"{'one life' if lives == 1 else f'{lives:,} lives'} of {years} years. {_REMEDY}"
        )
    return np.broadcast_to(table[:, None] if table.ndim == 1 else table, (lives, years))
