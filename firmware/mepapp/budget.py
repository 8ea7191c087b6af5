"""What fits a board's heap. docs/contributors/performance.md says how the sizes were measured."""

from mepapp.parts import PARTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from mepapp.plan import Plan
    from mepapp.settings.parts import Parts

CORE = 73_600
WORKING = 10_000  # what must stay free, for the readings, the clients and the code on demand
# Code that parts share, and what some of their settings add.
EXTRA = {
    "sockets": 2000,
    "feed": 2500,
    "inbox": 5500,
    "library": 24_000,
    "digest": 2500,
    "tls": 14_500,
    "money": 1500,
    "fees": 1500,
    "mqtts": 26_000,
    "https": 26_000,
    "dabbler": 4500,
    "contacts": 3500,
    "downloads": 7000,
}


class Budget:
    """Under the `security` "auto" the meter may want TLS."""

    def __init__(
        self, parts: "Parts", heap: int, security: str, without: "Iterable[str]" = ()
    ) -> None:
        self._parts = parts
        self._heap = heap
        self._security = security
        self._wanted = [part for part in PARTS if part.name in parts and part.name not in without]

    def needed(self, names: "list[str] | None" = None, plain_mqtt: bool = False) -> int:
        """The heap that these parts take together, or else all that are wanted."""
        names = names or [part.name for part in self._wanted]
        chosen = [part for part in PARTS if part.name in names]
        extras = set(self._extras(names))
        for part in chosen:
            extras.update(part.shares.split())
        if plain_mqtt:
            extras.discard("mqtts")
        return CORE + WORKING + sum([part.heap for part in chosen] + [EXTRA[e] for e in extras])

    def left_out(self, plain_mqtt: bool = False, pushed_prices: bool = False) -> "list[str]":
        """Each part that does not fit beside those before it."""
        kept: list[str] = []
        left_out = []
        for part in self._wanted:
            name = "prices" if pushed_prices and part.name == "fetching" else part.name
            fits = self.needed(kept + [name], plain_mqtt) <= self._heap
            if not part.switch or (fits and (not part.rests_on or part.rests_on in kept)):
                kept.append(name)
            else:
                left_out.append(name)
        return left_out

    def advice(self, subject: str) -> str:
        """What to turn off, if anything does not fit."""
        left_out = self.left_out()
        if not left_out:
            return ""
        switches = [part.switch for part in self._wanted if part.name in left_out]
        text = f"{subject} has too little memory for all of this, and would leave out"
        text += f" {', '.join(left_out)}. Turn off {', '.join(switches)}"
        needed_by_others = [part.rests_on for part in self._wanted]
        for part in self._wanted:
            rest = [other.name for other in self._wanted if other is not part]
            dispensable = part.switch and part.name not in left_out + needed_by_others
            if dispensable and self.needed(rest) <= self._heap:
                text += f", or else {part.switch}"
        if not set(self.left_out(plain_mqtt=True)) >= set(left_out):
            text += ", or use mqtt:// in place of mqtts://"
        if_pushed = self.left_out(pushed_prices=True)
        if if_pushed != left_out and "prices" not in if_pushed:
            text += ', or have the prices pushed, with prices.spot set to "pushed"'
        return text + "."

    def _extras(self, names: "list[str]") -> "list[str]":
        parts = self._parts
        prices = parts["figures"]["prices"]
        mqtt = "mqtt" in names and parts["mqtt"]
        uplink = "registration" in names and parts["registration"]
        button = "screen" in names and parts["screen"]["button"] is not None
        wanted = {
            "digest" if self._security in ("rc4", "digest") else "tls": True,
            "money": prices["import"],
            "fees": (prices["spot"] or prices["fees"]) and "plots" in names,
            "mqtts": mqtt and mqtt["tls"],
            "dabbler": mqtt and mqtt["dabbler"],
            "https": "fetching" in names and "fetching" in parts and parts["fetching"]["tls"],
            "contacts": button or (uplink and (uplink["pulses"] or uplink["alarms"])),
            "downloads": uplink and parts["owner"]["public_key"],
        }
        return [name for name in wanted if wanted[name]]


def fit(plan: "Plan") -> None:
    """Take out of the plan the parts that wait for a meter, and then those that do not fit.

    Without a meter there must be room for whichever security it will want.
    """
    parts, heap, owner = plan["parts"], plan["heap"], plan["parts"]["owner"]
    waiting: list[str] = []
    for part in () if plan["meter"] else PARTS:
        if part.name in parts and (part.needs_meter or part.rests_on in waiting):
            waiting.append(part.name)
    security = parts["line"]["security"]
    left_out = Budget(parts, heap, security, waiting).left_out()
    owner["heap"], owner["security"], owner["left_out"] = heap, security, left_out
    owner["sub_meters"] = "sub_meters" in parts and "sub_meters" not in waiting
    for name in waiting + left_out:
        del parts[name]  # type: ignore[misc]
    if plan["meter"] and "power_quality" not in parts:
        plan["reads"]["quality"] = None
    plan["waiting"] = waiting
    plan["spare"] = heap - Budget(parts, heap, security).needed()


def warning(parts: "Parts", heap: int, security: str = "auto", sub_meters: bool = False) -> str:
    """What to tell an owner who is about to save settings that do not fit; else nothing.

    `security` is what the meter is known to take, and `sub_meters` whether it has any.
    """
    without = () if sub_meters else ("sub_meters",)
    chosen = parts["line"]["security"]
    mode = security if chosen == "auto" else chosen
    if mode != "auto":
        return Budget(parts, heap, mode, without).advice("This board")
    under_tls = "If the meter takes TLS (firmware 4.60 or later), this board"
    advice = Budget(parts, heap, "rc4", without).advice("This board")
    return advice or Budget(parts, heap, "tls", without).advice(under_tls)
