"""The options that every command which talks to a meter takes."""

import asyncio
import contextlib
import functools
import inspect
import os
import signal
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from typing import Annotated, Any

from mep import Meter, attach
from mep.channel import KEY_TYPES, MODES
from mep.connecting import DEFAULT_BAUD
from mep.keys import parse_key
from mepapp import settings
from mepapp.platform import SettingsError
from mepapp.platform.textfile import read_text
from mepapp.settings import Settings

from ..options import option
from . import port as ports


@dataclass(repr=False)
class Connection:
    port: Annotated[str | None, option("A serial device or a pyserial URL.", "DEVICE")] = None
    key: Annotated[str | None, option("The MEP key, as text or hex. Or set MEP_KEY.", "TEXT")] = (
        None
    )
    key_file: Annotated[str | None, option("A file that holds the key.", "FILE")] = None
    key_type: Annotated[str | None, option("Default basic.", "|".join(KEY_TYPES))] = None
    security: Annotated[
        str | None,
        option("Default auto: the strongest that the meter accepts.", "|".join(("auto", *MODES))),
    ] = None
    client_id: Annotated[
        str | None, option("For the meter's log, under TLS. Default 100.", "N")
    ] = None
    baud: Annotated[str | None, option(f"Default {DEFAULT_BAUD}.", "RATE")] = None

    def settings(self, config: str | None = None, **more: Any) -> Settings:
        """The settings in `config`, if any, overridden by these options and by `more`."""
        overrides = {
            "meter.port": self.port,
            "meter.key": self._key(required=config is None),
            "meter.key_type": self.key_type,
            "meter.security": self.security,
            "meter.client_id": self.client_id,
            "meter.baud": self.baud,
            **more,
        }
        return Settings({}, overrides) if config is None else settings.load(config, overrides)

    @contextlib.asynccontextmanager
    async def meter(self) -> AsyncIterator[Meter]:
        chosen = self.settings()
        with ports.opened(chosen["meter.port"], chosen["meter.baud"]) as port:
            yield attached(chosen, port)

    def _key(self, required: bool) -> bytes | None:
        if self.key is not None and self.key_file is not None:
            raise SettingsError("give --key or --key-file, not both")
        if self.key_file is not None:
            return parse_key(_read_key_file(self.key_file))
        text = self.key if self.key is not None else os.environ.get("MEP_KEY") or None
        if text is None and required:
            raise SettingsError("no key given: use --key, --key-file or MEP_KEY")
        return None if text is None else parse_key(text)


def attached(chosen: Settings, port: Any) -> Meter:
    options = {name: chosen["meter." + name] for name in ("security", "key_type", "client_id")}
    return attach(port, chosen["meter.key"], baud=chosen["meter.baud"], **options)


def _read_key_file(path: str) -> str:
    try:
        return read_text(path)
    except SettingsError as error:  # the path may be a key, given to the wrong option
        raise SettingsError(str(error).replace(path, "the key file", 1)) from None


def until_stopped(coroutine: Coroutine[Any, Any, None]) -> None:
    """Run a command. SIGTERM ends it as tidily as Ctrl-C does."""

    async def run() -> None:
        task = asyncio.current_task()
        assert task is not None
        with contextlib.suppress(NotImplementedError, RuntimeError):  # Windows; not the main thread
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        await coroutine

    with contextlib.suppress(asyncio.CancelledError):
        asyncio.run(run())


def meter_command(command: Callable[..., Coroutine[Any, Any, None]]) -> Callable[..., None]:
    """Make a command of a coroutine whose first parameter is a Connection."""
    shared = inspect.signature(Connection).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        connection = Connection(**{name: options.pop(name) for name in shared})
        until_stopped(command(connection, **options))

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
