"""What can be wrong with a line."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import time
from random import Random
from typing import Any

from mepsim.clock import DAY, HOUR, MINUTE

# The faults that strike one exchange, and among which `damage` chooses
MISHAPS = (
    "drop_request",
    "drop_reply",
    "corrupt_request",
    "corrupt_reply",
    "cut_reply",
    "stray_zero",
    "stray_bytes",
    "alert_before_reply",
    "late_reply",
    "duplicate_reply",
    "sequence_jump",
)
SWITCH_WORDS = {"": True, "on": True, "true": True, "1": True}
SWITCH_WORDS |= {"off": False, "false": False, "0": False}


def _within(text: str, limit: float) -> float:
    if not 0 <= float(text) <= limit:
        raise ValueError(text)
    return float(text)


# For each kind of value: how to read it, and how to ask for it
KINDS: dict[str, tuple[Any, str]] = {
    "chance": (lambda text: _within(text, 1), "a probability from 0 to 1, as in {}=0.1"),
    "switch": (lambda text: SWITCH_WORDS[text.lower()], "no value, or on or off, as in {}=off"),
    "time": (time.fromisoformat, "a time of day, as in {}=03:00"),
    "seconds": (lambda text: _within(text, DAY), "seconds up to a day, as in {}=600"),
}


def _fault(kind: str, default: object, description: str) -> Any:
    return field(default=default, metadata={"kind": kind, "help": description})


def _chance(description: str) -> Any:
    return _fault("chance", 0.0, description)


def _switch(description: str) -> Any:
    return _fault("switch", False, description)


@dataclass(slots=True)
class Faults:
    """Any of these may be changed while the line runs."""

    # Probabilities for each exchange
    drop_request: float = _chance("chance that a request never reaches the meter")
    drop_reply: float = _chance("chance that a request is served but its reply is lost")
    corrupt_request: float = _chance("chance that one bit of a request flips")
    corrupt_reply: float = _chance("chance that one bit of a reply flips")
    cut_reply: float = _chance("chance that a reply stops partway")
    stray_zero: float = _chance("chance of one zero byte ahead of a reply")
    stray_bytes: float = _chance("chance of a few random bytes ahead of a reply")
    alert_before_reply: float = _chance("chance of an alert just ahead of a reply")
    late_reply: float = _chance("chance that a reply starts after the 500 ms timeout")
    duplicate_reply: float = _chance("chance that a reply comes twice")
    sequence_jump: float = _chance("chance that the meter's sequence number leaps ahead")
    damage: float = _chance("share of exchanges that suffer one per-exchange fault, at random")

    # Steady conditions
    silent: bool = _switch("the utility has switched the port off")
    zeros: bool = _switch("endless zeros, as from wrong polarity or levels")
    echo: bool = _switch("TX is wired to RX, and there is no meter")
    echo_with_reply: bool = _switch("each request is echoed, and the meter answers too")
    weak_enable: bool = _switch("a weak ENABLE line: long replies are cut short")
    noise: float = _chance("chance that a bit flips in each byte, in both directions")
    latched: bool = _switch("dead until the transceiver is power-cycled")
    stuck: bool = _switch("dead until ENABLE is cycled")
    quiet_at: time | None = _fault(  # noqa: RUF009
        "time", None, "local time at which the optical port takes the UART each day"
    )
    quiet_for: float = _fault("seconds", 600.0, "seconds for which that daily silence lasts")

    # What firmware without TLS makes of a frame that it cannot authenticate, such as a TLS hello
    unknown_ignored: bool = _switch("a frame that older firmware does not know gets no answer")
    unknown_rubbish: bool = _switch("such a frame is answered with random bytes")
    unknown_deafens: float = _fault("seconds", 0.0, "seconds of deafness after such a frame")

    @classmethod
    def describe(cls) -> dict[str, str]:
        """A line of help for each name."""
        return {item.name: item.metadata["help"] for item in fields(cls)}

    @classmethod
    def parse(cls, settings: Iterable[str]) -> "Faults":
        """Faults from words such as "damage=0.2" and "echo"."""
        kinds = {item.name: item.metadata["kind"] for item in fields(cls)}
        faults = cls()
        for setting in settings:
            name, _, text = setting.partition("=")
            name = name.strip().replace("-", "_")
            if name not in kinds:
                raise ValueError(f"unknown fault {name!r}: choose from {', '.join(kinds)}")
            read, wanted = KINDS[kinds[name]]
            try:
                setattr(faults, name, read(text.strip()))
            except (KeyError, ValueError):
                raise ValueError(f"fault {name} takes {wanted.format(name)}") from None
        return faults

    def draw(self, random: Random) -> set[str]:
        """The mishaps that befall one exchange."""
        drawn = {name for name in MISHAPS if (p := getattr(self, name)) and random.random() < p}
        if self.damage and random.random() < self.damage:
            drawn.add(random.choice(MISHAPS))
        return drawn

    def is_quiet(self, local_time: int) -> bool:
        if (at := self.quiet_at) is None:
            return False
        start = at.hour * HOUR + at.minute * MINUTE + at.second
        return (local_time - start) % DAY < self.quiet_for
