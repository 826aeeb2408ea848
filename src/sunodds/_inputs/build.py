"""From an entry of `[inputs]` to an Input."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from sunodds._base.arrays import Column, Floats, is_number
from sunodds._base.errors import InputError, Problems, as_input_error, suggest
from sunodds._base.option_errors import as_written
from sunodds._base.options import Options, parse_options
from sunodds._contracts.component import Context, options_class
from sunodds._contracts.distribution import JointColumn
from sunodds._inputs.extremes_and_failures import Gev, Gumbel, Mtbf
from sunodds._inputs.families import FAMILIES, Atoms
from sunodds._inputs.input import Input
from sunodds._inputs.joint_table import Joint, marginal
from sunodds._registry import installed

# These came after the first release, so a plugin's family of the same name wins.
_YIELDING = {"gumbel": Gumbel, "gev": Gev, "mtbf": Mtbf, "joint": Joint}
BUILT_IN: dict[str, Any] = FAMILIES | _YIELDING


class InputOptions(Options):
    """The keys that every input takes, beside those of its distribution."""

    dist: Any = None
    """The distribution's name: a built-in one, a plugin's, or any in scipy.stats."""
    unit: str = ""
    """The input's unit. If a model expects another, the values are converted or refused."""
    description: str = ""
    """What the input is."""
    central: float | str | None = None
    """The value in the central run; by default the median or the likeliest label."""
    group: str | None = None
    """A name for several inputs, such as "cost", whose joint share of the variance is reported."""
    per_year: bool = False
    """Draw a new value for each year. By default one value holds for the plant's whole life."""
    persistence: float = Field(default=0, gt=-1, lt=1)
    """For a per_year input: the correlation between one year and the next, such as 0.3."""
    kind: Literal["physical", "measurement", "statistical", "model"] | None = None
    """The nature of the uncertainty."""


class _Limits(Options):
    low: float | None = None
    high: float | None = None


def as_entry(written: Any) -> dict[str, Any]:
    """Return an input as a table. Bounds and a frozen scipy distribution are spelled out."""
    entry = dict(written) if isinstance(written, Mapping) else {"dist": written}
    frozen: Any = entry.get("dist")
    is_range = isinstance(frozen, tuple) and _is_pair(frozen) and frozen[0] < frozen[1]
    if is_range and not entry.keys() & {"low", "high"}:
        entry |= {"dist": "uniform", "low": frozen[0], "high": frozen[1]}
    if hasattr(frozen, "dist") and hasattr(frozen.dist, "shapes"):
        import scipy.stats

        family = frozen.dist
        keys = dict(zip(_scipy_keys(family), frozen.args, strict=False)) | frozen.kwds
        named = type(getattr(scipy.stats, str(family.name), None)) is type(family)
        if named and all(map(np.isscalar, keys.values())) and not keys.keys() & entry.keys():
            entry |= {"dist": f"scipy.stats.{family.name}", **keys}
    return entry


def _is_pair(written: Any) -> bool:
    return isinstance(written, list | tuple) and len(written) == 2 and all(map(is_number, written))


def build_input(
    name: str, entry: Mapping[str, Any], context: Context, column: Column | None
) -> Input:
    """Build an input. One without `dist` takes the distribution of its `column` of given runs."""
    place = f"inputs.{name}"
    shared = {key: value for key, value in entry.items() if key in InputOptions.model_fields}
    # A plugin's distribution may have an option of this name.
    if "persistence" in shared and "persistence" in _own_options(shared.get("dist")).model_fields:
        del shared["persistence"]
    own = {key: value for key, value in entry.items() if key not in shared}
    problems = Problems()
    common = InputOptions(dist=shared.get("dist"))
    with problems.at():
        common = parse_options(InputOptions, shared, place)
    with problems.at(place), as_input_error("its distribution failed"):
        if common.dist is not None:
            distribution, objection = _distribution(common.dist, own, context)
            if objection and common.per_year:
                context.warn(f"{name} is drawn anew each year, but {objection}")
        elif column is not None and not own:
            distribution = observed(column)
        else:
            raise InputError('it has no dist. Add one, such as dist = "normal".')
        joint = None
        if isinstance(distribution, JointColumn):
            joint = replace(distribution, column=distribution.column or name)
            distribution = marginal(joint)
        discrete = _is_discrete(distribution) and common.dist is not None
        persistence = {"persistence": common.persistence} if common.persistence else {}
        result = Input(
            name=name,
            central=_central(distribution, common.central),
            discrete=discrete,
            spec={"dist": common.dist, **own, **persistence} if common.dist is not None else {},
            _distribution=distribution,
            _column=joint,
            _central_is_stated=common.central is not None,
            **common.model_dump(exclude={"dist", "central"}),
        )
        if persistence and not common.per_year:
            raise InputError(
                "persistence ties one year's value to the next, and this input has one value for "
                "the whole life. Add per_year = true, or remove persistence."
            )
        if persistence and result.labels:
            raise InputError(
                "persistence needs numbers, and labels have no order. Use a discrete input."
            )
    problems.raise_any()
    return result


def observed(column: Column) -> Atoms:
    values, counts = np.unique(column, return_counts=True)
    return Atoms(values, counts.tolist())


def family_named(dist: Any) -> Any:
    """Return the built-in or plugin's class of distribution that has this name, if any."""
    if not isinstance(dist, str):
        return None
    if dist not in FAMILIES and dist in installed().names("distribution"):
        return installed().find("distribution", dist).load()
    return BUILT_IN.get(dist)


def _own_options(dist: Any) -> type[Options]:
    return options_class(family, Options) if (family := family_named(dist)) else Options


def _distribution(dist: Any, keys: dict[str, Any], context: Context) -> tuple[Any, str]:
    """Return the distribution, and what speaks against drawing it for each year."""
    family, options = family_named(dist), _own_options(dist)
    in_scipy = _scipy_family(dist) if isinstance(dist, str) and family is None else None
    # A family may have limits of its own, which do not truncate it.
    own = _scipy_keys(in_scipy) if in_scipy else options.model_fields
    cuts = {key: keys[key] for key in _Limits.model_fields if key in keys and key not in own}
    keys = {key: value for key, value in keys.items() if key not in cuts}
    objection = ""
    if family:
        maker = family(parse_options(options, keys))
        distribution, objection = maker.build(context), maker.per_year_warning
        if not (hasattr(distribution, "ppf") or isinstance(distribution, JointColumn)):
            raise InputError(
                f"{family.__name__}.build must return a frozen scipy.stats distribution, or "
                "another object that has a method ppf."
            )
    elif in_scipy:
        distribution = _frozen(in_scipy, keys)
    elif hasattr(dist, "ppf") and not keys:
        distribution = dist
    elif _is_pair(dist) and not keys and not cuts:
        raise InputError(_about_pair(*dist))
    elif hasattr(dist, "icdf"):
        raise InputError(
            "give one of scipy's frozen distributions, which are written in lower case, such as "
            "scipy.stats.norm(1800, 70)."
        )
    else:
        raise InputError(
            'write a table like { dist = "normal", mean = 1, sd = 0.1 }, a number for a constant, '
            "or in Python a frozen scipy.stats distribution."
        )
    if isinstance(distribution, JointColumn):
        if cuts:
            raise InputError(
                "low and high cannot cut one column of a joint table. Remove the unwanted rows."
            )
        return distribution, objection
    probe = np.asarray(distribution.ppf(np.array([0.01, 0.5, 0.99])))
    if probe.shape != (3,) or (probe.dtype != object and not np.isfinite(probe).all()):
        raise InputError("these parameters give no distribution. Check their ranges.")
    return _truncated(
        distribution, parse_options(_Limits, cuts)
    ) if cuts else distribution, objection


def _about_pair(first: float, second: float) -> str:
    a, b = as_written(first), as_written(second)
    if first >= second:
        return (
            f"two numbers are the bounds of a range, and {a} is not below {b}. For a mean and a "
            f'standard deviation, write {{ dist = "normal", mean = {a}, sd = {b} }}, or in Python '
            f"scipy.stats.norm({a}, {b})."
        )
    return (
        f'[{a}, {b}] could be a range or two values. For a range, write {{ dist = "uniform", '
        f"low = {a}, high = {b} }}, or in Python the tuple ({a}, {b}). For two values, write "
        f'{{ dist = "discrete", values = [{a}, {b}] }}.'
    )


def _scipy_keys(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", "scale"] if hasattr(family, "pdf") else [*shapes, "loc"]


def _scipy_family(dist: str) -> Any:
    import scipy.stats

    kinds = (scipy.stats.rv_continuous, scipy.stats.rv_discrete)
    known = {name: item for name, item in vars(scipy.stats).items() if isinstance(item, kinds)}
    family = known.get(dist.removeprefix("scipy.stats."))
    if family is None:
        ours = [*BUILT_IN, *installed().names("distribution")]
        hint = suggest(dist, ours) + installed().load_failures
        raise InputError(f"there is no distribution {dist!r}. {hint}")
    return family


def _frozen(family: Any, keys: dict[str, Any]) -> Any:
    allowed = _scipy_keys(family)
    if not set(allowed) - {"loc", "scale"} <= set(keys) <= set(allowed):
        raise InputError(
            f"scipy's {family.name} takes {', '.join(allowed)}; it has {', '.join(keys) or 'none'}."
        )
    for key, value in keys.items():
        if isinstance(value, bool) or not (is_number(value) or isinstance(value, float)):
            raise InputError(f"{key} must be a number, not {as_written(value)}.")
    return family(**{key: float(value) for key, value in keys.items()})


def _is_discrete(distribution: Any) -> bool:
    inner = distribution.whole if isinstance(distribution, _Truncated) else distribution
    return isinstance(inner, Atoms) or hasattr(inner, "pmf")


@dataclass(frozen=True)
class _Truncated:
    whole: Any
    start: float
    stop: float
    low: float
    high: float

    def ppf(self, unit: Floats) -> Any:
        # Rounding can reach 1, which an open upper end would map to infinity.
        values = self.whole.ppf(
            np.minimum(self.start + unit * (self.stop - self.start), 1 - 2**-53)
        )
        return np.clip(values, self.low, self.high)


def _truncated(whole: Any, limits: _Limits) -> Any:
    low = -math.inf if limits.low is None else limits.low
    high = math.inf if limits.high is None else limits.high
    if isinstance(whole, Atoms):
        if whole.values.dtype == object:
            raise InputError("labels have no order. Remove low and high.")
        inside = (whole.values >= low) & (whole.values <= high)
        if inside.any():
            return Atoms(whole.values[inside], whole.shares[inside].tolist())
    else:
        if _is_discrete(whole):
            low, high = float(np.ceil(low)), float(np.floor(high))
        start = _cdf(whole, low - 1 if _is_discrete(whole) else low)
        stop = _cdf(whole, high)
        if stop - start > 1e-6:
            return _Truncated(whole, start, stop, low, high)
    raise InputError(
        f"almost none of the distribution lies between low ({low:g}) and high ({high:g}). "
        "Check their order and units."
    )


def _cdf(distribution: Any, value: float) -> float:
    if math.isinf(value):
        return float(value > 0)
    if hasattr(distribution, "cdf"):
        return float(distribution.cdf(value))
    below, above = 0.0, 1.0
    for _ in range(52):
        middle = (below + above) / 2
        inside = distribution.ppf(np.array([middle]))[0] <= value
        below, above = (middle, above) if inside else (below, middle)
    return below


def _central(distribution: Any, stated: float | str | None) -> float | str:
    if isinstance(distribution, Atoms) and distribution.values.dtype == object:
        labels = distribution.values.tolist()
        if stated is not None and stated not in labels:
            raise InputError(
                f"central {as_written(stated)} is no label. {suggest(str(stated), labels)}"
            )
        return str(labels[np.argmax(distribution.shares)] if stated is None else stated)
    least, median, most = distribution.ppf(np.array([1e-15, 0.5, 1 - 1e-15]))
    if stated is None:
        return float(median)
    slack = 1e-9 * (most - least)
    if isinstance(stated, str) or not least - slack <= stated <= most + slack:
        raise InputError(
            f"central ({as_written(stated)}) must be a number that the distribution reaches, "
            f"from {least:g} to {most:g}."
        )
    return stated
