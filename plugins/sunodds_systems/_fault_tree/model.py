"""The `fault_tree` model."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from sunodds import (
    Batch,
    Declaration,
    InputError,
    Model,
    ModelContext,
    Options,
    Output,
    Parameter,
    listed,
    suggest,
)
from sunodds_systems._common import Floats, NumberOrFormula, rows_in_a_batch
from sunodds_systems._fault_tree.diagram import build
from sunodds_systems._fault_tree.logic import Gate, read_tree

_PARAMETERS = {
    "probability": Parameter("probability of the event", low=0, high=1),
    "mtbf_h": Parameter("mean running time between failures", "h", low=0),
    "mdt_h": Parameter("mean down time of a failure", "h", low=0),
    "beta": Parameter("share of each event's probability due to the common cause", low=0, high=1),
}
_OUTPUTS = {
    "top_probability": Output("Probability of the top event", low=0, high=1, better="lower"),
    "availability": Output("Probability of no top event", low=0, high=1, detail=True),
}


class RepairedOptions(Options):
    """A part that is down for MDT / (MTBF + MDT) of the time."""

    mtbf_h: float | str
    """Mean running time between failures; a number or a formula."""
    mdt_h: float | str
    """Mean down time of one failure."""


class CommonCauseOptions(Options):
    """Events that one cause can bring about together, by the beta-factor model."""

    events: list[str] = Field(min_length=2)
    """The events that the cause brings about together."""
    beta: float | str
    """The share of each event's probability that is due to the common cause; a number or a
    formula. If the probabilities differ, it is a share of the smallest."""


class FaultTreeOptions(Options):
    """The options of the `fault_tree` model."""

    top: str
    """The condition under which the system fails. Join events and gates with `and`, `or` and
    `at_least(k, ...)`."""
    events: dict[str, NumberOrFormula | RepairedOptions] = Field(min_length=1)
    """Each basic event by name: its probability as a number or a formula, or mtbf_h and mdt_h."""
    gates: dict[str, str] = Field(default_factory=dict)
    """Named parts of the tree, written like top."""
    common_causes: dict[str, CommonCauseOptions] = Field(default_factory=dict)
    """Each common-cause group by name."""


class FaultTreeModel(Model[FaultTreeOptions]):
    """The exact probability of a fault tree's top event, with repeated events and common causes."""

    accounts_for = ("availability",)

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        """List the parameters of an event and of a common-cause group."""
        parameters = {
            f"{'GROUP' if key == 'beta' else 'EVENT'}.{key}": parameter
            for key, parameter in _PARAMETERS.items()
        }
        return Declaration(parameters=parameters, outputs=_OUTPUTS)

    def declare(self, context: ModelContext) -> Declaration:
        """Read the tree, build its diagram, and make each of its numbers a parameter."""
        options, groups = self.options, self.options.common_causes
        if problems := list(self._wrong_names()):
            raise InputError(*problems)
        shared = {
            event: Gate(1, (name, event)) for name, each in groups.items() for event in each.events
        }
        try:
            top, used = read_tree(options.top, options.gates, options.events, shared)
            self.diagram, self.top = build(top)
        except RecursionError:
            raise InputError("top: the gates are nested too deeply. Merge like ones.") from None
        if unused := [name for name in (*options.gates, *options.events) if name not in used]:
            context.warn(
                f"The fault tree's top event does not use {listed(unused)}. Check top and gates."
            )
        numbers = {(name, "beta"): group.beta for name, group in groups.items()}
        for name, event in options.events.items():
            given = event.model_dump() if isinstance(event, Options) else {"probability": event}
            numbers |= {(name, key): value for key, value in given.items()}
        self._outputs = dict(_OUTPUTS)
        if "availability" in context.names | context.accounted_for:
            del self._outputs["availability"]
        return Declaration(
            parameters={f"{name}.{key}": _PARAMETERS[key] for name, key in numbers},
            settings={f"{name}.{key}": value for (name, key), value in numbers.items()},
            outputs=self._outputs,
            batch_size=rows_in_a_batch(len(self.diagram.below(self.top)) // 8 + 1),
            analyses=("fault_tree",),
        )

    def _wrong_names(self) -> Iterator[str]:
        options = self.options
        for name, count in Counter(
            [*options.events, *options.gates, *options.common_causes]
        ).items():
            if count > 1:
                yield f"{name} names more than one event, gate or common-cause group. Rename one."
        members = Counter(event for each in options.common_causes.values() for event in each.events)
        for name, count in members.items():
            if name not in options.events:
                yield f"common_causes: there is no event {name}. {suggest(name, options.events)}"
            elif count > 1:
                yield (
                    f"common_causes: {name} is listed twice, and can be in one group only. Write a "
                    "further common cause as an event, in each gate that it fails."
                )

    def chances(self, batch: Batch) -> list[Floats]:
        """Return the probability of each of the diagram's events, which are all independent."""
        found: dict[str, Floats] = {}
        for name, event in self.options.events.items():
            if isinstance(event, RepairedOptions):
                up, down = batch[f"{name}.mtbf_h"], batch[f"{name}.mdt_h"]
                batch.fail(up + down == 0, f"{name}: mtbf_h and mdt_h are both 0")
                with np.errstate(invalid="ignore"):
                    found[name] = down / (up + down)
            else:
                found[name] = batch[f"{name}.probability"]
        for name, group in self.options.common_causes.items():
            found[name] = batch[f"{name}.beta"] * np.min([found[e] for e in group.events], axis=0)
            found |= {event: found[event] - found[name] for event in group.events}
        return [found[name] for name in self.diagram.events]

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike]:
        """Return each row's probability of the top event."""
        top = np.minimum(self.diagram.probability(self.top, self.chances(batch)), 1)
        found = {"top_probability": top, "availability": 1 - top}
        return {name: found[name] for name in self._outputs}
