"""Truths that span a stretch of time: clocks, the days, the quarter hour and P1's registers.

Each function gives what its values may be now. `utc` is the meter's time, with its fraction.
"""

from math import floor
from statistics import fmean

from mepsim import clock
from mepsim.clock import DAY

from .consumers import stamp
from .ledger import QUARTER_S, life_s
from .truth import AnyOf, Between, near

_CLOCK_ERROR_S = 1.5  # the meter tells whole seconds, in a reply that takes a while
# A figure is worked out from registers that may be old, and then lives as long as the power.
_FIGURE_LIFE_S = life_s("energy_import_wh") + life_s("power_import_w")


def clocks(ledger, utc, name):
    """Every time is that of the power's read. A local one has the offset of its own instant."""
    earliest = utc - life_s("power_import_w") - _CLOCK_ERROR_S
    seconds = range(floor(utc + _CLOCK_ERROR_S), floor(earliest) - 1, -1)
    if name == "stamp":
        return AnyOf(stamp(ledger.meter.profile, second) for second in seconds)
    return AnyOf(map(ledger.local, seconds) if name == "local_time" else seconds)


def day(ledger, utc, settings, name):
    """The energy or cost of today, yesterday or the month. After midnight, the old may linger."""
    days = {ledger.local(int(utc - age)) // DAY for age in (-_CLOCK_ERROR_S, _FIGURE_LIFE_S)}
    found = []
    for today in days:
        first = today + 1 - clock.calendar(today * DAY).day if "month" in name else today
        if "last" in name:
            first, today = first - clock.calendar((first - 1) * DAY).day, first - 1
            used = _used(ledger, first, today + 1)
        else:
            used = _used(ledger, today - 1, today) if "yesterday" in name else _used(ledger, first)
        if used and name.startswith("cost_"):
            found.append(_cost(used, settings, today + 1 - first, name))
        elif used:
            found.append(used[f"energy_{name.split('_')[1]}_wh"])
    return AnyOf(found)


def _used(ledger, first_day, next_day=None):
    """How far each register has moved from one midnight to the next, or to now."""

    def at_midnight(day):
        early, late = ledger.midnights[day]
        return {name: Between(early[name], late[name]) for name in early}

    if not {first_day, next_day or first_day} <= ledger.midnights.keys():
        return None
    start = at_midnight(first_day)
    if next_day:
        end = at_midnight(next_day)
    else:
        end = {
            name: ledger.span("endless " + name, life_s(name) + life_s("power_import_w"))
            for name in start
        }
    unit = max(profile.energy_unit for profile in ledger.layouts)
    return all(end.values()) and {
        name: (end[name] - start[name]).widened(unit - 1) for name in start
    }


def _cost(used, settings, days, name):
    """Each day's cost and earnings are rounded to a cent, and what was bought is their sum."""
    earned, spent = (_worth(used, way, settings[f"prices.{way}"]) for way in ("export", "import"))
    if not (earned and spent):
        return None
    if "import" in name:
        return spent.widened(0.0102 * days)
    return (earned if "export" in name else spent - earned).widened(0.0051 * days)


def _worth(used, direction, prices):
    """None unless there is one price for all, or one for each tariff that has been in use."""
    tariffs = [used[name] for n in range(1, 9) if (name := f"energy_{direction}_t{n}_wh") in used]
    energies = [used[f"energy_{direction}_wh"]] if len(prices) == 1 else tariffs
    if any(wh.low > 0 for wh in energies[len(prices) :]):
        return None
    priced = list(zip(energies, prices, strict=False))
    return Between(
        sum(wh.low * price for wh, price in priced) / 1000,
        sum(wh.high * price for wh, price in priced) / 1000,
    )


def price(ledger, settings, direction):
    """Of the tariff in force."""
    prices = settings.get(f"prices.{direction}", ())
    tariffs = ledger.recent("tariff", life_s("tariff") + life_s("power_import_w"))
    return AnyOf(
        prices if len(prices) == 1 else (prices[n - 1] for n in tariffs if n <= len(prices))
    )


def cost_per_hour(ledger, settings):
    return AnyOf(
        near(watts * each / 1000, 0.0051)
        for watts in ledger.recent("power_net_w")
        for each in price(ledger, settings, "export" if watts < 0 else "import")
    )


def heading(ledger, utc):
    """This quarter's mean import, if the present power lasts. Its start is a register's read."""
    watts, found = ledger.span("power_import_w", _FIGURE_LIFE_S), []
    unit = max(profile.energy_unit for profile in ledger.layouts)
    for end in {int(utc + _CLOCK_ERROR_S), int(utc - _FIGURE_LIFE_S)} if watts else ():
        seconds = range(end - end % QUARTER_S, end - end % QUARTER_S + QUARTER_S)
        past = [ledger.imported[second] for second in seconds if second in ledger.imported]
        left_s = max(seconds.stop - max(utc, seconds.start), 0)
        low, high = ((sum(past) + each * left_s) / QUARTER_S for each in (watts.low, watts.high))
        slack = 2 * _FIGURE_LIFE_S * max([watts.high, *past]) / QUARTER_S + 8 * unit
        found.append(Between(low, high).widened(slack))
    return AnyOf(found)


def quarter(ledgers, utc):
    """The mean import of this quarter of an hour so far."""
    ends = [int(utc + _CLOCK_ERROR_S), int(utc), int(utc - life_s("power_import_w"))]
    starts = {end - end % QUARTER_S for end in ends}
    return AnyOf(_mean(ledgers, start, min(int(utc), start + QUARTER_S)) for start in starts)


def peak(ledgers, utc, name):
    """A story is too short for more than one whole quarter: that one, or the history's highest."""
    latest = int(utc + _CLOCK_ERROR_S) // QUARTER_S * QUARTER_S
    means = {
        start: mean
        for start in (latest - QUARTER_S, latest - 2 * QUARTER_S)
        if (mean := _mean(ledgers, start, start + QUARTER_S))
        and ("month" in name or _in_peak_hours(ledgers[-1].local(start)))
    }
    peaks = [*means.items(), *_logged_peaks(ledgers[-1], latest, name)]
    return AnyOf(start if name.endswith("_time") else watts for start, watts in peaks)


def _logged_peaks(ledger, latest, name):
    """The start and the watts of the month's highest quarters, before the latest and with it."""
    marks = ledger.marks
    for until in (latest - QUARTER_S, latest):
        watts = {
            start: 4 * (marks[start + QUARTER_S] - marks[start])
            for start in marks
            if start < until
            and start + QUARTER_S in marks
            and _month(ledger, start) == _month(ledger, until)
            and ("month" in name or _in_peak_hours(ledger.local(start)))
        }
        highest = max(watts.values(), default=None)
        yield from ((start, near(each, 0)) for start, each in watts.items() if each == highest)


def _month(ledger, utc):
    return clock.calendar(ledger.local(utc)).month


def left(ledgers, utc):
    """How much more may be drawn for the rest of this quarter, without setting a new peak."""
    left_s = QUARTER_S - utc % QUARTER_S
    rooms = [
        highest - mean
        for highest in peak(ledgers, utc, "power_import_peak_month_w")
        for mean in heading(ledgers[-1], utc)
    ]
    stretches = [QUARTER_S / (left_s + age_s) for age_s in (0, _FIGURE_LIFE_S)]
    return AnyOf(
        Between(min(room.low * by for by in stretches), max(room.high * by for by in stretches))
        for room in rooms
    )


def _in_peak_hours(local):
    """By the default settings: from 16:00 to 20:00 on the weekdays of winter."""
    when = clock.calendar(local)
    winter = not (2, 28) < (when.month, when.day) < (10, 31)
    return winter and when.weekday() < 5 and 16 <= when.hour < 20


def _mean(ledgers, start, end):
    """The firmware samples, holds a value for up to 20 s, and may miss a tenth of the time."""
    imported = {}
    for ledger in ledgers:
        imported |= ledger.imported
    watts = [imported[second] for second in range(start, end + 1) if second in imported]
    around = [imported[second] for second in range(start - 20, end + 2) if second in imported]
    if not around or len(watts) + 20 < 0.9 * (end - start):
        return None
    share = min(0.1 + 40 / max(len(watts), 1), 1)
    ratio = max(profile.power_ratio for ledger in ledgers for profile in ledger.layouts)
    return near(fmean(watts or around), share * (max(around) - min(around)) + ratio)


def p1_register(ledger, name, step_wh):
    """P1's tariff 1 is the meter's, and its tariff 2 all the others, cut to `step_wh`."""
    _, direction, tariff, _ = name.split("_")
    numbers = [1] if tariff == "t1" else range(2, ledger.meter.profile.tariffs + 1)
    spans = [ledger.span(f"energy_{direction}_t{n}_wh") for n in numbers]
    if not all(spans):
        return None
    lowest = sum(span.low for span in spans)
    return Between(lowest - lowest % step_wh, sum(span.high for span in spans))
