"""What each page shows."""

from mep.dates import iso
from mepapp.metering.state import RECENT_SLOTS, RECENT_STEP_MS

from . import figures, font, marks, numerals, prices
from .marks import ALERT, EXPORT, FAINT, IMPORT, LABEL, PLAIN
from .sheet import Sheet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import Bar, State

    from .marks import Mark

    Values = dict[str, Any]

LEAF_MS = 5000  # for each screenful of a text that needs several
_LEAST_PLOTTED_W = 100
_PERIODS = ("", "hours", "days", "months")


class View:
    """What the pages draw on."""

    def __init__(
        self, state: "State", status: "Callable[[], Values]", fuse_ma: "int | None"
    ) -> None:
        self.state = state
        self.status = status
        self.fuse_ma = fuse_ma
        self.outlook = prices.Outlook()


def _flow_ink(flow: "int | None") -> int:
    return PLAIN if not flow else IMPORT if flow > 0 else EXPORT


def _power(sheet: Sheet, view: View, values: "Values") -> None:
    net = values.get("power_net_w")
    ink = _flow_ink(net)
    digits, unit = figures.power(net and abs(net))
    height = 38 if sheet.tall else 34
    y = sheet.top + 2
    sheet.figure(y, height, digits, unit, ink)
    y += height + 7
    if net:
        arrow, words = (numerals.DOWN, "from the grid") if net > 0 else (numerals.UP, "to the grid")
        x = (sheet.width - font.width(words) - 12) // 2
        sheet.add(x, y - 1, 8, 9, ink, marks.numeral, arrow)
        sheet.text(x + 12, y, words, ink)
    if sheet.tall:
        y = sheet.height - 2 * sheet.pitch - font.HEIGHT
        sheet.add(0, y - 5, sheet.width, 1, FAINT)
        for label, value in (
            ("15 minutes", figures.power_text(values.get("power_import_quarter_w"))),
            ("Month's peak", figures.power_text(values.get("power_import_peak_month_w"))),
            ("Tariff", str(values.get("tariff", figures.DASH))),
        ):
            sheet.row(y, label, value)
            y += sheet.pitch


def _today(sheet: Sheet, view: View, values: "Values") -> None:
    def energies(y: int, day: str, inks: "tuple[int, int]") -> None:
        for label, ink in zip(("Import", "Export"), inks):
            sheet.row(y, label, figures.energy(values.get(f"energy_{label.lower()}_{day}_wh")), ink)
            y += sheet.pitch

    cost, currency = values.get("cost_today"), values.get("currency", "")
    y = sheet.top + 1
    if cost is None:  # there are no prices
        taken = values.get("energy_import_today_wh")
        sheet.figure(y, 23, figures.rounded(taken, 3, 2, 5), "kWh", IMPORT)
    else:
        sheet.figure(y, 23, figures.money(cost), currency, EXPORT if cost < 0 else PLAIN)
    energies(y + 30, "today", (IMPORT, EXPORT))
    if sheet.tall:
        y = sheet.height - 2 * sheet.pitch - font.HEIGHT
        sheet.add(0, y - 5, sheet.width, 1, FAINT)
        cost = values.get("cost_yesterday")
        sheet.text(0, y, "Yesterday")
        if cost is not None:
            sheet.text_before(sheet.width, y, f"{figures.money(cost)} {currency}")
        energies(y + sheet.pitch, "yesterday", (LABEL, LABEL))


def _phases(sheet: Sheet, view: View, values: "Values") -> None:
    fuse = view.fuse_ma
    headings = ("V", "A", "A free") if fuse else ("V", "A", "kW")
    edges = [sheet.width * percent // 100 for percent in (40, 69, 100)]
    for edge, heading in zip(edges, headings):
        sheet.text_before(edge, sheet.top, heading, LABEL)
    phases = [n for n in "123" if f"voltage_l{n}_v" in values or f"current_l{n}_a" in values]
    y = sheet.top + sheet.pitch + 3
    for n in phases or "1":
        current = values.get(f"current_signed_l{n}_a", values.get(f"current_l{n}_a"))
        headroom = values.get(f"headroom_l{n}_a")
        ink = ALERT if headroom is not None and headroom < 0 else _flow_ink(current)
        if fuse:
            last = figures.rounded(headroom, 3, 1)
        else:
            taken, given = values.get(f"power_import_l{n}_w"), values.get(f"power_export_l{n}_w")
            last = figures.rounded(None if taken is None or given is None else taken - given, 3, 2)
        sheet.text(0, y, "L" + n, LABEL)
        sheet.text_before(edges[0], y, figures.rounded(values.get(f"voltage_l{n}_v"), 3, 1))
        sheet.text_before(edges[1], y, figures.rounded(current, 3, 2, 3), ink)
        sheet.text_before(edges[2], y, last)
        if sheet.tall:
            sheet.add(0, y + 12, sheet.width, 4 if fuse else 1, FAINT)
            if fuse and current:
                sheet.add(0, y + 12, sheet.width * min(abs(current), fuse) // fuse, 4, ink)
        y += 28 if sheet.tall else 13


def _plot(sheet: Sheet, view: View, values: "Values") -> None:
    recent = view.state.recent
    powers = recent.values(view.state.clock.now()) if recent else []
    known = [watts for watts in powers if watts is not None]
    if not known:
        sheet.centred(sheet.height // 2, figures.DASH)
        return
    most, least = max(known), min(known)
    sheet.centred(sheet.top, f"{figures.power_text(least)} to {figures.power_text(most)}", LABEL)
    top = sheet.top + sheet.pitch + 1
    height = sheet.height - top
    rows = height * sheet.scale - 1  # pixels, less the one of the zero line
    below = max(-least, 0)
    span = max(max(most, 0) + below, _LEAST_PLOTTED_W)
    zero = rows - below * rows // span
    imports, exports = bytearray(2 * RECENT_SLOTS), bytearray(2 * RECENT_SLOTS)
    for n, watts in enumerate(powers):
        if watts is not None:
            length = abs(watts) * rows // span
            spans = exports if watts < 0 else imports
            spans[2 * n] = zero if watts < 0 else zero - length
            spans[2 * n + 1] = length + 1
    sheet.add(0, top, sheet.width, height, FAINT, marks.bars, bytes((zero, 1)))
    sheet.add(0, top, sheet.width, height, IMPORT, marks.bars, bytes(imports))
    sheet.add(0, top, sheet.width, height, EXPORT, marks.bars, bytes(exports))


def _history(sheet: Sheet, bars: "list[Bar]") -> None:
    """Import stands above the line, and export hangs below it."""
    most_in, most_out = (max([bar[n] or 0 for bar in bars]) for n in (1, 2))
    sheet.centred(sheet.top, "up to " + figures.energy(max(most_in, most_out)), LABEL)
    top = sheet.top + sheet.pitch + 1
    height = sheet.height - top
    rows = height * sheet.scale - 2
    span = max(most_in + most_out, 1)
    zero = most_in * rows // span
    slots = 4 if len(bars) < 16 else 3  # of which the last is the gap to the next bar
    imports, exports = bytearray(), bytearray()
    for _, taken, given in bars:
        up, down = (taken or 0) * rows // span, (given or 0) * rows // span
        imports += bytes((zero - up, up + (taken is not None))) * (slots - 1) + bytes(2)
        exports += bytes((zero + 1, down)) * (slots - 1) + bytes(2)
    sheet.add(0, top, sheet.width, height, FAINT, marks.bars, bytes((zero, 1)))
    sheet.add(0, top, sheet.width, height, IMPORT, marks.bars, bytes(imports))
    sheet.add(0, top, sheet.width, height, EXPORT, marks.bars, bytes(exports))


def _period(view: View, shown_ms: int) -> "tuple[str, list[Bar]]":
    """The plot takes turns with the hours, the days and the months, once they are known."""
    kind = _PERIODS[shown_ms // LEAF_MS % len(_PERIODS)]
    bars = view.state.history.bars(kind) if kind and view.state.history else []
    if all(bar[1] is None for bar in bars):
        return "", []
    return f"{len(bars)} {kind}", bars


def _leaf(sheet: Sheet, lines: "list[Any]", shown_ms: int) -> "list[tuple[int, Any]]":
    """The lines whose turn it is, each with its place."""
    room = (sheet.height - sheet.top - font.HEIGHT) // sheet.pitch + 1
    first = shown_ms // LEAF_MS % ((len(lines) + room - 1) // room) * room
    return [(sheet.top + n * sheet.pitch, line) for n, line in enumerate(lines[first:][:room])]


def _message(sheet: Sheet, view: View, shown_ms: int) -> None:
    lines = font.wrap(view.state.message, sheet.width)
    if not lines:
        sheet.centred(sheet.height // 2, "no message", LABEL)
        return
    for y, line in _leaf(sheet, lines, shown_ms):
        sheet.text(0, y, line)


def _status(sheet: Sheet, view: View, shown_ms: int) -> None:
    status = view.status()
    facts = [("meter", "live") if status["live"] else ("no data", status["reason"])]
    facts += sorted(status["outputs"].items(), key=lambda note: (note[0] != "wifi", note[0]))
    facts += [
        ("security", status["security"] or figures.DASH),
        ("registration", status["registration"]),
        ("uptime", figures.duration(status["uptime_s"])),
        ("version", status["version"]),
        ("started by", status["reset_cause"]),
        ("error", status["last_error"]),
    ]
    lines = []
    for label, value in facts:
        if value and font.width(f"{label} {value}") <= sheet.width:
            lines.append((label, value))
        elif value:
            lines += [(label, "")] + [("", line) for line in font.wrap(value, sheet.width)]
    for y, (label, value) in _leaf(sheet, lines, shown_ms):
        sheet.row(y, label, value)


def _notice(sheet: Sheet, top: int, heading: str, reason: str) -> None:
    """The reason in the middle of what is below `top`, under the heading if there is one."""
    head = 2 * font.HEIGHT + sheet.pitch // 2 - 2 if heading else 0
    lines = font.wrap(reason, sheet.width)
    room = (sheet.height - top - head + 2) // sheet.pitch
    if len(lines) > room:
        lines[room - 1 :] = [font.shorten(" ".join(lines[room - 1 :]), sheet.width)]
    y = top + (sheet.height - top - head + 2 - len(lines) * sheet.pitch) // 2
    sheet.centred(y, heading, ALERT, 2)
    for n, line in enumerate(lines):
        sheet.centred(y + head + n * sheet.pitch, line)


PAGES = ("power", "today", "price", "phases", "plot", "message", "status")
_MINUTES = f"{RECENT_SLOTS * RECENT_STEP_MS // 60_000} minutes"
_TITLES = ("Now", "Today", "Price", "Phases", _MINUTES, "Message", "Status")
_OF_THE_READING = {"power": _power, "today": _today, "phases": _phases, "plot": _plot}


def in_the_round(state: "State", page: int = 0) -> "list[int]":
    """The pages that take turns while that one is up. The price page needs a price."""
    priced = any("price_import_per_kwh" in part for part in state.parts())
    return [n for n, name in enumerate(PAGES) if name != "price" or priced or n == page]


def after(state: "State", page: int, turns: int = 1) -> int:
    pages = in_the_round(state, page)
    return pages[(pages.index(page) + turns) % len(pages)]


def _header(sheet: Sheet, view: View, page: int, title: str) -> None:
    """The title, a dot for each page, and the meter's time."""
    sheet.text(0, 0, title or _TITLES[page])
    for place, n in enumerate(in_the_round(view.state, page)):
        x, size = sheet.width - 60 + 5 * place, 3 if n == page else 1
        sheet.add(x - size // 2, 3 - size // 2, size, size, PLAIN if n == page else LABEL)
    time = view.state.local_time()
    if time is not None:
        sheet.text_before(sheet.width, 0, iso(time)[11:16], LABEL)
    sheet.add(0, sheet.pitch - 1, sheet.width, 1, FAINT)


def draw(view: View, page: int, width: int, height: int, shown_ms: int = 0) -> "list[Mark]":
    """The page with that index in `PAGES`, which has been up for `shown_ms`."""
    sheet, state, name = Sheet(width, height), view.state, PAGES[page]
    reason = state.reason
    if not state.han_active:
        _notice(sheet, 0, "", reason or "")
        return sheet.marks
    title, bars = _period(view, shown_ms) if name == "plot" else ("", [])
    _header(sheet, view, page, title)
    if name == "status":
        _status(sheet, view, shown_ms)
    elif reason:
        _notice(sheet, sheet.top, "no data", reason)
    elif name == "message":
        _message(sheet, view, shown_ms)
    elif name == "price":
        prices.draw(sheet, view.outlook, state, shown_ms // LEAF_MS)
    elif bars:
        _history(sheet, bars)
    else:
        _OF_THE_READING[name](sheet, view, state.values())
    return sheet.marks
