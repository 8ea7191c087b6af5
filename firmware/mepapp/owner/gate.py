"""Who may change things: only a page of our own, and only with the owner's password."""

import hashlib

from mep.security import same

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mep.runtime import Clock
    from mepapp.settings.parts import Login

_NO_PASSWORD = "web.password is not set: set it over USB, or hold the board's button for 5 s"
FREE_TRIES = 3
LONGEST_WAIT_MS = 900_000


class Denied(Exception):
    """Its arguments are the status line and what to tell the person."""


class Gate:
    """There is no cookie or session for another site to ride on: each request has the password
    in a header, which a browser lets no other site's page send to us."""

    def __init__(self, clock: "Clock", login: "Login", locked: str = _NO_PASSWORD) -> None:
        """With no password, `locked` says why nobody may pass. If that is empty, anyone may.

        The count of wrong passwords is kept in `login`, which outlasts the gate.
        """
        self.password = login["password"]
        self.locked = "" if self.password else locked
        self._clock = clock
        self._login = login

    def admit(self, headers: "dict[str, str]") -> None:
        host = headers.get("host", "").lower()
        ours = "x-password" in headers and self._is_us(host.split(":")[0])
        if not ours or headers.get("origin", "http://" + host).lower() != "http://" + host:
            raise Denied("403 Forbidden", "open this page by the board's own name or address")
        if self.locked:
            raise Denied("403 Forbidden", self.locked)
        if not self.password:
            return
        now, login = self._clock.now(), self._login
        if now < login["closed_until"]:
            seconds = (login["closed_until"] - now) // 1000 + 1
            raise Denied("429 Too Many Requests", f"too many wrong passwords: wait {seconds} s")
        right = same(_hash(headers["x-password"]), _hash(self.password))
        failures = login["failures"] = 0 if right else min(login["failures"] + 1, FREE_TRIES + 20)
        if failures >= FREE_TRIES:
            login["closed_until"] = now + min(1000 << failures - FREE_TRIES, LONGEST_WAIT_MS)
        if not right:
            raise Denied("401 Unauthorized", "the password is wrong")

    def _is_us(self, name: str) -> bool:
        """Any other name could be another site's, pointed at us to pass for our own page."""
        numeric = name.count(".") == 3 and name.replace(".", "").isdigit()
        local = ("", ".local", ".lan", ".home", ".home.arpa", ".internal")
        names = [self._login["hostname"] + suffix for suffix in local]
        return numeric or name == "localhost" or name in names


def _hash(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()
