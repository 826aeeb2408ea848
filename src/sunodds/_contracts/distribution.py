"""The contract of a family of distributions."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from sunodds._base.errors import SunoddsError
from sunodds._contracts.component import Component, Context, OptionsT


@dataclass(frozen=True, kw_only=True)
class JointColumn:
    """Return this from `Distribution.build` for inputs that must be drawn together.

    Each such input is one column of a table. In each run, all of them take their values from the
    same row, so that their dependence is kept.

    Attributes
    ----------
    name
        What sensitivity analyses call these inputs together, such as the stem of a file's name.
    key
        Identifies the table. Inputs with an equal key share the row.
    column
        This input's column; by default its name.
    rows
        A function that takes the names of columns and returns a pair. The first part has the
        values of those columns by name, as numbers or labels. The second has a weight for each row
        in any scale, or is None if all rows are equally likely. The central run uses the likeliest
        row, or without weights the row nearest to the medians.
    """

    name: str
    key: Hashable
    column: str = ""
    rows: Callable[[Sequence[str]], tuple[Mapping[str, ArrayLike], ArrayLike | None]]


class Distribution(Component[OptionsT]):
    """Subclass this to add a family of distributions, which an input's `dist` can then name.

    The input's `low` and `high` truncate the result, unless the options have fields so named.

    Attributes
    ----------
    per_year_warning
        Why drawing it anew each year would mislead, if it would; `build` may set it.
    """

    per_year_warning: str = ""

    def build(self, context: Context) -> Any:
        """Make the distribution from the options. Every family defines this.

        Parameters
        ----------
        context
            For finding files and giving warnings.

        Returns
        -------
        object
            A frozen `scipy.stats` distribution, or anything with a vectorised `ppf`, which maps
            probabilities to values in the input's unit. For inputs that depend on each other, a
            `JointColumn`.
        """
        raise SunoddsError(f"{type(self).__name__} must define build(self, context).")
