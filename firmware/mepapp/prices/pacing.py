"""When a service may next be asked. That outlasts a restart, so a loop of them asks no oftener."""

import os

from mep.dates import DAY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.platform.storage import Store

APART_S = 90  # the strictest service allows a request a minute
MOST_A_DAY = 60  # and another 100 a day
_LONGEST_S = 7 * DAY
_NAME = "fetching"


def chance(most: int) -> int:
    """So that units do not all ask at the same moment."""
    return int.from_bytes(os.urandom(3), "big") % (most + 1)


class Pace:
    """Times are UTC by the meter's clock."""

    def __init__(self, store: "Store", host: str) -> None:
        self._store = store
        fresh = {"version": 1, "host": host, "since": 0, "until": 0, "day": 0, "requests": 0}
        saved = store.load(_NAME, fresh)
        self._saved: dict[str, Any] = saved if saved["host"] == host else fresh

    def wait_s(self, now: int) -> int:
        saved = self._saved
        if now < saved["since"]:  # the meter's clock has been put back
            saved.update(since=now, until=now + saved["until"] - saved["since"])
        spent = saved["day"] == now // DAY and saved["requests"] >= MOST_A_DAY
        return int(max(saved["until"] - now, DAY - now % DAY if spent else 0))

    def asking(self, now: int) -> None:
        saved = self._saved
        earlier = saved["requests"] if saved["day"] == now // DAY else 0
        saved.update(day=now // DAY, requests=earlier + 1)
        self.hold(now, APART_S)

    def hold(self, now: int, seconds: int) -> int:
        """For at least that long. Returns until when."""
        until = now + min(max(seconds, APART_S), _LONGEST_S) + chance(APART_S // 3)
        self._saved.update(since=now, until=until)
        self._store.save(_NAME, self._saved)
        return until
