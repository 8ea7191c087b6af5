"""A SunSpec meter over Modbus TCP: the common model and model 213, read-only."""

import struct

from mep.formats import decimals, first
from mepapp import VERSION
from mepapp.platform.sockets import Connection, listen, serve

from . import Feed, host_of, summed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.settings.parts import SunSpecSettings

    from . import Values

IDLE_MS = 60_000  # after which a client is dropped, since it may have vanished
APART_MS = 50  # from an answer, or a look that finds nothing, to the next look
_BASE = 40_000
_HEADER = ">HHHB"  # the transaction, the protocol, how many bytes follow, and the unit
_HEADER_SIZE, _LONGEST_PDU = 7, 253
_READS, _MOST_REGISTERS = (3, 4), 125
_NO_SUCH_FUNCTION, _NO_SUCH_ADDRESS, _BAD_VALUE, _DEVICE_FAILURE = 1, 2, 3, 4
_NOT_IMPLEMENTED = b"\x7f\xc0\0\0"
_DEVICE_ADDRESS = 240
# Model 213's points in order. # is each phase in turn, and a number so many that no meter has.
_POINTS = (
    "current_net_a current_signed_l#_a voltage_mean_v voltage_l#_v 4 frequency_hz"
    " power_net_w power_net_l#_w apparent_power_va 3"
    " reactive_power_net_var reactive_power_net_l#_var 1 power_factor_l#"
    " energy_export_wh 3 energy_import_wh 11 reactive_energy_q1_varh 3 reactive_energy_q2_varh 3"
    " reactive_energy_q3_varh 3 reactive_energy_q4_varh 3"
)


class Server:
    def __init__(self, settings: "SunSpecSettings", feed: Feed) -> None:
        self._settings = settings
        self._feed = feed
        self._made: tuple[int, bytes] = -1, b""  # a version of the state, and its registers

    async def run(self) -> None:
        settings = self._settings
        server = listen(settings["bind"], settings["port"])
        await serve(server, self._feed.state.clock, settings["clients"], self._attend)

    async def _attend(self, connection: Connection) -> None:
        while True:
            deadline = connection.clock.now() + IDLE_MS
            header = await _exactly(connection, _HEADER_SIZE, deadline)
            transaction, protocol, size, unit = struct.unpack(_HEADER, header)
            if protocol or not 1 <= size - 1 <= _LONGEST_PDU:
                return  # this is not Modbus, and nothing says where its next request starts
            request = await _exactly(connection, size - 1, deadline)
            self._feed.heard("SunSpec", host_of(connection.visitor))
            reply = self._reply(request)
            await connection.send(
                struct.pack(_HEADER, transaction, 0, len(reply) + 1, unit) + reply
            )
            await connection.clock.sleep(APART_MS)

    def _reply(self, request: bytes) -> bytes:
        function, state = request[0], self._feed.state
        start, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
        if function not in _READS:
            fault = _NO_SUCH_FUNCTION
        elif not 1 <= count <= _MOST_REGISTERS:
            fault = _BAD_VALUE
        elif self._feed.fault():
            fault = _DEVICE_FAILURE
        else:
            if self._made[0] != state.version:
                self._made = state.version, _registers(self._feed)
            data = self._made[1][2 * (start - _BASE) : 2 * (start - _BASE + count)]
            if start >= _BASE and len(data) == 2 * count:
                return bytes((function, len(data))) + data
            fault = _NO_SUCH_ADDRESS
        return bytes((function | 0x80, fault))


async def _exactly(connection: Connection, size: int, deadline: int) -> bytes:
    """A client stays for days, so it is looked at less often than `receive` would."""
    data = b""
    while len(data := data + connection.read(size - len(data))) < size:
        if connection.clock.now() > deadline:
            raise OSError("no request")
        await connection.clock.sleep(APART_MS)
    return data


def _registers(feed: Feed) -> bytes:
    """The common model has no pad, which puts the others where Fronius's meters have them."""
    parts = feed.parts()
    parts.insert(0, _totals(parts, feed.phases()))
    texts = "osgp-mep", first(parts, "meter_model"), "", VERSION, first(parts, "meter_serial")
    data = bytearray(b"SunS\0\1\0\x41")
    for text, size in zip(texts, (32, 32, 16, 16, 32)):
        plain = bytes([byte for byte in (text or "").encode() if byte < 127][:size])
        data += plain + bytes(size - len(plain))
    data += struct.pack(">3H", _DEVICE_ADDRESS, 213, 124)
    for point in _POINTS.split():
        if point.isdigit():
            data += _NOT_IMPLEMENTED * int(point)
            continue
        for phase in "123" if "#" in point else "1":
            value = first(parts, point.replace("#", phase))
            scale = 10 ** decimals(point)
            data += _NOT_IMPLEMENTED if value is None else struct.pack(">f", value / scale)
    return bytes(data + b"\0\0\0\0\xff\xff\0\0")  # no events, and no further model


def _totals(parts: "list[Values]", phases: "list[str]") -> "dict[str, Any]":
    volts = summed(parts, "voltage{}_v", phases)
    values = {
        "current_net_a": summed(parts, "current_signed{}_a", phases),
        "voltage_mean_v": volts and volts // len(phases),
    }
    for phase in [""] + phases:
        taken = first(parts, f"reactive_power_import{phase}_var")
        given = first(parts, f"reactive_power_export{phase}_var")
        if taken is not None and given is not None:
            values[f"reactive_power_net{phase}_var"] = taken - given
    return values
