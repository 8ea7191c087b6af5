"""Who may change things: only a page of our own, and only with the owner's password."""

import hashlib

from mep.runtime import Clock
from mep.security import same

FREE_TRIES = 3
LONGEST_WAIT_MS = 900_000


class Denied(Exception):
    """Its arguments are the status line and what to tell the person."""


class Gate:
    """There is no cookie or session for another site to ride on: each request has the password
    in a header, which a browser lets no other site's page send to us."""

    def __init__(
        self,
        clock: Clock,
        hostname: str,
        password: "str | None",
        locked: str = "",
        tries: "list[int] | None" = None,
    ) -> None:
        """With no password, anyone may pass, unless `locked` gives the reason why nobody may.

        `tries` has the count of wrong ones and when the next may come, if they outlast the gate.
        """
        self.password = password
        self.locked = locked
        self._clock = clock
        self._hostname = hostname
        self._tries = tries or [0, 0]

    def admit(self, headers: "dict[str, str]") -> None:
        host = headers.get("host", "").lower()
        ours = "x-password" in headers and self._is_us(host.split(":")[0])
        if not ours or headers.get("origin", "http://" + host).lower() != "http://" + host:
            raise Denied("403 Forbidden", "open this page by the board's own name or address")
        if self.locked:
            raise Denied("403 Forbidden", self.locked)
        if not self.password:
            return
        now, (failures, closed_until) = self._clock.now(), self._tries
        if now < closed_until:
            seconds = (closed_until - now) // 1000 + 1
            raise Denied("429 Too Many Requests", f"too many wrong passwords: wait {seconds} s")
        right = same(_hash(headers["x-password"]), _hash(self.password))
        failures = self._tries[0] = 0 if right else min(failures + 1, FREE_TRIES + 20)
        if failures >= FREE_TRIES:
            self._tries[1] = now + min(1000 << failures - FREE_TRIES, LONGEST_WAIT_MS)
        if not right:
            raise Denied("401 Unauthorized", "the password is wrong")

    def _is_us(self, name: str) -> bool:
        """Any other name could be another site's, pointed at us to pass for our own page."""
        numeric = name.count(".") == 3 and name.replace(".", "").isdigit()
        local = ("", ".local", ".lan", ".home", ".home.arpa", ".internal")
        return numeric or name in [self._hostname + suffix for suffix in local]


def _hash(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()
