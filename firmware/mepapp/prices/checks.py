"""Checking a parsed payload as a whole, and giving each of its prices a unit and a time."""

from mep.dates import DAY, to_seconds
from mepapp.figures.localtime import offset_at

from . import NO_PRICES
from .payload import (
    MOST_PAGES,
    PAGE,
    PAUSE_MS,
    PRICE_SIZE,
    SERIES,
    TOMORROW,
    TOO_HIGH,
    TOO_MANY,
    ZERO,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .payload import Payload

    # Prices that follow each other: the number of the first, how many there are, the UTC quarter
    # of the first, and the quarters that each lasts.
    Run = tuple[int, int, int, int]

_AHEAD = 4 * 96  # quarters
_KEPT = 70 * 96  # by a board
_SCALE = 100_000
_DOUBT_S = 300  # around midnight, when the sender's today may not be the meter's
# Each is as in UTF-8 and as JSON may escape it, with its ASCII in lower case and no full stop.
_CENTS = (
    b" c ct cent cents snt gr rp p ore \xc3\xb8re \xc3\xb6re \xc3\x98re \xc3\x96re"
    b" \\u00f8re \\u00f6re \\u00d8re \\u00d6re o\xcc\x88re o\\u0308re "
)
_SIGNS = (
    b" EUR=\xe2\x82\xac EUR=\\u20ac EUR=euro GBP=\xc2\xa3 GBP=\\u00a3 CHF=fr"
    b" PLN=z\xc5\x82 PLN=z\\u0142 PLN=zl DKK=kr DKK=dkr DKK=kroner"
    b" SEK=kr SEK=skr SEK=kronor NOK=kr NOK=nkr NOK=kroner "
)


async def check(payload: "Payload", now: int, offset: int) -> "dict[int, list[int | None]]":
    """Pages of prices by UTC quarter, in hundred-thousandths of the currency for a kWh."""
    settings, divisor = payload.inbox.settings, _divisor(payload)
    runs = [] if payload.timed else _bare_runs(payload, now, offset)
    code, this_quarter = settings["currency"], now // 900
    # For a kWh, a little over the day-ahead market's own limit. The last is what can be stored.
    most = 6 if code in "EUR CHF GBP" else 70 if code in "DKK NOK SEK PLN" else 9999
    checked: dict[int, list[int | None]] = {}
    while payload.pages:
        page, data = payload.pages.popitem()
        for at in range(PAGE):
            sent = int.from_bytes(data[at * PRICE_SIZE : (at + 1) * PRICE_SIZE], "little")
            for quarter in _quarters(payload, runs, page * PAGE + at) if sent else ():
                price = (abs(sent - ZERO) + divisor // 2) // divisor
                if price > most * _SCALE:
                    raise ValueError(TOO_HIGH)
                ahead = quarter - this_quarter
                if ahead > _AHEAD or (settings["limited"] and ahead < -_KEPT):
                    raise ValueError("has prices for a time too far from the meter's")
                _put(checked, quarter, -price if sent < ZERO else price)
        await payload.inbox.state.clock.sleep(PAUSE_MS)
    if not checked:
        other = payload.other_areas
        raise ValueError(f"has no prices for {settings['area']}" if other else NO_PRICES)
    return checked


def _put(pages: "dict[int, list[int | None]]", quarter: int, price: int) -> None:
    page, at = divmod(quarter, PAGE)
    if page not in pages:
        if len(pages) == MOST_PAGES:
            raise ValueError(TOO_MANY)
        pages[page] = [None] * PAGE
    if pages[page][at] not in (None, price):
        raise ValueError("has two prices for the same time")
    pages[page][at] = price


def _quarters(payload: "Payload", runs: "list[Run]", number: int) -> range:
    """Those that the price of that number is for."""
    start, length = number, payload.step
    if not payload.timed:
        for first, count, quarter, length in runs:
            if first <= number < first + count:
                start = quarter + (number - first) * length
                break
        else:
            return range(0)
    elif length and (number - payload.first) % length:  # its own end has put it there
        length = 1
    if length not in (1, 2, 4):
        raise ValueError("has prices that cannot be told to last 15, 30 or 60 minutes")
    return range(start, start + length)


def _divisor(payload: "Payload") -> int:
    """What turns the payload's unit into the currency for a kWh."""
    facts, ours = payload.facts, payload.inbox.settings["currency"]
    cents = b"true" in (facts.get(b"price_in_cents"), facts.get(b"use_cent"))
    kwh, code = 0, ours.encode()
    for key in (b"currency", b"unit", b"unit_of_measurement"):
        text = facts.get(key, b"").replace(b"\\/", b"/")
        unit = text.lower().replace(b".", b"").replace(b" per ", b"/").replace(b" pr ", b"/")
        money, _, energy = unit.replace(b" ", b"").rpartition(b"/")
        if key == b"currency":
            money, energy = unit.replace(b" ", b""), b""
        if energy:
            per = 1000 if energy == b"mwh" else int(energy == b"kwh")
            if not per:
                raise ValueError(f"has the unit {_shown(text)}, which is not per kWh or MWh")
            if kwh not in (0, per):
                raise ValueError("has more than one unit")
            kwh = per
        if b" " + money + b" " in _CENTS:
            cents = True
        elif money.upper() not in (b"", code) and b" " + code + b"=" + money + b" " not in _SIGNS:
            raise ValueError(f"is in {_shown(text)}, and prices.currency is {ours}")
    usual = payload.source["per"] if payload.source else 1000 if b"area" in facts else 1
    return (kwh or usual) * (100 if cents else 1)


def _shown(text: bytes) -> str:
    """Only letters, "." and "/" of what a sender wrote get into the log and the status."""
    start = text.replace(b" ", b"")[:16]
    return bytes([c if c in b"./" or 97 <= c | 32 <= 122 else 63 for c in start]).decode()


def _bare_runs(payload: "Payload", now: int, offset: int) -> "list[Run]":
    lengths = payload.lengths
    if b"unix_seconds" in lengths or b"price" in lengths:
        if lengths.get(b"price") != lengths.get(b"unix_seconds"):
            raise ValueError("has times that do not match its prices")
        return [(SERIES, lengths[b"price"], payload.first, payload.step)]
    runs, zone = [], payload.inbox.state.meter.get("zone")
    for ahead, name in enumerate((b"today", b"tomorrow")):
        count = lengths.get(name)
        if count and not (ahead and payload.facts.get(b"tomorrow_valid") == b"false"):
            day = _today(payload, now + 60 * offset) + ahead
            start = _midnight(day, now, offset, zone)
            quarters = _midnight(day + 1, now, offset, zone) - start
            if quarters not in (count, 2 * count, 4 * count):
                raise ValueError(
                    f"has {count} prices for {name.decode()}, a day of {quarters} quarters"
                )
            runs.append((TOMORROW * ahead, count, start, quarters // count))
    return runs


def _today(payload: "Payload", local: int) -> int:
    if date := payload.facts.get(b"date"):
        fields = date[:10].split(b"-")
        good = len(fields) == 3 and all(fields) and b"".join(fields).isdigit()
        local = (good and to_seconds(*map(int, fields))) or 0
        if not local:
            raise ValueError("has a date that is not like 2026-01-15")
    elif payload.retained or (local + _DOUBT_S) % DAY < 2 * _DOUBT_S:
        raise ValueError("has no date, which bare lists need when retained or sent at midnight")
    return local // DAY


def _midnight(day: int, now: int, offset: int, zone: "list[int] | None") -> int:
    """The UTC quarter with which that local day starts."""
    if zone:
        offset = offset_at(day * DAY - 60 * zone[0], now, offset, zone)
    return day * 96 - offset // 15
