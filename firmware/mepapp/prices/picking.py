"""A step: picking prices, and what is said about them, from the values that were found.

A row has a start, an end and a price, as text. In a bare list it has the list's name, an index,
and the value. `found` is None once the payload has ended.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from . import Job

# The names of the lists, and in their items of the start, the end and the price.
_PUSHED = (
    b"raw_today raw_tomorrow data prices prices_today prices_tomorrow",
    b"start start_time hour time",
    b"end end_time",
    b"value price price_per_kwh",
)
_BARE = b"today tomorrow price unix_seconds"
_ABOUT = b"currency unit unit_of_measurement price_in_cents use_cent date tomorrow_valid"


def run(job: "Job") -> str:
    names, item = job.get("names", _PUSHED), job["item"]
    rows: list[Any] = []
    for holder, index, key, text in job["found"] or ():
        if isinstance(key, int):
            if _among(index, _BARE):
                rows.append((index, key, text))
            continue
        if isinstance(index, int):
            if not _is_ours(job, holder, names[0]):
                continue
            if not item or item[3:] != [holder, index]:
                rows += [item] if item else []
                item = [None, None, None, holder, index]
            item = [text if _among(key, names[at + 1]) else item[at] for at in range(3)] + item[3:]
        if _among(key, _ABOUT) and text != b"null":
            _note(job, key, text)
    if item and job["found"] is None:
        rows.append(item)
    job["rows"] = rows
    job["item"], job["found"] = item, job["found"] and ()
    return "converting"


def _among(name: "Any", names: bytes) -> bool:
    return isinstance(name, bytes) and b" " + name + b" " in b" " + names + b" "


def _is_ours(job: "Job", holder: "Any", names: bytes) -> bool:
    """A list may also be the whole payload, or have an area's name."""
    if isinstance(holder, bytes) and holder.isupper():
        if job["area"] and job["area"].encode() != holder:
            job["problem"] = "has no prices for " + job["area"]
            return False
        _note(job, b"area", holder)
        return True
    return holder == b"" or _among(holder, names)


def _note(job: "Job", key: bytes, text: bytes) -> None:
    if job["values"].setdefault(key, text) != text:
        raise ValueError("has more than one " + key.decode())
