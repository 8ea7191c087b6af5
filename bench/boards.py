"""What fits on which board: the `pico_w` build on an emulated Pico W and its network.

Ballast cuts the heap down to an ESP32's. Times are emulated, at 125 MHz.
"""

import os
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from . import Result

PERIOD_S = 1.5
MEAN_SLACK_S, WORST_SLACK_S = 0.05, 0.5  # a reading is timed at the broker, not at the meter
BUSY_READINGS = 20
GRID_METERS = ("shelly", "sunspec", "homewizard")


def _at_most(what: str, figure: float, target: float, unit: str, remark: str = "") -> Result:
    return Result(what, f"{figure:.3g} {unit}{remark}; target {target} {unit}", figure <= target)


def _period(what: str, readings: list[Any]) -> Result:
    gaps = [later.at - earlier.at for earlier, later in pairwise(readings)]
    mean, worst = statistics.mean(gaps), max(gaps)
    figure = f"{mean:.2f} s in the mean of {len(gaps)}, {worst:.2f} s at worst; target {PERIOD_S} s"
    met = mean <= PERIOD_S + MEAN_SLACK_S and worst <= PERIOD_S + WORST_SLACK_S
    return Result(what, figure, met)


def _busy_percent(site: Any) -> float:
    board = site.board
    since, busy_s = board.now, board.busy_s
    site.next_readings(BUSY_READINGS)
    return float(100 * (board.busy_s - busy_s) / (board.now - since))


def _memory(site: Any, before: Any, after: Any) -> Iterator[Result]:
    from support.rp2040 import STACK_SIZE

    figure = f"{before.free:,} bytes, and {after.free:,} after its ordeals"
    yield Result("heap free", figure)
    yield Result("largest free block", f"{before.largest:,} bytes, and {after.largest:,} after")
    failed = site.board.failed_allocations
    if failed is None:
        yield Result("failed allocations", "not counted: that takes the stock 1.25 image")
    else:
        yield Result("failed allocations", f"{len(failed)}, in all stages; target 0", not failed)
    used = site.board.stack_used
    yield Result("deepest stack", f"{used:,} of {STACK_SIZE:,} bytes", used < STACK_SIZE)


def _fit(row: Any, site: Any) -> Iterator[Result]:
    yield from _memory(site, *row.scenario(site))


def _fit_and_speed(_row: Any, site: Any) -> Iterator[Result]:
    from support.rp2040 import rows, steps

    board = site.board
    yield _at_most("first boot to a reading on MQTT", site.next_readings()[0].at, 30, "s")
    rows.starts(site)
    yield _period("reading to reading, during the first discovery", site.readings())

    since, busy = board.now, _busy_percent(site)
    yield _period("reading to reading, as the history fills", site.readings(since))
    yield Result("processor busy meanwhile", f"{busy:.0f} %")
    rows.settles(site)
    steps.finishes_filling(site)
    since = site.next_readings()[0].at
    steps.answers_home_assistant(site)
    yield _period("reading to reading, as Home Assistant starts", site.readings(since))
    yield _at_most("processor busy", _busy_percent(site), 25, "%")

    page = site.browser.open_page()
    slowest = max(plot.took_s for plot in page.plots.values())
    yield _at_most(
        "the page",
        page.document.took_s,
        1,
        "s",
        f", and its slowest request for data {slowest:.2f} s",
    )
    since, busy = board.now, _busy_percent(site)
    yield _period("reading to reading, with the page open", site.readings(since))
    yield _at_most("processor busy, with the page open", busy, 25, "%")
    page.close()

    yield from _memory(site, *rows.endures(site))
    since = board.now
    board.power_cycle()
    yield _at_most("later boot to a reading on MQTT", site.next_readings()[0].at - since, 10, "s")


def _fit_with_prices(_row: Any, site: Any) -> Iterator[Result]:
    from support.rp2040 import rows, steps

    rows.settles(site)
    since = site.next_readings()[0].at
    by_mqtt, by_post = steps.takes_pushed_prices(site)
    yield Result(
        "two days of prices, in 20 KB", f"{by_mqtt:.1f} s by MQTT, {by_post:.1f} s by POST"
    )
    yield _period("reading to reading meanwhile", site.readings(since))
    steps.reckons_with_them(site)
    yield from _memory(site, *rows.endures(site))


def _fit_as_a_grid_meter(name: str, _row: Any, site: Any) -> Iterator[Result]:
    from support.rp2040 import askers, rows

    rows.starts(site)
    board, step = site.board, askers.STEPS[name]
    since, busy_s = site.next_readings()[0].at, board.busy_s
    delays = [1000 * each for each in step(site)]
    median, worst = statistics.median(delays), f", and {max(delays):.0f} ms at worst"
    if name == "shelly":
        yield _at_most("the meter's last byte to a waiting battery", median, 50, "ms", worst)
    else:
        yield Result("request to answer", f"{median:.0f} ms in the median{worst}")
    yield _period("reading to reading meanwhile", site.readings(since))
    busy = 100 * (board.busy_s - busy_s) / (board.now - since)
    yield Result("processor busy meanwhile", f"{busy:.0f} %")
    yield from _memory(site, *rows.endures_askers(site, step))


def _row(name: str) -> Iterator[Result]:
    if not _has_a_pico_w():
        yield Result(f"boards-{name}", "left out: give a stock Pico W image with UF2=path")
        return
    from support.rp2040.rows import ROWS

    row = ROWS[name]
    site = row.install()
    measures: dict[str, Any] = {"1": _fit_and_speed, "6": _fit_with_prices}
    measures |= {each: partial(_fit_as_a_grid_meter, each) for each in GRID_METERS}
    heap = f"{row.heap:,} bytes" if row.heap else "a whole Pico W"
    yield Result(f"boards-{name}", f"{row.title}, in {heap}")
    try:
        yield from measures.get(name, _fit)(row, site)
        yield Result(f"boards-{name}", "it runs, and endures with a flat heap", True)
    except (AssertionError, TimeoutError) as failure:
        yield Result(f"boards-{name} failed after {site.board.now:.0f} s", str(failure), False)


def _has_a_pico_w() -> bool:
    if not os.environ.get("MEP_UF2"):
        return False
    from support.rp2040 import board_name, image

    return bool(board_name(image()) == "pico_w")


_ROWS = ("1", "2", "3-setup", "3-settings", "3-update", "3-update-full", "4", "5", "6", "7")
PARTS: dict[str, Callable[[], Iterator[Result]]] = {
    name: partial(_row, name) for name in (*_ROWS, *GRID_METERS)
}


def everything() -> Iterator[Result]:
    for part in PARTS.values():
        yield from part()
