"""Rank correlations: checking them, and the Gaussian copula that gives most of them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError, Problems, listed, suggest
from sunodds._base.options import Options
from sunodds._inputs.input import Input
from sunodds._inputs.tail_copulas import TailCopula, with_spearman
from sunodds._inputs.ties import with_copula

Pairs = dict[tuple[str, str], float]

# Ties of up to this probability weaken a rank correlation by less than 0.005.
_MOST_TIED = 0.07


class CorrelationOptions(Options):
    between: list[str] = Field(min_length=2)
    """The names of two or more inputs. Every pair of them gets this correlation."""
    rank: float | None = Field(None, ge=-1, le=1)
    """Spearman's rank correlation."""
    kendall: float | None = Field(None, ge=-1, le=1)
    """Kendall's τ, in place of rank."""
    copula: Literal["gaussian", "student", "clayton"] = "gaussian"
    """Use "student" if the inputs tend to be extreme together, both high and low, and "clayton"
    if they do so on one side only."""
    df: float | None = Field(None, ge=1, le=1000)
    """For "student": the degrees of freedom, by default 4. Fewer give more joint extremes."""
    tail: Literal["low", "high"] | None = None
    """For "clayton": whether the "low" values come together, as by default, or the "high" ones."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if (self.rank is None) == (self.kendall is None):
            raise ValueError("give either rank or kendall, such as rank = 0.6")
        for key, family in (("df", "student"), ("tail", "clayton")):
            if getattr(self, key) is not None and self.copula != family:
                raise ValueError(f'{key} belongs to copula = "{family}". Add that, or remove {key}')
        return self

    @property
    def gaussian_rank(self) -> float:
        """Spearman's correlation under the Gaussian copula."""
        if self.rank is not None:
            return self.rank
        normal = math.sin(math.pi * (self.kendall or 0) / 2)
        return round(6 / math.pi * math.asin(normal / 2), 14)


def with_tail_copulas(
    entries: Sequence[CorrelationOptions], inputs: Mapping[str, Input]
) -> dict[str, Input]:
    """Return the inputs, tied by the entries that ask for a Student or a Clayton copula."""
    tied, problems = dict(inputs), Problems()
    for index, entry in enumerate(entries):
        if entry.copula != "gaussian":
            with problems.at(f"correlations.{index}"):
                _check_members(entry.between, tied)
                members = tuple(name for name in inputs if name in entry.between)
                for name in members:
                    _check_for_tails(inputs[name], entry.copula)
                unsized = TailCopula(
                    members=members,
                    family=entry.copula,
                    kendall=entry.kendall or 0.0,
                    df=entry.df or 4.0,
                    tail=entry.tail or "low",
                )
                tied = with_copula(tied, _sized(unsized, entry.rank))
    problems.raise_any()
    return tied


def _check_for_tails(item: Input, family: str) -> None:
    if item.persistence:
        raise InputError(
            f"the {family} copula would change the persistence of {item.name}. Remove one of them."
        )
    if item.discrete:
        counts = np.unique(item.ppf((np.arange(1000) + 0.5) / 1000), return_counts=True)[1]
        if counts.max() > 1000 * _MOST_TIED:
            raise InputError(
                f"{item.name} has so few values that ties would weaken the {family} copula. Remove "
                'copula, or list the combinations in a table for dist = "joint".'
            )


def _sized(copula: TailCopula, rank: float | None) -> TailCopula:
    """Check the copula's strength, which is its own `kendall` unless `rank` is given."""
    stated = copula.kendall if rank is None else rank
    if abs(stated) == 1:
        raise InputError("inputs that move exactly as one need no copula. Remove it.")
    if copula.family == "clayton" and stated <= 0:
        raise InputError(
            'the clayton copula takes a correlation above 0. For another, use copula = "student".'
        )
    copula = copula if rank is None else with_spearman(copula, rank)
    if math.sin(math.pi * copula.kendall / 2) * (len(copula.members) - 1) <= -1 + 1e-13:
        raise InputError(
            f"{len(copula.members)} inputs cannot all be opposed this strongly. Ask for less."
        )
    return copula


def correlated_pairs(entries: Sequence[CorrelationOptions], inputs: Mapping[str, Input]) -> Pairs:
    """Return the rank correlation that each pair of columns of the unit cube needs."""
    problems = Problems()
    stated: Pairs = {}
    pairs: Pairs = {}
    for index, entry in enumerate(entries):
        if entry.copula != "gaussian":
            continue
        rank = entry.gaussian_rank
        with problems.at(f"correlations.{index}"):
            _check_members(entry.between, inputs)
            for first, second in itertools.combinations(sorted(entry.between), 2):
                if stated.setdefault((first, second), rank) != rank:
                    raise InputError(f"{first} and {second} have two correlations. Keep one.")
                if rank:
                    pairs[first, second] = _allow_for_ties(inputs[first], inputs[second], rank)
    problems.raise_any()
    _check_possible(pairs)
    return pairs


def _check_members(names: list[str], inputs: Mapping[str, Input]) -> None:
    for name in names:
        if name not in inputs:
            raise InputError(f"{name} is not an uncertain input. {suggest(name, inputs)}")
        if joint := inputs[name].joint:
            others = [n for n, item in inputs.items() if item.joint == joint and n != name]
            raise InputError(
                f"{name} is drawn together with {listed(others, 3)}, and can have no further "
                "correlation. Put all these inputs in one joint table, or under one copula."
            )
        if inputs[name].labels:
            raise InputError(f"the labels of {name} have no ranks. Use a discrete input.")
        if names.count(name) > 1:
            raise InputError(f"{name} is listed twice. Name different inputs.")
    if len({inputs[name].per_year for name in names}) > 1:
        raise InputError(
            f"of {', '.join(names)}, some are per_year and some hold for the whole life. Correlate "
            "inputs of one kind, or let a formula tie them."
        )
    if len({inputs[name].persistence for name in names}) > 1:
        raise InputError(
            f"{', '.join(names)} differ in persistence, which would weaken their correlation. "
            "Give them the same persistence, or let a formula tie them."
        )


def _allow_for_ties(first: Input, second: Input, rank: float) -> float:
    """Ties weaken a rank correlation, so a discrete input needs a stronger one in the cube."""
    if not (first.discrete or second.discrete):
        return rank
    from scipy import optimize, stats

    points = stats.qmc.Sobol(2, seed=0).random(2**13)
    first_ranks = stats.rankdata(first.ppf(points[:, 0]))

    def reached(in_cube: float) -> float:
        tied = copula(points, np.array([[1, in_cube], [in_cube, 1]]))[:, 1]
        with np.errstate(invalid="ignore", divide="ignore"):
            found = np.corrcoef(first_ranks, stats.rankdata(second.ppf(tied)))[0, 1]
        return float(np.nan_to_num(found))

    end = float(np.sign(rank))
    most = reached(end)
    if abs(rank) > abs(most) + 0.005:
        raise InputError(
            f"repeated values keep the rank correlation of {first.name} and {second.name} within "
            f"{most:.2f}. Ask for less than {rank:g}."
        )
    if abs(rank) >= abs(most):
        return end
    return float(optimize.brentq(lambda value: reached(value) - rank, -end, end, xtol=1e-4))


def score_persistence(item: Input) -> float:
    """Return the correlation of normal scores that gives an input its persistence."""
    if not item.discrete:
        return item.persistence
    try:
        return float(2 * np.sin(np.pi * _allow_for_ties(item, item, item.persistence) / 6))
    except InputError:
        raise InputError(
            f"the values of {item.name} cannot have a persistence of {item.persistence:g}. Choose "
            "one nearer to 0."
        ) from None


def pair_matrix(pairs: Pairs, names: Sequence[str]) -> Floats:
    position = {name: index for index, name in enumerate(names)}
    matrix = np.eye(len(names))
    for (first, second), rank in pairs.items():
        if first in position and second in position:
            matrix[position[first], position[second]] = rank
            matrix[position[second], position[first]] = rank
    return matrix


def _check_possible(pairs: Pairs) -> None:
    def impossible(names: list[str]) -> bool:
        return bool(names) and bool(np.linalg.eigvalsh(pair_matrix(pairs, names))[0] < -1e-9)

    names = sorted({name for pair in pairs for name in pair})
    if not impossible(names):
        return
    for name in list(names):
        rest = [other for other in names if other != name]
        if impossible(rest):
            names = rest
    raise InputError(
        f"correlations: those among {', '.join(names)} cannot all hold at once. A pair that is "
        "not listed counts as 0: state it too, or weaken the others."
    )


def normal_correlation(rank: Floats) -> Floats:
    """Return the correlation of normal scores that gives these rank correlations.

    For normal variables, Pearson's correlation is 2 sin(π ρ / 6), where ρ is Spearman's.
    """
    values, vectors = np.linalg.eigh(2 * np.sin(np.pi * rank / 6))
    # At the edge of what is possible, the conversion can leave a slightly negative eigenvalue.
    matrix = (vectors * np.maximum(values, 1e-12)) @ vectors.T
    scale = np.sqrt(np.diag(matrix))
    return np.asarray(matrix / np.outer(scale, scale))


def copula(unit: Floats, rank: Floats) -> Floats:
    """Give independent uniform columns these rank correlations, each row on its own."""
    involved = np.flatnonzero((rank != 0).sum(axis=0) > 1)
    result = unit.copy()
    if involved.size:
        factor = np.linalg.cholesky(normal_correlation(rank[np.ix_(involved, involved)]))
        scores = special.ndtri(np.clip(unit[:, involved], 1e-16, 1 - 1e-16))
        # Unlike a matrix product, this rounds a row the same way however many rows there are.
        mixed = sum(scores[:, [k]] * factor[:, k] for k in range(involved.size))
        result[:, involved] = special.ndtr(mixed)
    return result
