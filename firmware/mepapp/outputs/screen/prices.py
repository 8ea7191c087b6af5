"""The price page: the price now, the cost per hour, and the hours of today and tomorrow."""

from mep.dates import DAY

from . import figures, font, marks
from .marks import EXPORT, FAINT, IMPORT, LABEL, PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import State

    from .marks import Box
    from .sheet import Sheet

_PLACES = 5  # of a price
_CHEAP_HOURS = 3  # of each day
_FEWEST_HOURS = 12  # that a day must have for some to be called its cheapest
_FOOT = 4  # dots below the bars, for the marks


class Outlook:
    """Each hour's import price. A board is slow to work them out, so they are kept."""

    def __init__(self) -> None:
        self.prices: list[int | None] = []
        self.cheapest: list[int] = []
        self.now = self.tomorrow = 0  # these and the cheapest are places in `prices`
        self._grounds: object = None

    def update(self, state: "State") -> None:
        local, time = state.local_time() or 0, state.fresh("time")
        hour = local - local % 3600
        grounds = hour, time.get("utc_offset_min"), state.spot_changes, state.history
        if grounds == self._grounds:
            return
        bars = state.history.bars("prices") if state.history else []
        running = [n for n, bar in enumerate(bars) if bar[0] == hour]  # two, as summer time ends
        self.prices = [bar[1] for bar in bars] if running else []
        if running:
            self.now = running[0 if time.get("daylight_saving") else -1]
        self.tomorrow = len([bar for bar in bars if bar[0] // DAY == local // DAY])
        self.cheapest = self._cheapest(0, self.tomorrow) + self._cheapest(self.tomorrow, len(bars))
        self._grounds = grounds

    def _cheapest(self, first: int, end: int) -> "list[int]":
        """With any that cost the same, unless no hour costs more."""
        day = self.prices[first:end]
        ranked = sorted([price for price in day if price is not None])
        if len(ranked) < _FEWEST_HOURS:
            return []
        most = min(ranked[_CHEAP_HOURS - 1], ranked[-1] - 1)
        return [first + n for n, price in enumerate(day) if price is not None and price <= most]


def draw(sheet: "Sheet", outlook: Outlook, state: "State", leaf: int) -> None:
    """`leaf` counts the turns of a credit that is too long for its line."""
    outlook.update(state)
    values = state.values()
    price, rate = values.get("price_import_per_kwh"), values.get("cost_per_hour")
    currency, height = values.get("currency", ""), 23 if sheet.tall else 13
    ink = EXPORT if price is not None and price < 0 else PLAIN
    sheet.figure(sheet.top - 1, height, figures.rounded(price, _PLACES, 3), currency + "/kWh", ink)
    y = sheet.top + height + (5 if sheet.tall else 2)
    hourly = f"{figures.money(rate)} {currency}/h"
    ink = EXPORT if rate is not None and rate < 0 else PLAIN
    credit = state.history.settings["prices"]["credit"] if state.history else None
    room = sheet.width if sheet.tall else sheet.width - font.width(hourly) - 3
    lines = font.wrap(credit or "", max(room, 20))
    line = lines[leaf % len(lines)] if lines else ""
    sheet.row(y, "At this power" if sheet.tall else line, hourly, ink)
    bottom = sheet.height
    if sheet.tall and line:
        bottom -= sheet.pitch - 2
        sheet.centred(bottom + 2, line, LABEL)
    _chart(sheet, outlook, y + sheet.pitch - 1, bottom)


def _chart(sheet: "Sheet", outlook: Outlook, top: int, bottom: int) -> None:
    known = [price for price in outlook.prices if price is not None]
    if not known:
        return
    pitch = sheet.width // len(outlook.prices)
    spare = sheet.width - pitch * len(outlook.prices)
    most, least = max(known), min(known)
    high, low = (figures.rounded(price, _PLACES, 2, 3) for price in (most, least))
    if sheet.tall:
        left, bottom = spare // 2, bottom - font.HEIGHT - 1
        sheet.centred(top, f"{low} to {high}", LABEL)
        sheet.text(left, bottom + 1, "Today", LABEL)
        sheet.text(left + pitch * outlook.tomorrow, bottom + 1, "Tomorrow", LABEL)
        top += sheet.pitch - 2
    else:
        left = spare
        if max(font.width(high), font.width(low)) <= spare - 1:
            sheet.text_before(spare - 1, top, high, LABEL)
            sheet.text_before(spare - 1, bottom - font.HEIGHT - _FOOT + 2, low, LABEL)
    height = bottom - top - _FOOT
    _bars(sheet, outlook, (left, top, pitch * len(outlook.prices), height), most, least)
    foot, bar = top + height + 1, pitch - 1
    for n in outlook.cheapest:
        sheet.add(left + pitch * n, foot, pitch, 1, EXPORT)
    sheet.add(left + pitch * outlook.tomorrow - 1, foot + 1, 1, 2, LABEL)
    x = left + pitch * outlook.now
    sheet.add(x, foot, bar, 1, PLAIN)
    sheet.add(max(x - 1, 0), foot + 1, bar + 2 - (not x), 2, PLAIN)


def _bars(sheet: "Sheet", outlook: Outlook, box: "Box", most: int, least: int) -> None:
    """A negative price hangs below the line. The cheapest hours have no gap, for want of colour."""
    left, top, width, height = box
    rows, below = height * sheet.scale - 1, max(-least, 0)  # pixels, less the one of the line
    span = max(max(most, 0) + below, 1)
    zero, columns = rows - below * rows // span, width * sheet.scale // len(outlook.prices)
    sheet.add(left, top, width, height, FAINT, marks.bars, bytes((zero, 1)))
    inked = {ink: bytearray(2 * width * sheet.scale) for ink in (IMPORT, EXPORT, PLAIN)}
    for n, price in enumerate(outlook.prices):
        if price is not None:
            length, cheap = abs(price) * rows // span, n in outlook.cheapest
            spans = inked[PLAIN if n == outlook.now else EXPORT if cheap else IMPORT]
            for column in range(n * columns, (n + 1) * columns - (not cheap)):
                spans[2 * column] = zero if price < 0 else zero - length
                spans[2 * column + 1] = length + 1
    for ink in (IMPORT, EXPORT, PLAIN):
        sheet.add(left, top, width, height, ink, marks.bars, bytes(inked[ink]))
