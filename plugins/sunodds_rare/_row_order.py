"""Orders the rows of joint tables from the worst to the best, so that a search can follow them.

Any order gives the right probability in the end. A good one finds it in few runs.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import AnalysisContext, InputSpace
from sunodds_rare._methods.sampling import Floats
from sunodds_rare._scores import row_middles

Orders = Mapping[str, NDArray[np.intp]]

_MOST_TRIED = 20_000
_ROWS_AT_ONCE = 2**17


def fitted_orders(
    context: AnalysisContext, used: Collection[str], margins: Floats | None
) -> Orders:
    """Order each table by a linear fit to the `margins` of the study's runs, if there are any."""
    space, runs, orders = context.space, context.runs, {}
    for members in space.sources.values():
        if (chances := space.row_probabilities(members[0])) is None or set(members).isdisjoint(
            used
        ):
            continue
        orders[members[0]] = np.arange(len(chances))
        least = np.empty(0) if margins is None else margins.min(axis=1)
        if not (known := np.isfinite(least)).any():
            continue
        alone = InputSpace({name: space.inputs[name] for name in members})
        table = alone.rows(row_middles(chances)[:, None])[list(members)]
        # The other inputs are in the fit too, as their effect would otherwise blur the table's.
        others = [name for name in used if name not in members]
        both = pd.concat(
            [
                runs.loc[known, [*members, *others]],
                table.assign(**{n: space.inputs[n].central for n in others}),
            ]
        )
        terms = pd.get_dummies(both).to_numpy(float)
        terms = (terms - terms.mean(axis=0)) / np.maximum(terms.std(axis=0), 1e-300)
        terms = np.column_stack([np.ones(len(terms)), terms])
        slopes = np.linalg.lstsq(terms[: -len(table)], least[known])[0]
        orders[members[0]] = np.argsort(terms[-len(table) :] @ slopes, kind="stable")
    return orders


def tried_orders(
    space: InputSpace, orders: Orders, margins: Callable[[pd.DataFrame], Floats]
) -> Orders:
    """Order each table by its rows' least `margins`, all else central. Ties keep their order."""
    found, step = dict(orders), max(_ROWS_AT_ONCE // space.years, 1)
    for name, order in orders.items():
        if len(order) > _MOST_TRIED:
            continue
        unit = np.full((len(order), len(space.dimensions)), np.nan)
        unit[:, space.columns(name)] = row_middles(np.asarray(space.row_probabilities(name)))[
            order, None
        ]
        parts = [margins(space.rows(unit[at : at + step])) for at in range(0, len(unit), step)]
        least = np.concatenate(parts).reshape(len(order), -1).min(axis=1)
        found[name] = order[np.argsort(np.where(np.isnan(least), -np.inf, least), kind="stable")]
    return found
