"""A step: the next few plain values of a file of JSON, however large that is.

Each is `found` as its text, after the last three names or indexes on the way to it.
"""

from mepapp.platform.http import PIECE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from . import Job

_VALUE = b'{["-0123456789tfnNI'  # what one may start with
_MOST_FOUND = 20
_DEEPEST = 12
_LONGEST = 48  # of a text that is of any interest
_QUOTE, _COMMA, _COLON, _LIST, _BACKSLASH = 34, 44, 58, 91, 92


def run(job: "Job") -> str:
    """The `place` is the way here, what may come next, and what stands for a long text's start."""
    way, allowed, lead = job.get("place") or ((b"", b""), b"{[", b"")
    with open(job["path"], "rb") as file:
        file.seek(job["at"])
        data = lead + file.read(PIECE - len(lead))
    path: list[Any] = list(way)
    start, size, lead = job["at"] - len(lead), len(data), b""
    found: list[Any] = []
    at = 3 if not start and data.startswith(b"\xef\xbb\xbf") else 0
    while at < size and len(found) < _MOST_FOUND:
        char, end = data[at], at + 1
        if char in b" \t\r\n":
            pass
        elif char not in allowed or len(path) > _DEEPEST:
            raise ValueError(f"is not JSON in UTF-8, at byte {start + end}")
        elif char in b"{[":
            path.append(0 if char == _LIST else None)
            allowed = _VALUE + b"]" if char == _LIST else b'"}'
        elif char == _COLON:
            allowed = _VALUE
        elif char == _COMMA:
            path[-1], allowed = (path[-1] + 1, _VALUE) if allowed == b",]" else (None, b'"')
        else:
            if char in b"]}":
                path.pop()
            else:
                quoted = char == _QUOTE
                end = _end(data, end, b'"' if quoted else b' \t\r\n,]}"')
                if end >= size:  # the next piece starts with it, or else goes on within it
                    if quoted and not at and size == PIECE:
                        at, lead = end, b'"~'
                    break
                text = data[at + quoted : end] if end - at < _LONGEST else b"~"
                end += quoted
                if path[-1] is None:
                    path[-1], allowed, at = text, b":", end
                    continue
                found.append((path[-3], path[-2], path[-1], text))
            allowed = b"" if len(path) == 2 else b",]" if isinstance(path[-1], int) else b",}"
        at = end
    if allowed and not at:
        raise ValueError("is cut short")
    place = path, allowed, lead
    job["place"] = place
    job["found"], job["at"] = found if size else None, start + at
    return "picking" if found or not size else "scanning"


def _end(data: bytes, at: int, stops: bytes) -> int:
    size = len(data)
    while at < size and data[at] not in stops:
        at += 1 + (data[at] == _BACKSLASH)
    return at
