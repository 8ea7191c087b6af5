"""The board's watchdog and resets, and the record of why it last started."""

import json
import os
import sys
import time

import machine

from . import FAILED, INCOMING, PARTS, exists

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

PATIENCE_MS = 60_000  # without a feed. Looking up a host name can block for half of that.
MOST_CRASHES = 4  # in a row, each before `settle`
SAFE_MODE_MS = 3_600_000  # and then one more try, since nobody may be there to ask for it

_RECORD = "state/boot.json"
_CRASH = "a crash"
_CAUSES = (
    ("PWRON_RESET", "power on"),
    ("WDT_RESET", "the watchdog"),
    ("SOFT_RESET", "a soft reset"),
)
_RP2 = sys.platform == "rp2"
_RP2_LONGEST_MS = 8000
_RP2040_WATCHDOG, _RP2350_WATCHDOG, _ENABLE = 0x40058000, 0x400D8000, 1 << 30
_ESP32_LONGEST_MS = 86_400_000
_time: "Any" = time
_implementation: "Any" = sys.implementation


class System:
    """`cause` says why the board started, and `error` what the last crash was, however long ago."""

    def __init__(self) -> None:
        self._saved = {"version": 1, "crashes": 0, "reason": "", "error": ""}
        try:
            with open(_RECORD) as file:
                self._saved.update(json.load(file))
            self.crashes = int(str(self._saved["crashes"]))
        except (OSError, ValueError, TypeError):
            self.crashes = 0
        reason, code = str(self._saved["reason"]), machine.reset_cause()
        causes = [text for name, text in _CAUSES if getattr(machine, name, None) == code]
        self.cause = reason or (causes[0] if causes else "a hard reset")
        self.error = str(self._saved["error"])
        # A flickering supply is no fault of ours, and must not end in safe mode.
        intended = reason not in ("", _CRASH) or code == machine.PWRON_RESET
        self.crashes = 0 if intended else self.crashes + 1
        self._watchdog: Any = None
        self._timer: Any = None
        self._fed_at = 0
        # For Ctrl-C, on which MicroPython's event loop ends without unwinding its tasks.
        self.before_stop: Callable[[], None] | None = None
        self._save("")

    def in_trouble(self) -> bool:
        return self.crashes >= MOST_CRASHES

    def safe_mode(self) -> None:
        """Leave the board at the REPL, with no watchdog."""
        self.crashes = MOST_CRASHES - 2  # so that the next start is a try, and the last one
        self._save("")
        self._disarm()
        last = self.error or "none was recorded"
        print(f"mep: safe mode, after {MOST_CRASHES} crashes in a row. The last error: {last}")
        self._start_timer(machine.Timer.ONE_SHOT, SAFE_MODE_MS, lambda _: machine.reset())

    def settle(self) -> None:
        """The firmware has run for long enough that this was a good start."""
        self.crashes = 0
        self._save("")

    def arm(self) -> None:
        """An RP2's watchdog waits 8 s at most, so a timer lends it the rest of our patience."""
        self._watchdog = machine.WDT(timeout=_RP2_LONGEST_MS if _RP2 else PATIENCE_MS)
        self.feed()
        if _RP2:
            self._start_timer(machine.Timer.PERIODIC, _RP2_LONGEST_MS // 4, self._lend)

    def feed(self) -> None:
        self._fed_at = _time.ticks_ms()
        self._watchdog.feed()

    def note_crash(self, error: str) -> None:
        """For the next start to tell of."""
        self.error = error[:200]
        self._save(_CRASH)

    def crash(self, error: str) -> None:
        print(f"mep: {error}; restarting")
        self.note_crash(error)
        try:
            time.sleep(2)  # for the message to be seen, and for Ctrl-C
        except KeyboardInterrupt:
            self.hand_over()
            raise
        machine.reset()

    def restart(self, reason: str) -> None:
        print(f"mep: restarting for {reason}")
        self._save(reason)
        machine.reset()

    def hand_over(self) -> None:
        """Someone at the console has stopped the firmware, and must not be reset in mid-work."""
        self._disarm()
        self._save("the console")
        if self.before_stop:
            self.before_stop()

    def _lend(self, _: object) -> None:
        if 0 <= _time.ticks_diff(_time.ticks_ms(), self._fed_at) < PATIENCE_MS - _RP2_LONGEST_MS:
            self._watchdog.feed()

    def _disarm(self) -> None:
        """MicroPython has no call to stop a watchdog."""
        if self._timer:
            self._timer.deinit()
        if _RP2:
            control = _RP2040_WATCHDOG if "RP2040" in _implementation._machine else _RP2350_WATCHDOG
            machine.mem32[control] &= ~_ENABLE
        elif self._watchdog:
            machine.WDT(timeout=_ESP32_LONGEST_MS)

    def _start_timer(self, mode: int, period_ms: int, callback: "Any") -> None:
        self._timer = machine.Timer(-1 if _RP2 else 0)
        self._timer.init(mode=mode, period=period_ms, callback=callback)

    def _save(self, reason: str) -> None:
        record = {"version": 1, "crashes": self.crashes, "reason": reason, "error": self.error}
        if record == self._saved:
            return
        self._saved = record
        # Safe mode and the button depend on this, so a download must not be what fills the flash.
        for spare in (FAILED, INCOMING, PARTS + "/0", PARTS + "/1", ""):
            try:
                if not exists("state"):
                    os.mkdir("state")
                with open(_RECORD + ".new", "w") as file:
                    json.dump(record, file)
                os.rename(_RECORD + ".new", _RECORD)
                return
            except OSError:
                if spare and exists(spare):
                    os.remove(spare)
