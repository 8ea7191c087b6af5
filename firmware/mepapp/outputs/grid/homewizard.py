"""A HomeWizard P1 meter's API v1."""

import json

from mep.formats import decimal, decimals, first
from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal, Request

from . import Feed, fields, host_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

PATHS = ("/api", "/api/v1/")
PRODUCT = {"product_type": "HWE-P1", "product_name": "P1 meter"}
_TARIFFS = 4
_KILO = 3  # digits
_FIELDS = """
active_power_w power_net_w
active_power_l#_w power_net_l#_w
active_voltage_l#_v voltage_l#_v
active_current_a current_sum_a
active_current_l#_a current_signed_l#_a
active_frequency_hz frequency_hz
active_tariff tariff
"""


class Api:
    """`obis` has a P1 telegram's codes, or is None where there is no room for making one."""

    def __init__(self, feed: Feed, obis: "dict[str, str] | None") -> None:
        self._feed = feed
        self._telegrams = None
        if obis:
            from mepapp.outputs.p1.telegram import DIALECTS, Telegrams

            self._telegrams = Telegrams(DIALECTS["dsmr5"], obis)

    async def respond(self, request: Request) -> None:
        feed, route = self._feed, request.path
        if route not in ("/api", "/api/v1/data", "/api/v1/telegram"):
            raise Refusal("404 Not Found")
        if request.method not in ("GET", "HEAD"):
            raise Refusal("405 Method Not Allowed")
        feed.heard("HomeWizard", host_of(request.connection.visitor))
        if fault := feed.fault():  # not as JSON, which would pass for data
            await request.answer(UNAVAILABLE, "text/plain", [f"no data: {fault}".encode()])
        elif route == "/api":
            about = dict(PRODUCT, serial=feed.serial(), firmware_version="5.18", api_version="v1")
            await request.answer(OK, JSON, [json.dumps(about).encode()])
        elif route == "/api/v1/data":
            await request.answer(OK, JSON, [piece for piece in self._data() if piece])
        elif telegram := self._telegrams and self._telegrams.of(feed.state):
            await request.answer(OK, "text/plain", telegram)
        else:
            why = b"no data: a value is missing" if self._telegrams else b"no room for telegrams"
            await request.answer(UNAVAILABLE, "text/plain", [why])

    def _data(self) -> "Iterator[bytes]":
        """Each member in turn, since a small heap may have no block for the whole."""
        parts = self._feed.parts()
        yield b'{"smr_version":50'
        if model := first(parts, "meter_model"):
            yield b',"meter_model":' + json.dumps(model).encode()
        if serial := first(parts, "meter_serial"):
            yield f',"unique_id":"{serial.encode().hex().upper()}"'.encode()
        for theirs, ours in fields(_FIELDS, "123"):
            yield _member(theirs, first(parts, ours), decimals(ours))
        for way in ("import", "export"):
            total = first(parts, f"energy_{way}_wh")
            yield _member(f"total_power_{way}_kwh", total, _KILO)
            tariffs = [first(parts, f"energy_{way}_t{n + 1}_wh") for n in range(_TARIFFS)]
            # Some clients only add these up, so a meter that has none has it all on the first.
            for n, wh in enumerate(tariffs if self._feed.state.meter.get("tiered") else [total]):
                yield _member(f"total_power_{way}_t{n + 1}_kwh", wh, _KILO)
        yield b"}"


def _member(name: str, value: "int | None", places: int) -> bytes:
    return b"" if value is None else f',"{name}":{decimal(value, places)}'.encode()
