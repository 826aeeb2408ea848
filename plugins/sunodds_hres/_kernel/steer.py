"""The passes that carry out a program's plan or the price-aware rule, in the way of `dispatch`.

Both come as a table of `records.STEERING` for each step. Four are states of charge:

fill_to, keep_to
    Imports and fuel charge the battery up to the first. It displaces them down to the second.
store_to, sell_to
    A surplus charges it up to the first before any is exported. It exports down to the second.

The others are in kW:

most_bought, most_sold
    The import that the battery holds for a demand charge's sake, and the limit on exports.
start_above
    The import at which generators start; negative if they run for export.
least_flow, most_dc_pv
    Renewables are curtailed until the import, less the export, reaches the first, and PV on the DC
    side is down to the second. That pays at negative prices.

The rule leaves out the last three. Whatever the table says, the battery gives all that it can
before load is lost, and takes what would be spilled.
"""

from typing import Any

from sunodds_hres._kernel import reserve
from sunodds_hres._kernel.dispatch import clip, flow_to_soc, greater, lesser
from sunodds_hres._kernel.jit import inner, subroutine
from sunodds_hres._kernel.records import FIRST_STEERING, GRID, LANES, STEERING, TURBINES

_PLAN_FIELDS = len(STEERING)


@subroutine
def note_demand(s: Any) -> None:
    """Keep the step's load, before renewables are taken off it."""
    for i in range(LANES):
        s.demand[i] = s.deficit[i]


@subroutine
def _read_step(s: Any, fields: Any, table: Any, step: int) -> None:
    """Copy a step of `table`, which is [step, field, lane] and may have one lane for all."""
    stride = 1 if table.shape[2] > 1 else 0
    for field in range(table.shape[1]):
        for i in range(LANES):
            fields[FIRST_STEERING + field, i] = table[step, field, i * stride]
    for i in range(LANES):
        s.export_limit[i] = s.most_sold[i] * s.share[i]


@subroutine
def _curtail_dc_pv(s: Any, grid: Any) -> None:
    """Spill PV on the DC side as planned, as far as the grid can serve the load without it."""
    for i in range(LANES):
        needed = (s.deficit[i] - s.import_limit[i] * grid.up[i]) * s.to_dc[i]
        unwanted = greater(s.dc_pv[i] - greater(s.most_dc_pv[i] * s.share[i], needed), 0.0)
        unwanted = unwanted if grid.up[i] > 0 else 0.0
        s.dc_pv[i] -= unwanted
        s.spill[i] += unwanted


@subroutine
def _bound_battery_flow(s: Any, grid: Any) -> None:
    """Turn the four states of charge into the least and the most that the battery is to give."""
    for i in range(LANES):
        soc = s.stored[i] / greater(s.capacity[i], 1e-300)
        floor = s.reserve_soc[i] * grid.up[i]
        most = flow_to_soc(s, i, greater(clip(soc, s.fill_to[i], s.keep_to[i]), floor))
        least = flow_to_soc(s, i, greater(clip(soc, s.store_to[i], s.sell_to[i]), floor))
        # An export that pays goes ahead even where the load is better served by imports.
        s.gives_most[i], s.gives_least[i] = greater(most, least), least


@subroutine
def _follow_plan(s: Any, grid: Any) -> None:
    """Curtail renewables on the AC side as planned, and set what the generators must cover."""
    for i in range(LANES):
        wanted = lesser(s.least_flow[i] * s.share[i], s.import_limit[i] * grid.up[i])
        unwanted = clip(wanted + s.gives_least[i] - s.deficit[i], 0.0, s.demand[i] - s.deficit[i])
        unwanted = unwanted if grid.up[i] > 0 else 0.0
        s.spill[i] += unwanted
        s.deficit[i] += unwanted
        s.offer[i] = s.gives_most[i]
        s.import_cap[i] = lesser(s.start_above[i] * s.share[i], s.import_limit[i])


@subroutine
def _plan_grid_flow(s: Any, grid: Any) -> None:
    """Set `via_grid` to what the battery's bounds leave, as far as the grid can take that."""
    for i in range(LANES):
        left = s.deficit[i] - clip(s.deficit[i], s.gives_least[i], s.gives_most[i])
        imports = lesser(s.most_bought[i] * s.share[i], s.import_limit[i] * grid.up[i])
        s.via_grid[i] = clip(left, -s.export_limit[i] * grid.up[i], imports)


@inner
def before_battery(s: Any, fields: Any, grid: Any, table: Any, step: int) -> None:
    """Read the step's steering, once its load and renewables are known."""
    if len(table):
        _read_step(s, fields, table, step)
    if table.shape[1] == _PLAN_FIELDS:
        _curtail_dc_pv(s, grid)


@inner
def before_generators(setup: Any, s: Any, groups: Any, table: Any) -> None:
    """Work out what is wanted of the generators, once the battery's limits are known."""
    grid = groups[GRID]
    if setup.reserves:
        reserve.require(s, groups[TURBINES], grid, setup.wind)
    if len(table):
        _bound_battery_flow(s, grid)
    if table.shape[1] == _PLAN_FIELDS:
        _follow_plan(s, grid)


@inner
def after_generators(setup: Any, s: Any, grid: Any, table: Any) -> None:
    """Share what the generators leave between battery and grid."""
    if setup.reserves:
        reserve.count_shortfall(s)
    if len(table):
        _plan_grid_flow(s, grid)
