"""The state in Prometheus's text format."""

from mep.formats import decimal, decimals, is_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_LABELS = ("serial", "model", "firmware")
_ENERGY = ("wh", "varh", "vah")
_PIECE = 200


def _sample(name: str, kind: str, value: object, labels: str = "") -> str:
    return f"# TYPE mep_{name} {kind}\nmep_{name}{labels} {value}\n"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _samples(reading: "dict[str, Any]", status: "dict[str, Any]") -> "Iterator[str]":
    yield _sample("up", "gauge", int(status["live"]))
    yield _sample("uptime_s", "gauge", status["uptime_s"])
    labels = [f"{name}={_quoted(reading.get('meter_' + name, ''))}" for name in _LABELS]
    labels.append(f"security={_quoted(status['security'] or '')}")
    yield _sample("info", "gauge", 1, "{" + ",".join(labels) + "}")
    for name in sorted(reading):
        if isinstance(reading[name], str) or is_time(name):
            continue
        text = decimal(reading[name], decimals(name))
        # Net energy and a day's energy can fall.
        register = name.split("_")[-1] in _ENERGY and "day_" not in name and "_net_" not in name
        if register or name.endswith("_m3"):
            yield _sample(name + "_total", "counter", text)
        else:
            yield _sample(name, "gauge", text)
    for name in sorted(status["link"]):
        yield _sample(f"link_{name}_total", "counter", status["link"][name])


def pieces(reading: "dict[str, Any]", status: "dict[str, Any]") -> "Iterator[bytes]":
    """The whole text is too much for a board to hold at once."""
    piece = ""
    for sample in _samples(reading, status):
        piece += sample
        if len(piece) >= _PIECE:
            yield piece.encode()
            piece = ""
    yield piece.encode()
