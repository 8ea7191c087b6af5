"""The state in Prometheus's text format."""

from mep.quantities import ENERGY, unit_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...app import App

_LABELS = ("serial", "model", "firmware")
_PIECE = 512


def _sample(name: str, kind: str, value: object, labels: str = "") -> str:
    return f"# TYPE mep_{name} {kind}\nmep_{name}{labels} {value}\n"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _samples(app: "App") -> "Iterator[str]":
    reading, status = app.state.reading(), app.status()
    yield _sample("up", "gauge", int(status["live"]))
    yield _sample("uptime_s", "gauge", status["uptime_s"])
    labels = [f"{name}={_quoted(reading.get('meter_' + name, ''))}" for name in _LABELS]
    labels.append(f"security={_quoted(status['security'] or '')}")
    yield _sample("info", "gauge", 1, "{" + ",".join(labels) + "}")
    for name in reading:
        if isinstance(reading[name], str):
            continue
        # Net energy and a day's energy can fall.
        register = unit_of(name).scaling == ENERGY and "day_" not in name and "_net_" not in name
        if register or name.endswith("_m3"):
            yield _sample(name + "_total", "counter", reading.text(name))
        else:
            yield _sample(name, "gauge", reading.text(name))
    for name in sorted(status["link"]):
        yield _sample(f"link_{name}_total", "counter", status["link"][name])


def pieces(app: "App") -> "Iterator[bytes]":
    """The whole text is too much for a board to hold at once."""
    piece = ""
    for sample in _samples(app):
        piece += sample
        if len(piece) >= _PIECE:
            yield piece.encode()
            piece = ""
    yield piece.encode()
