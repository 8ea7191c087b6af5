"""The record that we post. docs/builders/peripheral.md describes it for whoever receives it."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = 1
PULSES = 1  # the values are pulse counts
HEALTH = 2  # the values are the uptime in seconds, and then these link counters:
HEALTH_COUNTERS = ("requests", "retries", "no_reply", "cut_short", "bad_digest", "resyncs")

_HEAD = "<BBIIBB"  # version, kind, serial number, time, alarms, number of values
_UINT32 = 0xFFFFFFFF


def encode(kind: int, serial: int, time: "int | None", alarms: int, values: "list[int]") -> bytes:
    head = struct.pack(
        _HEAD, FORMAT_VERSION, kind, serial & _UINT32, time or 0, alarms, len(values)
    )
    return head + b"".join([struct.pack("<I", value & _UINT32) for value in values])


def decode(data: bytes) -> "dict[str, Any]":
    """Raises ValueError unless `data` is a record of this version."""
    size = struct.calcsize(_HEAD)
    if len(data) < size or data[0] != FORMAT_VERSION or len(data) != size + 4 * data[size - 1]:
        raise ValueError("not a record")
    _, kind, serial, time, alarms, count = struct.unpack_from(_HEAD, data)
    values = list(struct.unpack_from(f"<{count}I", data, size))
    return {
        "kind": kind,
        "serial": serial,
        "time": time or None,
        "alarms": alarms,
        "values": values,
    }
