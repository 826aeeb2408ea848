"""The price-aware rule: states of charge from the day's prices and the last week's load."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES, LOAD, STEERING, SUN, WIND, aligned
from sunodds_hres._program.outlook import Outlook

_WEEK = 7
# Room above the lowest peak, for higher loads to come and for charging when imports are cheap.
_MARGIN = 1.1
# Settles ties between equal prices: buying is put off, so that a surplus finds room, and all else
# is done at once.
_NUDGE = 1e-9


def rule_table(outlook: Outlook) -> Floats:
    """Return the kernel's steering for a year, as [step, field, lane]."""
    from sunodds_hres._kernel.outlook import fill_level

    s, buy, sell, flows = outlook.system, outlook.buy, outlook.sell, outlook.flows
    day, step_h = int(outlook.setup["steps_per_day"]), outlook.setup["step_h"]
    net = flows[LOAD] - flows[SUN] * (s["to_ac"] if outlook.setup["dc_pv"] else 1) - flows[WIND]
    usual, high = _last_week(net, day)
    cap = _import_caps(outlook, net, day)
    afresh = _price_changes(outlook, day)
    # Both turn the price of a kWh on the AC side into that of a stored one, over the step's length.
    taking = s["to_dc"] * s["charge_per_kwh"]
    giving, wear = s["to_ac"] * s["discharge_per_kwh"], s["wear"] * s["discharge_per_kwh"]
    export = np.where(s["export_limit"] > 0, np.maximum(sell, 0), 0)
    uses = np.where(usual > 0, buy, np.inf)
    if not flows[LOAD].any():
        uses = export
    least = ndimage.minimum_filter1d(uses, day, axis=0, mode="wrap", origin=-(day // 2))
    least_use = np.maximum(np.where(np.isfinite(least), least, 0) * giving - wear, 0)
    nudge = _NUDGE / step_h
    worths = {
        "fill_to": buy * taking + nudge,
        "keep_to": buy * giving - wear + nudge,
        "store_to": export * taking - nudge,
        "sell_to": export * giving - wear + nudge,
    }
    levels, need = {}, aligned((LANES,), float)
    for name, worth in worths.items():
        level = levels[name] = np.empty_like(net)
        fill_level(s, worth, least_use, usual, high, buy, sell, cap, afresh, day, need, level)
    levels["keep_to"] = np.maximum(levels["keep_to"], levels["fill_to"])
    levels["store_to"][export == 0] = 1
    # Where exports pay more than imports cost, buying to sell later comes first.
    selling = (export > 0) & (s["may_export"] > 0)
    levels["store_to"] = np.maximum(levels["store_to"], np.where(sell > buy, 0, levels["fill_to"]))
    levels["sell_to"] = np.where(selling, np.maximum(levels["sell_to"], levels["store_to"]), 1)
    levels |= {"most_bought": cap, "most_sold": outlook.most_sold()}
    return np.stack([levels[name] for name in STEERING[: len(levels)]], axis=1)


def rule_stretches(outlook: Outlook, table: Floats, traded: Any) -> Iterator[tuple[int, int]]:
    """Yield the ranges of steps to simulate, raising the import to hold to the peak so far.

    `traded` is the meter's record of each step. Without demand charges the year is one range.
    """
    steps, peaks = len(table), outlook.tariff.peaks
    length = int(outlook.setup["steps_per_day"]) if peaks else steps
    reached = np.zeros((len(peaks), LANES))
    for start in range(0, steps, length):
        stop = min(start + length, steps)
        counted = {
            number: peak.steps[slice(*np.searchsorted(peak.steps, [start, stop]))]
            for number, peak in enumerate(peaks)
            if peak.steps[0] < stop and peak.steps[-1] >= start
        }
        free = np.full((stop - start, LANES), np.inf)
        for number, own in counted.items():
            free[own - start] = np.minimum(free[own - start], reached[number])
        held = table[start:stop, STEERING.index("most_bought")]
        np.maximum(held, free, out=held, where=np.isfinite(free))
        yield start, stop
        for number, own in counted.items():
            highest = traded["bought"][own].max(axis=0, initial=0)
            reached[number] = np.maximum(reached[number], highest)


def _last_week(net: Floats, day: int) -> tuple[Floats, Floats]:
    """Return the mean and the highest net load at each step's time of day, over a past week.

    That week ends two days earlier, because the rule looks up to two days ahead.
    """
    total, high = np.zeros_like(net), np.full_like(net, -np.inf)
    for days in range(2, 2 + _WEEK):
        past = np.roll(net, days * day, axis=0)
        total += past
        np.maximum(high, past, out=high)
    return total / _WEEK, high


def _price_changes(outlook: Outlook, day: int) -> NDArray[np.bool_]:
    """Mark the last step of each day, and those after which any run's prices can change."""
    tariff = outlook.tariff
    table = np.column_stack([tariff.periods, *tariff.hourly.values()])
    changes = np.append((table[1:] != table[:-1]).any(axis=1), True)
    changes[day - 1 :: day] = True
    return changes


def _import_caps(outlook: Outlook, net: Floats, day: int) -> Floats:
    """Return the import to hold in each step, as [step, lane].

    Under a demand charge it is the lowest that the battery could have held on each day of the month
    so far and of the week before, and a margin more.
    """
    s, peaks = outlook.system, outlook.tariff.peaks
    cap = np.tile(s["import_limit"], (len(net), 1))
    days = -(-len(net) // day)
    for parameter in dict.fromkeys(peak.parameter for peak in peaks):
        own = [number for number, peak in enumerate(peaks) if peak.parameter == parameter]
        counted = np.full((days * day, LANES), -np.inf)
        for number in own:
            counted[peaks[number].steps] = net[peaks[number].steps]
        held = _lowest_held(outlook, counted.reshape(days, day, LANES))
        for number in own:
            steps = peaks[number].steps
            first = steps[0] // day
            before = held[np.arange(first - _WEEK, first) % days].max(axis=0)
            so_far = np.maximum.accumulate(np.vstack([before, held[first:]]))
            target = np.where(outlook.demand_prices[number] > 0, _MARGIN * so_far, np.inf)
            cap[steps] = np.minimum(cap[steps], target[steps // day - first])
    return cap


def _lowest_held(outlook: Outlook, net: Floats) -> Floats:
    """Return each day's lowest peak of imports with one full charge, from [day, step, lane]."""
    s = outlook.system
    energy = (s["max_stored"] - s["min_stored"]) * s["discharge_per_kwh"] * s["to_ac"]
    power = np.minimum(s["discharge_limit"] * s["to_ac"], s["converter_limit"])
    falling = np.sort(net, axis=1)[:, ::-1]
    levelled = (np.cumsum(falling, axis=1) - energy) / np.arange(1, net.shape[1] + 1)[:, None]
    # The day's mean must be imported, unless some of its steps are free of the charge.
    lowest = np.maximum(levelled.max(axis=1), net.mean(axis=1))
    return np.asarray(np.maximum(np.maximum(lowest, falling[:, 0] - power), 0))
