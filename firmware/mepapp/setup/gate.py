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
        self, clock: Clock, hostname: str, password: "str | None", locked: str = ""
    ) -> None:
        """With no password, anyone may pass, unless `locked` gives the reason why nobody may."""
        self.password = password
        self.locked = locked
        self._clock = clock
        self._hostname = hostname
        self._failures = 0
        self._closed_until = 0

    def admit(self, headers: "dict[str, str]") -> None:
        host = headers.get("host", "").lower()
        ours = "x-password" in headers and self._is_us(host.split(":")[0])
        if not ours or headers.get("origin", "http://" + host).lower() != "http://" + host:
            raise Denied("403 Forbidden", "open this page by the board's own name or address")
        if self.locked:
            raise Denied("403 Forbidden", self.locked)
        if not self.password:
            return
        now = self._clock.now()
        if now < self._closed_until:
            seconds = (self._closed_until - now) // 1000 + 1
            raise Denied("429 Too Many Requests", f"too many wrong passwords: wait {seconds} s")
        if not same(_hash(headers["x-password"]), _hash(self.password)):
            self._failures = min(self._failures + 1, FREE_TRIES + 20)
            if self._failures >= FREE_TRIES:
                self._closed_until = now + min(1000 << self._failures - FREE_TRIES, LONGEST_WAIT_MS)
            raise Denied("401 Unauthorized", "the password is wrong")
        self._failures = 0

    def _is_us(self, name: str) -> bool:
        """Any other name could be another site's, pointed at us to pass for our own page."""
        numeric = name.count(".") == 3 and name.replace(".", "").isdigit()
        local = ("", ".local", ".lan", ".home", ".home.arpa", ".internal")
        return numeric or name in [self._hostname + suffix for suffix in local]


def _hash(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()
