"""The energy of each hour, day or month, as the JSON of `/api/hours` and its like."""

import json

from mep.dates import iso

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import Bar

_TIMES_IN_A_PIECE = 12


def columns(bars: "list[Bar]") -> "list[bytes]":
    """In pieces, since a small heap may have no block that holds the whole."""
    pieces = [b'{"local_start": [']
    for at in range(0, len(bars), _TIMES_IN_A_PIECE):
        times = [iso(bar[0], "") for bar in bars[at : at + _TIMES_IN_A_PIECE]]
        pieces.append((", " * bool(at) + json.dumps(times)[1:-1]).encode())
    for start, column in (('], "energy_import_wh": ', 1), (', "energy_export_wh": ', 2)):
        pieces.append((start + json.dumps([bar[column] for bar in bars])).encode())
    return pieces + [b"}"]
