"""Random numbers for a vectorised function that do not depend on how rows are batched."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from sunodds import RunFailed


class RowGenerators:
    """Stands in for a numpy Generator, drawing each row's numbers from that row's own stream."""

    def __init__(self, generators: list[np.random.Generator]) -> None:
        self._generators = generators

    def __getitem__(self, row: int) -> np.random.Generator:
        return self._generators[row]

    def __getattr__(self, method: str) -> Callable[..., Any]:
        getattr(np.random.Generator, method)
        count = len(self._generators)

        def of_row(value: Any, row: int) -> Any:
            return (
                value[row]
                if isinstance(value, np.ndarray) and value.shape[:1] == (count,)
                else value
            )

        def draw(*given: Any, size: Any = None, **named: Any) -> Any:
            keys = list(inspect.signature(getattr(self._generators[0], method)).parameters)
            named |= dict(zip(keys, given, strict=False))
            shape = tuple(np.atleast_1d(named.pop("size", count if size is None else size)))
            if shape[0] != count:
                raise RunFailed(f"rng.{method}: size must start with the number of rows")
            each = shape[1:] or None
            options = {
                key: named.pop(key) for key in ("a", "p") if method == "choice" and key in named
            }
            return np.array(
                [
                    getattr(generator, method)(
                        **{key: of_row(value, row) for key, value in named.items()},
                        **options,
                        size=each,
                    )
                    for row, generator in enumerate(self._generators)
                ]
            )

        return draw
