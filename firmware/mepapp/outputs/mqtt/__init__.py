"""Readings to an MQTT broker, with Home Assistant's discovery: staying connected."""

from mepapp.platform import heap
from mepapp.platform.log import tell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any, Protocol

    from mepapp.metering.state import State

    from .client import Client

    class Publisher(Protocol):
        def identity(self) -> "tuple[str, str, str] | None":
            """Our name, and the topic and text that say we are gone; None while not known."""

        async def serve(self, client: Client) -> None:
            """Publish until another identity is needed."""


_FIRST_DELAY_MS = 1000
_LONGEST_DELAY_MS = 30_000
_WAIT_MS = 250
_TRIES_PER_LOOKUP = 10


async def run(
    label: str,
    settings: "dict[str, Any]",
    publisher: "Publisher",
    state: "State",
    notes: "dict[str, str]",
    online: "Callable[[], bool]",
) -> None:
    """Give a publisher one client after another. `label` names it in the status and the log."""
    clock, address = state.clock, f"{settings['host']}:{settings['port']}"
    known: dict[str, Any] = {}  # what one attempt has found out for the next
    failures = 0
    if settings["tls"]:
        from .tls import wrapper

        known["secure"] = wrapper(settings, state.time, notes, label)
    while True:
        while not (online() and (identity := publisher.identity())):
            tell(notes, label, "waiting for the " + ("meter" if online() else "network"))
            await clock.sleep(_WAIT_MS)
        client = None
        try:
            client = await _connect(settings, identity, known, clock)
            connected_at = clock.now()
            tell(notes, label, f"connected to {address}")
            await publisher.serve(client)
            continue
        except OSError as error:
            tell(notes, label, f"no connection to {address}: {error}")
        except MemoryError:  # visitors have the heap just now, and are told to give way
            heap.shortages += 1
        finally:
            if client:
                client.connection.close()  # without a goodbye, so that the will is published
        if client and clock.now() - connected_at > _LONGEST_DELAY_MS:
            failures = 0
        await clock.sleep(min(_FIRST_DELAY_MS << min(failures, 5), _LONGEST_DELAY_MS))
        failures += 1
        if failures % _TRIES_PER_LOOKUP == 0:
            known.pop("address", None)


def _connect(*given: "Any") -> "Awaitable[Client]":
    from .connecting import connect

    heap.release()
    return connect(*given)
