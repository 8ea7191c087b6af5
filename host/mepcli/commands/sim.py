"""`mep sim`."""

import asyncio
import contextlib
from typing import Annotated

import mepsim
from mep.connecting import DEFAULT_BAUD
from mep.keys import parse_key
from mepapp.platform import SettingsError, log
from mepsim import replay, serve
from mepsim.service import Overrun

from ..emulation import emulated, headend
from ..meter.connection import until_stopped
from ..meter.port import LOOPBACK, open_serial
from ..options import option

MOST_HISTORY_DAYS = 400
_OVERRUNS: dict[str, Overrun] = {"pad": "pad", "cut": "cut", "refuse": 0x04}


def sim(
    tcp: Annotated[
        int | None, option("Serve on this TCP port; 0 picks one.", "PORT", min=0, max=65535)
    ] = None,
    bind: Annotated[str, option(f"The address for --tcp. Default {LOOPBACK}.", "HOST")] = LOOPBACK,
    port: Annotated[str | None, option("Serve on a real serial port.", "DEVICE")] = None,
    key: Annotated[str | None, option("The basic key that the meter expects.", "TEXT")] = None,
    profile: emulated.ProfileName = emulated.DEFAULT_PROFILE,
    mep_port: Annotated[int, option("Which of a Gen 4 meter's ports.", "1|2", min=1, max=2)] = 1,
    faults: emulated.FaultList = None,
    seed: emulated.Seed = 0,
    history: Annotated[
        int,
        option("Start with a past of this length.", "DAYS", min=0, max=MOST_HISTORY_DAYS),
    ] = 0,
    mbus: Annotated[
        list[str] | None, option("Add an M-Bus device; may be repeated.", "gas|water|heat")
    ] = None,
    dump: Annotated[
        str | None, option("Serve the tables that mep dump saved.", "FILE", "--replay")
    ] = None,
    overrun: Annotated[
        str, option("What a read past a table's end gets. Default pad.", "|".join(_OVERRUNS))
    ] = "pad",
) -> None:
    """Serve an emulated meter, by default on a pty. Prints what to give to --port."""
    if tcp is not None and port is not None:
        raise SettingsError("give --tcp or --port, not both")
    if (past_the_end := _OVERRUNS.get(overrun.strip().lower())) is None:
        raise SettingsError("--overrun must be one of " + ", ".join(_OVERRUNS))
    basic_key = mepsim.DEFAULT_BASIC_KEY if key is None else parse_key(key)
    if dump is not None and (history or mbus or profile != emulated.DEFAULT_PROFILE):
        raise SettingsError("--replay takes the meter from FILE: drop --profile, --history, --mbus")
    try:
        chosen = mepsim.Faults.parse(faults or [])
        if dump is None:
            meter = _meter(profile, seed, basic_key, history, mbus or [])
        else:
            meter = replay.meter(replay.load(dump), basic_key, seed)
        meter.overrun = past_the_end
        line = mepsim.Line(meter, port=mep_port, faults=chosen, seed=seed)
    except ValueError as error:
        raise SettingsError(str(error)) from None

    async def run() -> None:
        async with contextlib.AsyncExitStack() as stack:
            address = await _serve(stack, line, tcp, bind, port)
            log(f"emulated meter: {line.meter.profile.description}")
            if key is None:  # the published default is no secret; one given to us is
                log(f"try: mep read --port {address} --key {basic_key.decode()}")
            log("type help for the head end's commands")
            print(address)
            headend.narrate(line.meter)
            headend.take_commands(line.meter)
            await asyncio.Event().wait()

    until_stopped(run())


def _meter(profile: str, seed: int, key: bytes, history: int, mbus: list[str]) -> mepsim.Meter:
    meter = mepsim.Meter(emulated.known(profile), seed=seed, basic_key=key, history_days=history)
    for kind in mbus:
        try:
            meter.mbus.add(kind.strip().lower())
        except ValueError as error:
            raise SettingsError(f"--mbus: {error}") from None
    return meter


async def _serve(
    stack: contextlib.AsyncExitStack,
    line: mepsim.Line,
    tcp: int | None,
    bind: str,
    device: str | None,
) -> str:
    if device is not None:
        serial_port = stack.enter_context(open_serial(device, DEFAULT_BAUD))
        await stack.enter_async_context(serve.on_serial(line, serial_port))
        return device
    if tcp is None:
        return await stack.enter_async_context(serve.on_pty(line))
    try:
        number = await stack.enter_async_context(serve.on_tcp(line, bind, tcp))
    except OSError as error:
        raise SettingsError(f"cannot listen on {bind}:{tcp}: {error.strerror}") from None
    return f"socket://{bind}:{number}"
