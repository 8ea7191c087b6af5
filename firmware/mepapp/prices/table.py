"""A payload's prices by number, in small pages, until all of it has been checked."""

PAGE = 24
TOO_HIGH = "has a price that no market reaches: is the unit right?"
_MOST_PAGES = 21  # five days, wherever they start
_SIZE = 5
_ZERO = 1 << 39


def put(pages: "dict[int, bytearray]", number: int, price: "int | None") -> None:
    if price is None:
        return
    if abs(price) >= _ZERO:
        raise ValueError(TOO_HIGH)
    if get(pages, number) not in (None, price):
        raise ValueError("has two prices for the same time")
    page, at = divmod(number, PAGE)
    if page not in pages:
        if len(pages) >= _MOST_PAGES:
            raise ValueError("has prices for more than five days")
        pages[page] = bytearray(PAGE * _SIZE)
    pages[page][at * _SIZE : (at + 1) * _SIZE] = (price + _ZERO).to_bytes(_SIZE, "little")


def get(pages: "dict[int, bytearray]", number: int) -> "int | None":
    page, at = divmod(number, PAGE)
    stored = int.from_bytes(pages.get(page, b"")[at * _SIZE : (at + 1) * _SIZE], "little")
    return stored - _ZERO if stored else None
