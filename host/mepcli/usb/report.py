"""Restarting a board, and passing on what it says until it is clear how it is doing."""

import re
from collections.abc import Iterator
from typing import Any

from mep import errors, rare_errors, tls_errors, wiring_errors
from mepapp.platform import CONFIG, SettingsError, log

from . import BoardError
from .repl import Repl

_READING = re.compile(r"\{.*\}$|(?!mep: |no data: ).*\d (W|kWh)\b")
_CONTACT = re.compile(r"mep: security: ")  # the sign of an answer, where readings are not printed
_OURS = re.compile(r"mep: |no data: ")
_NO_DATA = re.compile(r"no data: (?!waiting)")
_CRASH = re.compile(r"Traceback |MicroPython v|mep: (safe mode|.*; restarting)")
_PLANNED = re.compile(r"mep: restarting for ")
_MOST_STARTS = 4
_WIFI = re.compile(r"mep: Wi-Fi: (?P<address>[\d.]+$)?")
_WANTS_SETTINGS = "Run `mep configure`"
_METER_FAULTS = {
    text
    for module in (errors, rare_errors, tls_errors, wiring_errors)
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, errors.MepError)
    for text in (kind.cause, kind.advice)
    if text
}


def restart(repl: Repl, settings: dict[str, Any]) -> None:
    """Returns after a first reading, and on Wi-Fi the address. Raises after a complaint."""
    log("restarting the board")
    repl.restart()
    quiet = str(settings.get("console.format")).strip().lower() == "off"
    awaited = {"reading", "Wi-Fi"} if settings.get("wifi.ssid") else {"reading"}
    started = crashing = False
    for line in _lines(repl):
        started, reading = True, _READING.match(line)
        if reading and "reading" not in awaited:
            continue
        print(line)
        if f"{CONFIG} does not exist" in line:
            return
        crashing = crashing or bool(_CRASH.match(line))
        if crashing and not line.startswith(("Traceback ", " ")):
            raise BoardError("the firmware is on the board, but does not run as it should")
        _check(line)
        quiet = quiet or line.startswith("mep: console: not started")
        if reading or (quiet and _CONTACT.match(line)):
            awaited.discard("reading")
        if _WIFI.match(line):
            awaited.discard("Wi-Fi")
        if not awaited:
            return
    what = "no " + " and no ".join(sorted(awaited, reverse=True)) if started else "no word"
    raise BoardError(f"{what} from the board within {repl.timeout_s:g} s: see `mpremote repl`")


def _lines(repl: Repl) -> Iterator[str]:
    """The firmware's own. It may restart on purpose, and each start gets the whole time-out."""
    for _ in range(_MOST_STARTS):
        started = False
        for line in repl.lines():
            # An ESP32's ROM has its say first.
            started = started or any(form.match(line) for form in (_OURS, _READING, _CRASH))
            if started and line:
                yield line
            if _PLANNED.match(line):
                break
        else:
            return
    raise BoardError("the firmware is on the board, but keeps restarting: see `mpremote repl`")


def _check(line: str) -> None:
    if line.endswith(_WANTS_SETTINGS):
        raise SettingsError("the firmware runs, but cannot use the settings on the board")
    if _NO_DATA.match(line) or any(text in line for text in _METER_FAULTS):
        raise BoardError("the firmware runs, but gets no reading from the meter")
    if (wifi := _WIFI.match(line)) and not wifi["address"]:
        raise BoardError("the firmware runs, but is not on Wi-Fi")
