"""Staying connected: waiting for the network, backing off, and saying how it goes."""

from ... import names
from ...log import log
from ...textfile import SettingsError
from . import transport
from .client import Client
from .naming import fingerprint
from .url import parse_url

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from ...app import App

    class Publisher(Protocol):
        def will(self) -> "tuple[str, str] | None":
            """The topic and text that say we are gone; None while that is not known."""

        async def serve(self, client: Client) -> None:
            """Publish until another will is needed."""


_FIRST_DELAY_MS = 1000
_LONGEST_DELAY_MS = 30_000
_WAIT_MS = 250
_TRIES_PER_LOOKUP = 10


class Connection:
    """Gives a publisher one client after another. `label` names it in the status and the log."""

    def __init__(self, app: "App", label: str, publisher: "Publisher") -> None:
        self._app = app
        self._label = label
        self._publisher = publisher
        self._failures = 0
        self._connected = False  # whether the last attempt got that far
        self._context: Any = None
        settings = app.settings
        try:
            self._broker = parse_url(settings["mqtt.url"])
        except ValueError as problem:
            self._give_up(f"mqtt.url {problem}")
        if self._broker.tls:
            try:
                self._context = transport.trust(settings["mqtt.ca_file"])
            except SettingsError as problem:
                self._give_up(str(problem))
        password = settings["mqtt.password"] or self._broker.password
        # MQTT has no password without a user, but the user may be empty.
        user = settings["mqtt.user"] or self._broker.user or ("" if password else None)
        self._login = user, password
        self._address = f"{self._broker.host}:{self._broker.port}"

    async def run(self) -> None:
        clock = self._app.clock
        while True:
            will = await self._ready()
            started = clock.now()
            try:
                await self._session(will)
            except OSError as error:
                self._note(f"no connection to {self._address}: {error}")
                if self._connected and clock.now() - started > _LONGEST_DELAY_MS:
                    self._failures = 0
                await self._back_off()

    async def _ready(self) -> "tuple[str, str]":
        while True:
            will = self._publisher.will()
            if will and self._app.online:
                return will
            self._note("waiting for the " + ("meter" if self._app.online else "network"))
            await self._app.clock.sleep(_WAIT_MS)

    async def _session(self, will: "tuple[str, str]") -> None:
        self._connected = False
        stream = await transport.connect(self._broker, self._context, self._app.clock)
        try:
            name = "mep" + fingerprint(will[0], 20)  # every broker takes 23 letters and digits
            client = Client(stream, self._app.clock, name, self._login, will)
            await client.connect()
            self._connected = True
            self._note(f"connected to {self._address}")
            await self._publisher.serve(client)
        finally:
            stream.close()  # without a goodbye, so that the broker publishes the will

    async def _back_off(self) -> None:
        delay = min(_FIRST_DELAY_MS << min(self._failures, 5), _LONGEST_DELAY_MS)
        self._failures += 1
        if self._failures % _TRIES_PER_LOOKUP == 0:
            names.forget(self._broker.host, self._broker.port)
        await self._app.clock.sleep(delay)

    def _note(self, text: str) -> None:
        if self._app.notes.get(self._label) != text:
            self._app.notes[self._label] = text
            log(f"{self._label}: {text}")

    def _give_up(self, problem: str) -> None:
        self._app.notes[self._label] = problem
        raise SettingsError(problem)
