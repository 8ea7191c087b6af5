"""Finding the prices in a file of JSON, a piece at a time.

`json` is of no use here: it needs the whole document, and a board's floats have too few digits.
"""

from mep.dates import to_seconds
from mepapp.platform.memory import wanted

from .payload import (
    MOST_PAGES,
    PAGE,
    PRICE_SIZE,
    SERIES,
    SPOOL,
    TOMORROW,
    TOO_HIGH,
    TOO_MANY,
    ZERO,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .payload import Payload

# The keys of the lists in a push, and in their items of the start, the end and the price.
_LISTS = b"raw_today raw_tomorrow data prices prices_today prices_tomorrow"
_STARTS = b"start start_time hour time"
_ENDS = b"end end_time"
_PRICES = b"value price price_per_kwh"
_UNITS = b"currency unit unit_of_measurement price_in_cents use_cent"

_VALUE = b'{["-0123456789tfnNI'  # what one may start with
_LITERAL = b"0123456789.-+eEtrufalsnNIiy"
_SPACE = b" \t\r\n"
_QUOTE, _COMMA, _COLON, _LIST, _BACKSLASH = 34, 44, 58, 91, 92
_PIECE = 128  # with more, a list of bare prices would hold up the readings
_LONGEST = 48  # of a text that is of any interest
_DEEPEST = 12
_DECIMALS = 5
_TURN_MS = 2000  # for which other jobs may be kept waiting


class Parser:
    """All that it has to remember is in the payload, so another can carry on."""

    def __init__(self, payload: "Payload") -> None:
        self._payload = payload
        self._lists, self._starts, self._ends, self._prices = _LISTS, _STARTS, _ENDS, _PRICES
        if payload.source:
            self._lists, self._starts, self._prices = payload.source["names"].encode().split()
            self._ends = b"-"
        self._latest = b"-", 0  # a time and its quarter: an item's end is the next one's start

    async def run(self) -> bool:
        """Returns whether the end has been reached. If not, another job waits for the room."""
        payload = self._payload
        clock = payload.inbox.state.clock
        turn_ends = clock.now() + _TURN_MS
        with open(payload.inbox.settings["folder"] + SPOOL, "rb") as file:
            while clock.now() < turn_ends or not wanted():
                file.seek(payload.position)
                data = file.read(_PIECE)
                if not (data or payload.expected):
                    return True
                # With these escapes gone, every quote starts or ends a text.
                used = self._scan(data.replace(b"\\\\", b"??").replace(b'\\"', b"??"))
                if not used:
                    raise ValueError("is cut short")
                payload.position += used
                await clock.sleep(0)
        return False

    def _scan(self, data: bytes) -> int:
        """Take the tokens that are whole in this piece, and return how many bytes they fill."""
        payload = self._payload
        path, expected, size = payload.path, payload.expected, len(data)
        at = 3 if not payload.position and data.startswith(b"\xef\xbb\xbf") else 0
        while at < size:
            char, end = _QUOTE if payload.in_long_text else data[at], at + 1
            if char in _SPACE:
                at = end if end < size and data[end] > 32 else _skip(data, at, _SPACE)
                continue
            if char not in expected or len(path) > _DEEPEST:
                raise ValueError(f"is not JSON in UTF-8, at byte {payload.position + end}")
            if char == _COLON:
                expected = _VALUE
            elif char == _COMMA:
                index = path[-1]
                path[-1], expected = (index + 1, _VALUE) if isinstance(index, int) else (None, b'"')
            elif char in b"{[":
                path.append(0 if char == _LIST else None)
                expected = _VALUE + b"]" if char == _LIST else b'"}'
            elif char in b"]}":
                if payload.item and self._in_item():
                    self._take_item()
                path.pop()
                expected = _after_value(path)
            else:
                text, end = self._text(data, at) if char == _QUOTE else _literal(data, at)
                if text is None:
                    at = end
                    break
                if path[-1] is None:
                    path[-1], expected = text, b":"
                else:
                    self._take_value(text)
                    expected = _after_value(path)
            at = end
        payload.expected = expected
        return at

    def _text(self, data: bytes, at: int) -> "tuple[bytes | None, int]":
        """The text that starts there, or None if it outlasts the piece, and where to go on."""
        payload = self._payload
        long = payload.in_long_text
        end = data.find(b'"', at if long else at + 1)
        if end >= 0:
            payload.in_long_text = False
            return b"?" if long or end - at > _LONGEST else data[at + 1 : end], end + 1
        if at:
            return None, at
        payload.in_long_text = True
        return None, len(data) - (data[-1] == _BACKSLASH)

    def _in_item(self) -> bool:
        """Whether this object is in a list that is the whole payload, or is at its top level."""
        path = self._payload.path
        if len(path) == 3:
            return isinstance(path[0], bytes) and isinstance(path[1], int)
        return len(path) == 2 and isinstance(path[0], int)

    def _take_value(self, text: bytes) -> None:
        """Whatever lies deeper than a fact, a bare list or an item says nothing of the prices."""
        payload = self._payload
        name, key = payload.path[0], payload.path[-1]
        if isinstance(key, int):
            if len(payload.path) == 2 and isinstance(name, bytes) and not payload.timed:
                self._take_bare(name, key, text)
        elif key and len(payload.path) == 1:
            if _among(key, _UNITS + b" date tomorrow_valid"):
                self._note(key, text)
        elif key and self._in_item():
            if _among(key, self._starts):
                key = b"start"
            elif _among(key, self._prices):
                key = b"price"
            elif _among(key, self._ends):
                key = b"end"
            elif not _among(key, _UNITS):
                key = b"other"
            payload.item[key] = text

    def _holds_prices(self, name: "bytes | int | None") -> bool:
        """A list of them may also be the whole payload, or have an area's name."""
        if not isinstance(name, bytes):
            return True
        if not name.isupper():
            return _among(name, self._lists)
        area = self._payload.inbox.settings["area"]
        if area and area.encode() != name:
            self._payload.other_areas = True
            return False
        self._note(b"area", name)
        return True

    def _take_item(self) -> None:
        payload = self._payload
        item, payload.item, name = payload.item, {}, payload.path[0]
        if not self._holds_prices(name):
            return
        if b"start" not in item:
            raise ValueError("has an item without its start")
        if b"price" not in item:
            raise ValueError("has an item without a price in " + payload.inbox.settings["currency"])
        if not payload.timed:
            payload.timed, payload.pages, payload.first, payload.step = True, {}, 0, 0
        start, price = self._quarter(item.pop(b"start")), _price(item.pop(b"price"))
        end = item.pop(b"end", b"null")
        length = 0 if end == b"null" else self._quarter(end) - start
        if length not in (1, 2, 4):  # at a change of the clocks, an end may be an hour out
            length = 0
        self._reach(start)
        self._reach(start + length)
        if price is not None:
            kind = b"area" if name == payload.facts.get(b"area") else b""
            for key in sorted(item):
                if key != b"other" and item[key] != b"null":
                    self._note(key, item[key])
                    kind += key
            # The unit that one item or list has must not be taken for that of the others.
            if payload.facts.setdefault(b"kind", kind) != kind:
                raise ValueError("has more than one unit")
            for quarter in range(start, start + (length or 1)):
                self._put(quarter, price)

    def _take_bare(self, name: bytes, index: int, text: bytes) -> None:
        payload = self._payload
        if name == b"unix_seconds":
            quarter = self._quarter(text)
            self._reach(quarter)
            if quarter != payload.first + index * payload.step:
                raise ValueError("has times that do not match its prices")
        elif _among(name, b"today tomorrow price"):
            first = 0 if name == b"today" else SERIES if name == b"price" else TOMORROW
            if (price := _price(text)) is not None:
                self._put(first + index, price)
        else:
            return
        payload.lengths[name] = index + 1

    def _note(self, key: bytes, text: bytes) -> None:
        if text != b"null" and self._payload.facts.setdefault(key, text) != text:
            raise ValueError("has more than one " + key.decode())

    def _reach(self, quarter: int) -> None:
        payload = self._payload
        payload.first = payload.first or quarter
        distance = abs(quarter - payload.first)
        while distance:
            payload.step, distance = distance, payload.step % distance

    def _put(self, number: int, price: int) -> None:
        if abs(price) >= ZERO:
            raise ValueError(TOO_HIGH)
        pages, page, at = self._payload.pages, number // PAGE, number % PAGE * PRICE_SIZE
        if page not in pages:
            if len(pages) == MOST_PAGES:
                raise ValueError(TOO_MANY)
            pages[page] = bytearray(PAGE * PRICE_SIZE)
        old, new = pages[page][at : at + PRICE_SIZE], (price + ZERO).to_bytes(PRICE_SIZE, "little")
        if any(old) and old != new:
            raise ValueError("has two prices for the same time")
        pages[page][at : at + PRICE_SIZE] = new

    def _quarter(self, text: bytes) -> int:
        if text != self._latest[0] or not self._latest[1]:
            source = self._payload.source
            quarter, past = divmod(_seconds(text, bool(source)), 900)
            if past:
                raise ValueError("has a time that is not on a quarter of an hour")
            self._latest = text, quarter - (source["shift"] if source else 0)
        return self._latest[1]


def _among(key: bytes, keys: bytes) -> bool:
    return key in keys and b" " + key + b" " in b" " + keys + b" "


def _after_value(path: "list[bytes | int | None]") -> bytes:
    return b"" if not path else b",]" if isinstance(path[-1], int) else b",}"


def _literal(data: bytes, at: int) -> "tuple[bytes | None, int]":
    """As `Parser._text`, for a number or a word."""
    end = _skip(data, at, _LITERAL)
    if end == len(data):
        return None, at
    return b"?" if end - at > _LONGEST else data[at:end], end


def _skip(data: bytes, at: int, chars: bytes) -> int:
    """Where a run of those characters ends. Short slices make little garbage."""
    while True:
        window = data[at : at + 15]
        left = len(window.lstrip(chars))
        at += len(window) - left
        if left or not window:
            return at


def _price(text: bytes) -> "int | None":
    """In hundred-thousandths of the payload's unit."""
    if text == b"null":
        return None
    number, marked, power = text.strip().lower().partition(b"e")
    negative = number.startswith(b"-")
    whole, _, part = number[negative:].partition(b".")
    digits = power[1:] if power[:1] in b"+-" else power
    if not (whole + part).isdigit() or (marked and not (digits.isdigit() and len(digits) < 3)):
        raise ValueError("has a price that is not a number such as 0.25")
    shift = _DECIMALS + 1 - len(part) + int(power or b"0")
    tenths = int(whole + part) * 10 ** max(shift, 0) // 10 ** max(-shift, 0)
    return int((tenths + 5) // 10 * (-1 if negative else 1))


def _seconds(text: bytes, utc_unless_said: bool) -> int:
    """From ISO 8601, or from Unix seconds or milliseconds."""
    if text.isdigit():
        return int(text) // (1000 if len(text) > 10 else 1)
    zone = text[16:].lstrip(b":.0").replace(b":", b"")
    if zone == b"Z" or (utc_unless_said and not zone):
        zone = b"+0000"
    fields = text[:4], text[5:7], text[8:10], text[11:13], text[14:16]
    if len(text) >= 16 and len(zone) == 5 and zone[0] in b"+-":
        local = (b"".join(fields) + zone[1:]).isdigit() and to_seconds(*map(int, fields))
        if local:
            return local - 60 * (60 * int(zone[:3]) + int(zone[:1] + zone[3:]))
    raise ValueError("has a time that is not like 2026-01-15T00:15:00+01:00")
