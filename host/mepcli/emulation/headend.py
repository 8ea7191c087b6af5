"""The emulated utility, as `mep sim` and `mep demo` show it."""

import asyncio
import os
import sys
import threading
from dataclasses import replace

import mepsim
from mepapp.platform import log
from mepapp.uplink import record
from mepsim import console


def narrate(meter: mepsim.Meter) -> None:
    """Log what reaches the head end."""

    def posted(post: mepsim.Post) -> None:
        try:
            fields = record.decode(post.data)
        except ValueError:  # another device's data, which can only be shown as it is
            log(f"head end: {console.describe(post)}")
            return
        log(f"head end: {console.describe(replace(post, data=b'', alarms=post.alarms or None))}")
        names = ("uptime_s", *record.HEALTH_COUNTERS) if fields["kind"] == record.HEALTH else ()
        values = [f"{name} {value}" for name, value in zip(names, fields["values"], strict=False)]
        log(f"head end: record {fields['serial']}: {', '.join(values) or fields['values']}")

    def finished(ticket: mepsim.Ticket) -> None:
        routine = ticket.type == mepsim.RequestType.DOWNLOAD_PACKET and ticket.data[:1] != b"\0"
        if not routine or ticket.result != mepsim.Status.SUCCESS:
            log(f"head end: {console.describe(ticket)}")

    meter.head_end.on_post.append(posted)
    meter.head_end.on_ticket.append(finished)


async def play_a_round(meter: mepsim.Meter) -> None:
    """What a utility might do with a device that has just appeared."""
    while meter.head_end.device() is None:
        await asyncio.sleep(0.1)
    log("head end: a new device; asking for a billing read and sending a message")
    meter.head_end.billing_read()
    meter.head_end.send(b"Welcome! Power is cheap today around noon.")
    meter.head_end.schedule("hourly")


def take_commands(meter: mepsim.Meter) -> None:
    """Act on each line of stdin, until that ends."""
    loop = asyncio.get_running_loop()

    def act(text: str) -> None:
        if answer := console.command(meter, text):
            print(answer)

    def read() -> None:
        # Unbuffered, because a thread that holds sys.stdin's lock would upset the exit.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as lines:
            for line in lines:
                loop.call_soon_threadsafe(act, line.decode(errors="replace"))

    if sys.stdin and not _in_background():
        threading.Thread(target=read, daemon=True).start()


def _in_background() -> bool:
    """A background job that reads its terminal is stopped."""
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) != os.getpgrp()
    except (AttributeError, OSError):
        return False
