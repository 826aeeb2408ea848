"""Sparse polynomial chaos: forward selection among products of orthonormal polynomials."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from sunodds_surrogate._fit import Fit
from sunodds_surrogate._variables import Floats, Variables

Term = tuple[tuple[int, int], ...]
"""The (coordinate, degree) of each factor."""

_MOST_DEGREE = 12
_MOST_FACTORS = 4
_MOST_CANDIDATES = 2000
_MOST_TERMS = 150
_ROUNDING = 1e-24


class Polynomials:
    """The candidate terms for a set of variables, orthonormal for their distributions."""

    def __init__(self, variables: Variables, runs: int) -> None:
        self._recurrences = [_recurrence(column) for column in variables.population.T]
        degrees = tuple(len(steps) for steps in self._recurrences)
        self._terms, self._prices = _candidates(degrees, min(15 * runs, _MOST_CANDIDATES))
        self._linear = [i for i, term in enumerate(self._terms) if [d for _, d in term] == [1]]

    def matrix(self, points: Floats, terms: Sequence[Term] | None = None) -> Floats:
        """Evaluate terms, by default all candidates."""
        terms = self._terms if terms is None else terms
        powers: dict[int, list[Floats]] = {}
        matrix = np.ones((len(terms), len(points)))
        for row, term in zip(matrix, terms, strict=True):
            for coordinate, degree in term:
                known = powers.setdefault(coordinate, [np.zeros(1), np.ones(1)])
                for center, back, norm in self._recurrences[coordinate][len(known) - 2 : degree]:
                    raised = (points[:, coordinate] - center) * known[-1] - back * known[-2]
                    known.append(raised / norm)
                row *= known[degree + 1]
        return matrix.T

    def fit(self, matrix: Floats, values: Floats) -> Fit:
        """Return the best sparse expansion of the values or of their logarithms."""
        scales = [False, True] if values.min() > 0 else [False]
        starts = [[0], [0, *self._linear]][: 1 + (len(values) >= len(self._linear) + 4)]
        options = []
        for logarithmic, start in itertools.product(scales, starts):
            targets = np.log(values) if logarithmic else values
            slope = values if logarithmic else np.ones(len(values))
            score, chosen = _select(matrix, targets - targets.mean(), slope, self._prices, start)
            options.append((score, logarithmic, chosen, targets))
        score, logarithmic, chosen, targets = min(options, key=lambda option: option[:2])
        design = matrix[:, chosen]
        smoother = np.asarray(np.linalg.pinv(design), dtype=float)
        free = np.maximum(1 - np.einsum("ij,ji->i", design, smoother), 1e-6)
        return Fit(
            method="polynomial",
            basis=functools.partial(self.matrix, terms=[self._terms[i] for i in chosen]),
            smoother=smoother,
            leave_out=lambda given: (given - design @ (smoother @ given)) / free,
            targets=targets,
            score=score,
            logarithmic=logarithmic,
        )


def _recurrence(sample: Floats) -> list[tuple[float, float, float]]:
    """Stieltjes' procedure: the three-term recurrence of a sample's orthonormal polynomials."""
    steps = []
    before, current, back = np.zeros(len(sample)), np.ones(len(sample)), 0.0
    for _ in range(min(len(np.unique(sample)) - 1, _MOST_DEGREE)):
        center = float(sample @ current**2) / len(sample)
        raised = (sample - center) * current - back * before
        norm = math.sqrt(raised @ raised / len(sample))
        if norm < 1e-6:
            break
        steps.append((center, back, norm))
        before, current, back = current, raised / norm, norm
    return steps


@functools.lru_cache(maxsize=16)
def _candidates(degrees: tuple[int, ...], most: int) -> tuple[list[Term], Floats]:
    """List the simplest families of terms, each with the price of picking one of its members.

    The best of m useless terms gains about 2 ln m by chance, so rarer forms must gain more.
    """
    families = sorted(
        (math.comb(len(degrees), factors) * math.comb(degree - 1, factors - 1) * degree**2, *form)
        for form in itertools.product(range(1, _MOST_FACTORS + 1), range(1, _MOST_DEGREE + 1))
        for factors, degree in [form]
        if factors <= min(degree, len(degrees))
    )
    terms: list[Term] = [()]
    prices = [0.0]
    for rivals, factors, degree in families:
        if degree == 1 or len(terms) + rivals // degree**2 <= max(most, 12 * len(degrees)):
            members = list(_family(degrees, factors, degree))
            terms += members
            prices += [max(2 * math.log(rivals) - 2, 0)] * len(members)
    return terms, np.array(prices)


def _family(degrees: tuple[int, ...], factors: int, degree: int) -> Iterator[Term]:
    for cuts in itertools.combinations(range(1, degree), factors - 1):
        powers = [b - a for a, b in itertools.pairwise((0, *cuts, degree))]
        for coordinates in itertools.combinations(range(len(degrees)), factors):
            term = tuple(zip(coordinates, powers, strict=True))
            if all(power <= degrees[coordinate] for coordinate, power in term):
                yield term


def _select(
    matrix: Floats, targets: Floats, slope: Floats, prices: Floats, start: list[int]
) -> tuple[float, list[int]]:
    """Add terms to `start` one by one; return the best score on the way, with its terms."""
    count = len(targets)
    most = max(min(int(0.7 * count), _MOST_TERMS), len(start))
    basis, inverse = np.zeros((most, count)), np.zeros((most, most))
    left = np.einsum("ij,ij->j", matrix, matrix)
    negligible = 1e-9 * left + 1e-12
    residual, free = targets.copy(), np.ones(count)
    overlap, weight = residual @ matrix, slope**2 / count
    floor = _ROUNDING * (targets @ targets) + 1e-300
    chosen: list[int] = []
    best, best_size, paid, spread = math.inf, 1, 0.0, 0.0
    for step in range(most):
        size, unexplained = len(chosen), residual @ residual + floor
        if step < len(start):
            index = start[step]
        else:
            if unexplained < 2 * floor or size > best_size + max(4, best_size // 3):
                break
            gain = overlap**2 / (np.maximum(left, negligible) * unexplained)
            merit = (size - count) * np.log(np.maximum(1 - gain, 1e-12)) - prices
            index = int(np.where(left > negligible, merit, -np.inf).argmax())
            paid += prices[index] / (count - size)
        if left[index] > negligible[index]:
            shared = basis[:size] @ matrix[:, index]
            direction = matrix[:, index] - shared @ basis[:size]
            norm = math.sqrt(direction @ direction)
            basis[size] = direction = direction / norm
            inverse[:size, size] = -(inverse[:size, :size] @ shared) / norm
            inverse[size, size] = 1 / norm
            spread += float(inverse[:, size] @ inverse[:, size])
            residual -= direction * (direction @ residual)
            free -= direction**2
            projection, overlap = np.array([direction, residual]) @ matrix
            left -= projection**2
            chosen.append(index)
        if step >= len(start) - 1:
            # Leave-one-out sees the runs only; the second estimate also sees a term that
            # grows where there is no run, since the terms are orthonormal for the population.
            left_out = weight @ (residual / np.maximum(free, 1e-6)) ** 2
            beyond = weight @ residual**2 * count / max(count - len(chosen), 1) * (1 + spread)
            score = ((left_out + beyond) / 2 + floor * weight.mean()) * math.exp(paid)
            if score < best:
                best, best_size = score, len(chosen)
    return best, chosen[:best_size]
