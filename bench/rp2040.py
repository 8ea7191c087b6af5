"""The built library on an emulated RP2040, in emulated time at 125 MHz."""

import json
import os
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial, wraps
from pathlib import Path
from typing import Any

import mepsim
from mepcli.build import dist
from support.rig import KEY, capable

from . import Result

DEVICE = Path(__file__).parent / "device"
READS = 15
READ_PIN, HANDSHAKE_PIN = 20, 21

Benchmark = Callable[..., Iterator[Result]]


def _needs_an_image(benchmark: Benchmark) -> Benchmark:
    @wraps(benchmark)
    def run(*arguments: Any) -> Iterator[Result]:
        if os.environ.get("MEP_UF2"):
            yield from benchmark(*arguments)
        else:
            yield Result("emulated RP2040", "left out: give a stock image with UF2=path")

    return run


def _board(security: str, script: str, **documents: Any) -> Any:
    """A board with the build, `script` in place of its main.py, and a JSON file per document."""
    from support.rp2040 import Board, board_name, image

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dist.build(board_name(image()), folder)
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
        yield Result("the library's heap, reading", f"{told['heap'] / 1024:.1f} KB{remark}")


PARTS: dict[str, Benchmark] = {
    "digest": partial(library, "digest"),
    "tls": partial(library, "tls"),
}


@_needs_an_image
def everything() -> Iterator[Result]:
    for part in PARTS.values():
        yield from part()
