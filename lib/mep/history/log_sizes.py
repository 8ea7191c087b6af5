"""ET36: how large the extended logs are."""

from ..description import Description
from ..errors import Refused
from ..tables import devices


async def dimensions(description: Description, table: int) -> "tuple[int, int]":
    """The capacity and entry size that ET36 gives an extended log. 0 if it lists no such log."""
    entry = devices.ET36_ENTRY
    if entry not in description.known:
        try:
            data = await description.client.read_full(entry.table)
        except Refused:
            data = b""
        logs = [
            entry.decode(data[devices.ET36_HEADER_SIZE + index * devices.ET36_ENTRY_SIZE :])
            for index in range(data[0] if data else 0)
        ]
        description.known[entry] = {
            log["log"]: (log["entries"], log["entry_size"]) for log in logs if "entries" in log
        }
    found: tuple[int, int] = description.known[entry].get(table, (0, 0))
    return found
