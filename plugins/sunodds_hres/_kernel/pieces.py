"""Takes a step in pieces, each from one failure or repair to the next.

Dispatch is proportional to power. A piece that lasts a share of the step therefore moves the same
energy as a whole step in which every power is multiplied by that share, and the passes of
`dispatch` and `generators` serve unchanged. A lane that has finished its step has a share of 0.
"""

import math
from typing import Any

from sunodds_hres._kernel import events
from sunodds_hres._kernel.dispatch import greater, lesser
from sunodds_hres._kernel.jit import inner, subroutine
from sunodds_hres._kernel.records import BATTERY, CONVERTER, FIRST_GENERATOR, LANES
from sunodds_hres._kernel.timing import COUNT_ROWS, HELD_ROWS, LENGTHS, POWER_ROWS


@inner
def _copy_rows(fields: Any, rows: Any, into: Any) -> None:
    for place in range(len(rows)):
        for i in range(LANES):
            into[place, i] = fields[rows[place], i]


@subroutine
def begin_year(timing: Any, fields: Any, groups: Any, seeds: Any, keys: Any, year: int) -> None:
    """Keep the year's powers, and start the clocks if it is the first."""
    _copy_rows(fields, POWER_ROWS, timing.piece[0].powers)
    if year == 0:
        for lane in range(LANES):
            events.start_lane(timing, groups, lane, seeds[lane], keys)


@inner
def begin_step(timing: Any, step: int) -> None:
    """Put all lanes at the start of a step, which is counted from the start of the run."""
    piece = timing.piece[0]
    piece.step = step
    for i in range(LANES):
        piece.end[i] = 0.0
    for number in range(len(timing.fleets)):
        timing.fleets[number].mean_up = 0.0


@subroutine
def scale_powers(timing: Any, s: Any, fields: Any, groups: Any) -> None:
    """Set every power to its rating times `s.share`."""
    piece = timing.piece[0]
    for place in range(len(POWER_ROWS)):
        row = POWER_ROWS[place]
        for i in range(LANES):
            fields[row, i] = piece.powers[place, i] * s.share[i] if s.share[i] > 0 else 0.0
    for number in range(FIRST_GENERATOR, len(groups)):
        group, fleet = groups[number], timing.fleets[number]
        for i in range(LANES):
            group.power[i] = fleet.power[i] * s.share[i]
            group.per_kw[i] = fleet.per_kw[i] / s.share[i] if s.share[i] > 0 else 0.0


@subroutine
def begin_piece(timing: Any, s: Any, fields: Any, groups: Any) -> None:
    """Bring each lane to its next piece, and scale its powers to the length of that."""
    piece = timing.piece[0]
    for i in range(LANES):
        piece.start[i] = piece.end[i]
        if piece.start[i] < 1 and piece.next_change[i] - piece.step <= piece.start[i]:
            events.advance(timing, groups, i)
    for i in range(LANES):
        piece.end[i] = 1.0 if piece.whole_steps else lesser(piece.next_change[i] - piece.step, 1.0)
    for number in range(FIRST_GENERATOR, len(groups)):
        group = groups[number]
        if group.may_not_start and not piece.whole_steps:
            for i in range(LANES):
                if group.start_failure[i] > 0 and piece.start[i] < 1:
                    back = events.first_repair_of_a_start(timing, group, number, i)
                    piece.end[i] = lesser(piece.end[i], back)
    changed = 0
    for i in range(LANES):
        piece.end[i] = greater(piece.end[i], piece.start[i])
        changed += s.share[i] != piece.end[i] - piece.start[i]
        s.share[i] = piece.end[i] - piece.start[i]
        s.fleet_kw[i] = 0.0
    if changed:
        scale_powers(timing, s, fields, groups)
    _copy_rows(fields, HELD_ROWS, piece.held)
    _copy_rows(fields, COUNT_ROWS, piece.counts)
    for row in COUNT_ROWS:
        for i in range(LANES):
            fields[row, i] = 0.0
    for number in range(FIRST_GENERATOR, len(groups)):
        group, fleet = groups[number], timing.fleets[number]
        for i in range(LANES):
            s.fleet_kw[i] += group.up[i] * group.power[i]
            fleet.running_steps[i], group.running_steps[i] = group.running_steps[i], 0.0


@inner
def try_starts(timing: Any, s: Any, group: Any, number: int) -> None:
    """Start or stop a group's units in each lane that is still within its step."""
    for i in range(LANES):
        if s.share[i] > 0 and group.running[i] != group.wanted[i]:
            events.start_units(timing, group, number, i)


@subroutine
def end_piece(timing: Any, s: Any, fields: Any, groups: Any) -> bool:
    """Count the piece by its length. Return whether any lane has more of the step to go."""
    piece, unfinished = timing.piece[0], 0
    for place in range(len(COUNT_ROWS)):
        row = COUNT_ROWS[place]
        for i in range(LANES):
            fields[row, i] = piece.counts[place, i] + fields[row, i] * s.share[i]
    for place in range(len(HELD_ROWS)):
        row = HELD_ROWS[place]
        for i in range(LANES):
            fields[row, i] = fields[row, i] if s.share[i] > 0 else piece.held[place, i]
    for number in range(len(groups)):
        group, fleet = groups[number], timing.fleets[number]
        fleet.mean_up += group.up[0] * s.share[0]
        if number >= FIRST_GENERATOR:
            units = fleet.units_on if group.may_not_start else group.running_steps
            for i in range(LANES):
                group.running_steps[i] = fleet.running_steps[i] + units[i] * s.share[i]
    for i in range(LANES):
        unfinished += piece.end[i] < 1
    return unfinished > 0


@inner
def end_year(timing: Any, s: Any, fields: Any, groups: Any) -> None:
    """Leave the powers as they were found."""
    for i in range(LANES):
        s.share[i] = 1.0
    scale_powers(timing, s, fields, groups)


@inner
def _last_of_the_battery(s: Any, groups: Any, i: int, converter: int) -> tuple[float, float]:
    """Return the share of lane i's piece that its battery carries, and the shortfall after that.

    Dispatch spreads the last of the charge over the piece. A battery with enough power would in
    truth carry the whole load until it is empty.
    """
    given, short = s.max_discharge[i], s.deficit[i]
    limit = s.discharge_limit[i] * groups[BATTERY].up[i]
    if given * s.share[i] <= s.tolerance[i] or given >= limit:
        return 0.0, short
    needed = given + short * s.to_dc[i]
    passes = s.converter_limit[i] * groups[CONVERTER].up[i] if converter else math.inf
    if s.can_give[i] >= passes:
        return 0.0, short
    enough = needed <= limit + s.tolerance[i] and s.can_give[i] + short <= passes + s.tolerance[i]
    return given / needed if enough else 0.0, needed * s.to_ac[i]


@subroutine
def count_losses(timing: Any, s: Any, groups: Any, step: int, converter: int) -> None:
    """Book the remaining deficit as unserved, and time the outages within the piece."""
    piece = timing.piece[0]
    for i in range(LANES):
        if s.share[i] == 0 or s.deficit[i] <= s.tolerance[i]:
            s.deficit[i] = 0.0
            s.outage_steps[i] = 0.0 if s.share[i] > 0 else s.outage_steps[i]
            continue
        carried, shortfall = 0.0, s.deficit[i]
        if not piece.whole_steps:
            carried, shortfall = _last_of_the_battery(s, groups, i, converter)
        lost = s.share[i] * (1 - carried)
        before = 0.0 if carried > 0 else s.outage_steps[i]
        outage = s.outage_steps[i] = before + lost
        s.unserved[i] += s.deficit[i]
        s.lost_steps[i] += lost
        s.events[i] += before == 0
        s.longest[i] = greater(s.longest[i], outage)
        s.peak[i] = greater(s.peak[i], shortfall / s.share[i])
        if before <= piece.long_steps[i] < outage:
            s.long_events[i] += 1
            began = greater(piece.step + piece.end[i] - outage, 0.0)
            s.first_long[i] = lesser(s.first_long[i], began)
        if len(timing.lost):
            timing.lost[step, i] += lost
            for place in range(len(LENGTHS)):
                timing.outages[place, i] += before <= LENGTHS[place] * (1 - 1e-9) < outage
