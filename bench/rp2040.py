"""The output of `make dist` on an emulated RP2040, in emulated time at 125 MHz."""

import json
import os
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial, wraps
from pathlib import Path
from typing import Any

import mepsim
from mepcli import dist
from support.rig import KEY, capable

from . import Result

DEVICE = Path(__file__).parent / "device"
READS = 15
READ_PIN, HANDSHAKE_PIN = 20, 21
ENABLE_WAITS_S = 2
HOME = {"wifi": {"ssid": "stand-in"}, "mqtt": {"url": "mqtt://broker.invalid"}}
EVERYTHING = HOME | {
    "screen": {"type": "st7789", "clock": 10, "data": 11, "dc": 12},
    "p1": {"uart": 1, "tx": 4},
    "console": {"format": "json"},
    "history": {"plots": False, "sub_meters": False, "power_quality": False},
}

Benchmark = Callable[..., Iterator[Result]]


def _needs_an_image(benchmark: Benchmark) -> Benchmark:
    @wraps(benchmark)
    def run(*arguments: Any) -> Iterator[Result]:
        if os.environ.get("MEP_UF2"):
            yield from benchmark(*arguments)
        else:
            yield Result("emulated RP2040", "left out: give a stock image with UF2=path")

    return run


def _board(security: str, script: str | None, **documents: Any) -> Any:
    """A board with the build, `script` in place of its main.py, and a JSON file per document."""
    from support.rp2040 import Board, board_name, image

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dist.build(board_name(image()), folder)
        if script:
            (folder / "main.py").write_bytes((DEVICE / script).read_bytes())
        for stem, document in documents.items():
            (folder / f"{stem}.json").write_text(json.dumps(document))
        profile = capable(mepsim.Meter().profile, security)
        return Board(image(), folder, mepsim.Line(mepsim.Meter(profile)))


def _first_line(board: Any, start: str) -> tuple[float, Any]:
    """When the first line that starts so had ended, and the JSON object in it."""
    at, line = board.run_until(
        lambda: next((each for each in board.lines if each[1].startswith(start)), None), 60
    )
    return at, json.loads(line[line.index("{") :])


def _at_most(what: str, figure: float, target: float, unit: str, remark: str = "") -> Result:
    return Result(what, f"{figure:.4g} {unit}{remark}; target {target} {unit}", figure <= target)


@_needs_an_image
def library(security: str) -> Iterator[Result]:
    arguments = {
        "key": KEY.decode(),
        "security": security,
        "reads": READS,
        "handshakes": 2 * (security == "tls"),
        "read_pin": READ_PIN,
        "handshake_pin": HANDSHAKE_PIN,
    }
    board = _board(security, "library.py", arguments=arguments)
    delays, edges = [], []
    board.on_output(READ_PIN, lambda high: high and delays.append(board.now - board.last_rx_at))
    board.on_output(HANDSHAKE_PIN, lambda high: (high or edges) and edges.append(board.busy_s))
    _, told = _first_line(board, "@")
    yield _at_most(
        f"last byte of a 55-value BT28 to verified readings, {security}",
        1000 * statistics.median(delays),
        25 if security == "tls" else 10,
        "ms",
        f" in the median of {len(delays)}, {1000 * max(delays):.1f} ms at worst",
    )
    if security == "tls":
        first, again = (1000 * (edges[n + 1] - edges[n]) for n in (0, 2))
        remark = f", and {first:.0f} ms for the first, which loads the code"
        yield _at_most("TLS handshake, processor time", again, 300, "ms", remark)
    else:
        remark = f", and {told['first'] / 1024:.1f} KB just after the first full reading"
        yield _at_most("the library's heap, reading", told["heap"] / 1024, 35, "KB", remark)


@_needs_an_image
def start() -> Iterator[Result]:
    config = {"meter": {"key": KEY.decode(), "security": "digest"}, "console": {"format": "json"}}
    at, _ = _first_line(_board("digest", None, config=config), "{")
    yield _at_most("power-on to first reading, less ENABLE's waits", at - ENABLE_WAITS_S, 2.5, "s")


def _firmware(security: str, register: bool, parts: dict[str, Any]) -> dict[str, Any]:
    meter = {"key": KEY.decode(), "security": security, "register": register}
    _, told = _first_line(_board(security, "firmware.py", config=parts | {"meter": meter}), "@")
    faults = [f"{name} left out" for name, note in told["notes"].items() if "not started" in note]
    faults += [told["error"]] if told["error"] else []
    faults += [] if told["readings"] else ["no readings"]
    return told | {"faults": faults}


def _heap_left(what: str, told: dict[str, Any], target_kb: int) -> Result:
    free_kb = told["free"] / 1024
    figure = ", ".join([f"{free_kb:.1f} KB", *told["faults"]]) + f"; target {target_kb} KB"
    return Result(f"heap left with {what}", figure, free_kb >= target_kb and not told["faults"])


def _has_wifi() -> bool:
    from support.rp2040 import board_name, image

    return bool(dist.facts(board_name(image()))["WIFI"])


@_needs_an_image
def running() -> Iterator[Result]:
    told = _firmware("rc4", False, {})
    yield _at_most("longest stall of the event loop, console", told["stall_us"] / 1000, 50, "ms")
    yield Result("heap left with the console", f"{told['free'] / 1024:.1f} KB")


@_needs_an_image
def networked(everything: bool) -> Iterator[Result]:
    if not _has_wifi():
        yield Result("heap left on a Pico W", "left out: the image is not a Pico W's")
    elif everything:
        told = _firmware("tls", True, EVERYTHING)
        yield _heap_left("TLS, peripheral, screen, web, MQTT and P1", told, 40)
    else:
        told = _firmware("rc4", False, HOME)
        yield _heap_left("web, MQTT and history", told, 24)
        yield _at_most("longest stall with those", told["stall_us"] / 1000, 50, "ms")


PARTS: dict[str, Benchmark] = {
    "digest": partial(library, "digest"),
    "tls": partial(library, "tls"),
    "start": start,
    "running": running,
    "home": partial(networked, False),
    "full": partial(networked, True),
}


@_needs_an_image
def everything() -> Iterator[Result]:
    for part in PARTS.values():
        yield from part()
