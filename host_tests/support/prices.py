"""Made-up spot prices, in the shapes that Home Assistant and the services give them."""

import json
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from mepapp.history.series import Series, spot_price

CET = ZoneInfo("Europe/Stockholm")
DAYS = {92: date(2026, 3, 29), 96: date(2026, 1, 15), 100: date(2026, 10, 25)}


def quarters(day, days=1, zone=CET):
    """The UTC quarters of local days."""
    first, end = (datetime.combine(day + timedelta(n), time(), zone) for n in (0, days))
    return range(int(first.timestamp()) // 900, int(end.timestamp()) // 900)


def price(quarter, step=1):
    """In hundred-thousandths for a kWh. Neighbours differ, and some are negative."""
    return (quarter - quarter % step) * 7919 % 60_001 - 5000


def truth(span, step=1):
    return {quarter: price(quarter, step) for quarter in span}


def number(quarter, step=1, kwh=1):
    return float(Decimal(price(quarter, step)) * kwh / 100_000)


def stamp(quarter, zone=CET):
    return datetime.fromtimestamp(quarter * 900, zone).isoformat()


def stored(folder, span):
    """What is stored for those quarters, and for a day on either side."""
    series = Series(str(folder))
    found = {each: spot_price(series, each) for each in range(span[0] - 96, span[-1] + 97)}
    return {quarter: each for quarter, each in found.items() if each is not None}


def items(span, step, start, value, end=None, kwh=1, zone=CET):
    return [
        {start: stamp(quarter, zone), value: number(quarter, step, kwh)}
        | ({end: stamp(quarter + step, zone)} if end else {})
        for quarter in span[::step]
    ]


def pushes(day, step=1, currency="EUR"):
    """That day and the next, by the integration whose shape it is."""
    both, spans = quarters(day, 2), (quarters(day), quarters(day + timedelta(1)))

    def each(names, *given):
        return {
            name: items(span, step, *given) for name, span in zip(names.split(), spans, strict=True)
        }

    bare = {
        name: [number(quarter, step) for quarter in span[::step]]
        for name, span in zip(("today", "tomorrow"), spans, strict=True)
    }
    about = {"unit": "kWh", "currency": currency, "tomorrow_valid": True}
    later = quarters(day + timedelta(2))
    return {
        "nordpool": {"average": 0.3, "region": "SE3", "price_in_cents": False}
        | bare
        | each("raw_today raw_tomorrow", "start", "value", "end")
        | about
        | {"unit_of_measurement": f"{currency}/kWh", "friendly_name": 'Spot "å" \\'},
        "energidataservice": each("raw_today raw_tomorrow", "hour", "price")
        | {"today_min": {"hour": stamp(both[0]), "price": 5}, "use_cent": False}
        | {"forecast": items(later, 4, "hour", "price"), "attribution": 'a \\"long" text' * 90}
        | bare
        | about,
        "bare": bare | about,
        "core": {"SE3": items(both, step, "start", "price", "end", 1000, UTC)},
        "epex_spot": {"data": items(both, step, "start_time", "price_per_kwh", "end_time")},
        "entso-e": {
            name: [dict(item, time=item["time"].replace("T", " ")) for item in listed]
            for name, listed in each("prices_today prices_tomorrow", "time", "price").items()
        },
        "a list": items(both, step, "start", "price"),
    }


def reply(source, day, currency):
    """A service's, for that day."""
    span = quarters(day)
    if source == "energi-data-service":
        name = "DayAheadPrice" + currency
        rows = [{"TimeUTC": stamp(q, UTC)[:19], name: number(q, 1, 1000)} for q in span]
        document = {"total": len(rows), "filters": '{"PriceArea":["DK1"]}', "records": rows}
    elif source == "elprisetjustnu":
        document = items(span, 1, "time_start", currency + "_per_kWh", "time_end")
        document[11]["time_end"] = stamp(span[16])  # an hour late, as one is in the autumn
        document = [{"XXX_per_kWh": 1, "EXR": 11.0} | item for item in document]
    elif source == "energy-charts":
        document = {
            "unix_seconds": [900 * q for q in span],
            "price": [number(q, 1, 1000) for q in span],
            "unit": currency + " / MWh",
        }
    elif source == "awattar":
        rows = [
            {"start_timestamp": 900_000 * q, "end_timestamp": 900_000 * (q + 4)}
            | {"marketprice": number(q, 4, 1000), "unit": currency.title() + "/MWh"}
            for q in span[::4]
        ]
        document = {"object": "list", "data": rows}
    else:
        ends = [(stamp(q + 1, UTC)[:19].replace("T", " "), number(q, 1, 1000)) for q in span]
        document = {"value": [{"dtime_utc": end, "rce_pln": each} for end, each in ends]}
    return json.dumps(document).encode()
