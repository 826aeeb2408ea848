"""Turns a list of transitions, or a description of units, into states and rates."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from sunodds import Batch, InputError, Parameter, listed, suggest
from sunodds_systems._common import Floats
from sunodds_systems._markov.options import MarkovOptions, UnitOptions

MOST_STATES = 500
RATE = Parameter("rate of the transition", "1/h", low=0)
OF_A_UNIT = {
    "mttf_h": Parameter("mean running time to failure", "h", low=0),
    "mttr_h": Parameter("mean time of a repair", "h", low=0),
    "standby": Parameter("failure rate of a spare, as a share of a running unit's", low=0, high=1),
}


@dataclass(frozen=True)
class States:
    """A chain, which starts in the first of its states.

    Attributes
    ----------
    names, down
        Each state's name, and whether the system is down in it.
    numbers
        The parameters by name, each with its number or formula.
    links
        The transitions, as [0 for from or 1 for to, transition].
    rates
        Gives a batch's rates per hour, as [row, transition].
    """

    names: list[str]
    down: NDArray[np.bool_]
    numbers: dict[str, tuple[Parameter, float | str]]
    links: NDArray[np.intp]
    rates: Callable[[Batch], Floats]

    def matrices(self, rates: Floats) -> Floats:
        """Rearrange rates from [row, transition] to [row, from, to]."""
        found = np.zeros((len(rates), len(self.names), len(self.names)))
        found[:, self.links[0], self.links[1]] = rates
        return found


def from_transitions(options: MarkovOptions) -> States:
    """Return the chain that `transitions` lists; raise InputError for what looks like a slip."""
    pairs = [(source, target) for source, target, _ in options.transitions]
    names = list(dict.fromkeys(state for pair in pairs for state in pair))
    _check_size(len(names), "transitions", "Merge states that behave alike.")
    start = names[0] if options.start is None else options.start
    if problems := list(_slips(pairs, names, start, options.down)):
        raise InputError(*problems)
    names.sort(key=lambda name: name != start)
    numbers = {f"{a} -> {b}": (RATE, rate) for a, b, rate in options.transitions}
    links = np.array([[names.index(state) for state in pair] for pair in pairs]).T
    down = np.array([name in options.down for name in names])
    return States(
        names, down, numbers, links, lambda batch: np.column_stack([batch[key] for key in numbers])
    )


def _slips(
    pairs: list[tuple[str, str]], names: list[str], start: str, down: list[str]
) -> Iterator[str]:
    for option, state in [("start", start), *(("down", state) for state in down)]:
        if state not in names:
            yield f'{option}: no transition has the state "{state}". {suggest(state, names)}'
    if set(names) <= set(down):
        yield "down: it lists every state. Leave out those in which the system works."
    first: dict[tuple[str, str], int] = {}
    for place, pair in enumerate(pairs):
        if pair[0] == pair[1]:
            yield f'transitions.{place}: it leads from "{pair[0]}" to itself. Remove it.'
        elif first.setdefault(pair, place) != place:
            yield (
                f"transitions.{place}: it joins the same states as transitions.{first[pair]}. "
                "Give one transition with the sum of the rates."
            )
    # A misspelt state is one that is never entered, or never left.
    sources, targets = ({pair[end] for pair in pairs} for end in (0, 1))
    if unreached := [f'"{name}"' for name in names if name not in {start, *targets}]:
        yield (
            f"transitions: none leads to {listed(unreached)}. Check the spelling, add one, or "
            "make that state the start."
        )
    if final := [f'"{name}"' for name in names if name not in {*sources, *down}]:
        yield (
            f"transitions: none leaves {listed(final)}, where the system would work for ever. "
            "Check the spelling. If it is meant, add a transition with a rate of 0."
        )


def from_units(units: dict[str, UnitOptions], crews: int | None) -> States:
    """Return the chain whose states count the failed units of each kind."""
    _check_size(
        math.prod(unit.count + 1 for unit in units.values()),
        "units",
        "Give kinds that share no crew a markov model each, and multiply their availabilities.",
    )
    counts = np.array([unit.count for unit in units.values()])
    needed = np.array([unit.needed or unit.count for unit in units.values()])
    failed = np.array(list(product(*(range(count + 1) for count in counts))))
    running = np.minimum(counts - failed, needed)
    spare = counts - failed - running
    repairing = failed
    if crews is not None:
        repairing = np.clip(crews - (failed.cumsum(axis=1) - failed), 0, failed)
    # The two kinds of transition, each by its state and the kind of unit that changes.
    fails, repairs = np.nonzero(running), np.nonzero(repairing)
    strides = np.array([(counts[kind + 1 :] + 1).prod() for kind in range(len(counts))])
    targets = fails[0] + strides[fails[1]], repairs[0] - strides[repairs[1]]
    links = np.array([np.concatenate([fails[0], repairs[0]]), np.concatenate(targets)])

    def rates(batch: Batch) -> Floats:
        mttf, mttr, standby = (
            np.column_stack([batch[f"{name}.{key}"] for name in units]) for key in OF_A_UNIT
        )
        exposed = running[fails] + spare[fails] * standby[:, fails[1]]
        with np.errstate(divide="ignore"):
            return np.hstack(
                [exposed / mttf[:, fails[1]], repairing[repairs] / mttr[:, repairs[1]]]
            )

    numbers: dict[str, tuple[Parameter, float | str]] = {}
    for name, unit in units.items():
        given = unit.model_dump()
        given["standby"] = {"hot": 1.0, "cold": 0.0}.get(given["standby"], unit.standby)
        numbers |= {f"{name}.{key}": (each, given[key]) for key, each in OF_A_UNIT.items()}
    names = [
        ", ".join(f"{name}: {n} failed" for name, n in zip(units, row, strict=True) if n)
        or "none failed"
        for row in failed
    ]
    return States(names, (running < needed).any(axis=1), numbers, links, rates)


def _check_size(states: int, place: str, remedy: str) -> None:
    if states > MOST_STATES:
        raise InputError(
            f"{place}: they make {states:,} states, and {MOST_STATES} is the most. {remedy}"
        )
