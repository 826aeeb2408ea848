"""Reads the parts of a study in turn, gathering every problem, whatever its rows come from."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from sunodds._base.arrays import columns_of
from sunodds._base.errors import InputError, Problems, errors_at
from sunodds._base.options import parse_options, percent, wrong_keys
from sunodds._contracts.component import Context
from sunodds._contracts.sampler import Sampler
from sunodds._files.locator import Locator
from sunodds._files.logo import read_logo
from sunodds._inputs.build import as_entry, build_input
from sunodds._inputs.correlations import correlated_pairs, with_tail_copulas
from sunodds._inputs.input import Input
from sunodds._inputs.per_cent import as_numbers, is_percentage
from sunodds._inputs.space import InputSpace
from sunodds._inputs.ties import restore_ties, with_blocks
from sunodds._study.agreement import Offer
from sunodds._study.blocks import as_block, build_component
from sunodds._study.chains import build_chains
from sunodds._study.doubts import doubtful_study
from sunodds._study.given_table import GivenTable
from sunodds._study.ground_inputs import add_ground_inputs
from sunodds._study.keys import RESERVED, SamplerKeys, StudyOptions
from sunodds._study.link import Link
from sunodds._study.plan import Plan, RowSource
from sunodds._study.ranges import check_ranges
from sunodds._study.record_inputs import YEAR, add_record_inputs, common_years
from sunodds._study.requests import Request
from sunodds._study.scenarios import constant, read_scenarios
from sunodds._study.wiring import Scenario, check_wiring, links_of, unused


class Draft:
    """A study while it is being read. `drawn_rows` or `given_rows` takes it to a plan.

    Attributes
    ----------
    table
        The given table that holds the inputs' values, if they are not drawn.
    ties
        How the inputs of a returned design were tied when it was drawn.
    uncertain
        The names of the inputs as written, whether or not they could be built.
    """

    def __init__(self, config: Mapping[str, Any], folder: Path, last: Collection[str] = ()) -> None:
        """The inputs named in `last` take the last columns of the unit cube."""
        self.config, self._last = config, last
        self.locator = Locator(folder)
        self.warnings: list[str] = []
        self.context = Context(_locator=self.locator, _warnings=self.warnings)
        self.problems = Problems()
        self.table: GivenTable | None = None
        self.inputs: dict[str, Input] = {}
        self.ties: Mapping[str, Mapping[str, Any]] = {}
        self.uncertain: list[str] = []
        self.constants: dict[str, float | str] = {}
        self.scenarios: list[Scenario] = []
        self.requests: list[Request] = []
        self.options = self._read_top_level()
        self._request(self.options.analyses or [])
        if self.options.report.logo:
            with self.problems.at("report.logo"):
                read_logo(self.options.report.logo, folder)
        self.sampler: Sampler[Any] | None = None
        with self.problems.at():
            block = as_block(self.options.sampler or {})
            self.sampler = build_component("sampler", block, SamplerKeys, "sampler")[0]

    @property
    def links(self) -> list[Link]:
        return links_of(self.scenarios)

    @property
    def names(self) -> list[str]:
        """What the first model may read, beside constants."""
        columns = self.table.columns if self.table else ()
        return list(dict.fromkeys([*self.uncertain, *columns, *self.inputs]))

    def _read_top_level(self) -> StudyOptions:
        faulty = wrong_keys(StudyOptions, self.config)
        with self.problems.at():
            return parse_options(StudyOptions, self.config)
        if faulty & {"inputs", "models", "scenarios", "input", "model"}:
            self.problems.raise_any()
        # Going on without the faulty keys lets the user see the other errors too.
        return parse_options(
            StudyOptions, {k: v for k, v in self.config.items() if k not in faulty}
        )

    def read_inputs(self) -> None:
        for name, written in self.options.inputs.items():
            with self.problems.at():
                _check_name(name, f"inputs.{name}")
                if isinstance(written, Real) or is_percentage(written):
                    if self.table:
                        self.table.check_constant(name)
                    with errors_at(f"inputs.{name}"):
                        number = percent(written)
                    self.constants[name] = constant(number, f"inputs.{name}")
                else:
                    self.uncertain.append(name)
                    self.add_input(name, as_entry(written))
        with self.problems.at():
            self.inputs = with_blocks(self.inputs)

    def add_input(self, name: str, entry: Mapping[str, Any]) -> None:
        column = None
        with errors_at(f"inputs.{name}"):
            entry = as_numbers(name, entry, self.context.warn)
        if self.table:
            entry = {**entry, "unit": self.table.unit_of(name, entry.get("unit", ""))}
            with self.problems.at(f"inputs.{name}"):
                column = self.table.complete(name)
        if column is not None or not self.table:
            self.inputs[name] = build_input(name, entry, self.context, column)

    def read_models(self) -> None:
        alternatives = read_scenarios(self.options.scenarios)
        for alternative in alternatives:
            for name in alternative.constants:
                _check_name(name, f"scenarios.{alternative.name}.{name}")
        self.scenarios = build_chains(
            self.options,
            alternatives,
            self.constants,
            self.names,
            self._offers(),
            self.inputs,
            self.locator.folder,
        )

    def _offers(self) -> dict[str, Offer]:
        offers = self.table.offers() if self.table else {}
        for name, item in self.inputs.items():
            if item.unit or name not in offers:
                offers[name] = Offer.of_value(item.unit, item.central)
        for name, value in self.constants.items():
            unit = "fraction" if is_percentage(self.options.inputs[name]) else ""
            offers[name] = Offer.of_value(unit, value)
        return offers

    def add_model_inputs(self) -> None:
        """Add the inputs that models bring along, such as the year of a weather record."""
        added: dict[str, Mapping[str, Any]] = {}
        common = common_years(self)
        for link in self.links:
            for name, own in link.declaration.inputs.items():
                if link.context.feeds(name):
                    continue
                entry = {**own, **common} if name == YEAR else own
                if name not in added:
                    self.add_input(name, entry)
                elif any(added[name].get(k) != entry.get(k) for k in ("values", "sd", "per_year")):
                    raise InputError(
                        f"{link.name}: it draws {name} from other values than an earlier model "
                        "does. Give both the same ones."
                    )
                added[name] = entry
        add_record_inputs(self)
        add_ground_inputs(self)

    def names_read(self) -> set[str]:
        names = self.names
        return {
            name
            for each in self.scenarios
            for link in each.links
            for name in link.reads([*names, *each.constants])
        }

    def check_usage(self, exempt: Collection[str] = ()) -> None:
        """Note each input or constant that no model reads, and each name that nothing gives."""
        places = {
            name: f"scenarios.{each.name}.{name}"
            for each in self.scenarios
            for name in each.constants
        }
        places |= {name: f"inputs.{name}" for name in [*self.uncertain, *self.constants]}
        used = self.names_read().union(exempt)
        for name, place in places.items():
            if name not in used:
                self.problems.add(unused(place, name, self.scenarios))
        with self.problems.at():
            check_wiring(self.scenarios, self.names)

    def space(self) -> InputSpace:
        pairs = {}
        if self.inputs.keys() >= set(self.uncertain):
            with self.problems.at():
                self.inputs = with_tail_copulas(self.options.correlations, self.inputs)
                pairs = correlated_pairs(self.options.correlations, self.inputs)
            if self.table:
                self.inputs = restore_ties(self.inputs, self.ties, self.table.columns)
        order = sorted(self.inputs, key=lambda name: name in self._last)
        return InputSpace({name: self.inputs[name] for name in order}, self.options.years, pairs)

    def finish(self, space: InputSpace, source: RowSource) -> Plan:
        """Make the checks that need the rows, and return the plan or raise all problems."""
        for link in self.links:
            link.block_streams = source.design.streams
            for wiring in filter(None, [link.record, link.ground]):
                # A given table may hold further columns that the models read.
                first = {name: column[: space.years] for name, column in source.rows.items()}
                wiring.central = first | columns_of(space.central_rows())
            if link.record:
                link.record.scenarios = self.scenarios
                link.record.sample = {k: c[: 32 * space.years] for k, c in source.rows.items()}
        if self.options.analyses is None:
            of_models = [name for link in self.links for name in link.declaration.analyses]
            # A model's usual analyses take the runs as fair draws.
            of_models = [] if source.design.is_adaptive else of_models
            self._request(
                [*dict.fromkeys([*source.analyses[:1], *of_models, *source.analyses[1:]])]
            )
        with self.problems.at():
            check_ranges(self.scenarios, space, source.rows)
        self.problems.raise_any()
        self.warnings += doubtful_study(self.scenarios, self.inputs, source.rows)
        return Plan(
            config=self.config,
            options=self.options,
            locator=self.locator,
            space=space,
            names=self.names,
            scenarios=self.scenarios,
            requests=self.requests,
            source=source,
            notes=self.warnings,
        )

    def _request(self, blocks: Sequence[Any]) -> None:
        for index, block in enumerate(blocks):
            with self.problems.at():
                request = Request.of(block, f"analyses.{index}")
                if any(other.name == request.name for other in self.requests):
                    raise InputError(
                        f"analyses.{index}: two analyses are called {request.name}. "
                        'Give one a name = "...".'
                    )
                self.requests.append(request)


def _check_name(name: str, place: str) -> None:
    if name in RESERVED or not name.strip():
        raise InputError(f"{place}: the name is empty or reserved ({', '.join(RESERVED)}).")
