"""Answering as the grid meters that batteries, inverters and car chargers know.

This is what those outputs share: the values that may be steered by, and who is asking.
"""

import hashlib

from mep.formats import first
from mepapp.figures import instant
from mepapp.figures.registers import identity
from mepapp.metering.state import POWER, State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Parts = list[dict[str, Any]]

MOST_ASKERS = 8  # that are remembered
_FORGET_MS = 60_000  # after which an asker gives its place to a new one
_PERIODS = 3


class Feed:
    def __init__(self, state: State, refresh_ms: int) -> None:
        self.state = state
        self.life_ms = _PERIODS * refresh_ms
        self._askers: dict[tuple[str, str], int] = {}

    def fault(self) -> "str | None":
        """Why there is nothing to steer by just now. Then nothing at all may be answered."""
        late = self.state.age_ms(POWER) > self.life_ms
        return self.state.reason or ("the latest reading is too old" if late else None)

    def parts(self) -> "Parts":
        """For `formats.first`. Every power, current and voltage in them is from one read."""
        state, phases = self.state, self.phases()
        power = state.fresh(POWER)
        values = instant(power, None)
        for phase in phases:
            taken, given = power.get(f"power_import{phase}_w"), power.get(f"power_export{phase}_w")
            if taken is not None and given is not None:
                values[f"power_net{phase}_w"] = taken - given
            elif len(phases) == 1:
                values[f"power_net{phase}_w"] = values.get("power_net_w")
        values["current_sum_a"] = summed([power], "current{}_a", phases)
        others = state.fresh("derived")  # which may be those of the read before
        return [values] + [part for part in state.parts() if part is not others]

    def phases(self) -> "list[str]":
        """Those that the meter has, as they stand in the names of values."""
        fitted = self.state.meter.get("phases", 7)
        return [f"_l{n}" for n in (1, 2, 3) if fitted >> n - 1 & 1]

    def serial(self) -> str:
        """Twelve hex digits that stand for the meter, in the form of a private MAC address."""
        return "02" + hashlib.sha256(identity(self.state.meter).encode()).digest()[:5].hex()

    def heard(self, output: str, host: str) -> bool:
        """Note that someone has asked. False if as many others are asking as we keep track of."""
        now, askers = self.state.clock.now(), self._askers
        if (output, host) not in askers and len(askers) >= MOST_ASKERS:
            idlest = min(askers, key=askers.get)  # type: ignore[arg-type]
            if now - askers[idlest] < _FORGET_MS:
                return False
            del askers[idlest]
        askers[output, host] = now
        return True

    def askers(self) -> "list[dict[str, Any]]":
        """For the status."""
        now = self.state.clock.now()
        return [
            {"output": output, "address": host, "ago_s": (now - at) // 1000}
            for (output, host), at in sorted(self._askers.items())
        ]


def summed(parts: "Parts", name: str, phases: "list[str]") -> "int | None":
    """Over the phases, if each has that value. `name` has {} for the phase."""
    found = [first(parts, name.format(phase)) for phase in phases]
    return sum(found) if found and None not in found else None


def fields(table: str, letters: str) -> "list[list[str]]":
    """Pairs of their name and ours. A line with # stands for three phases, which they letter so."""
    pairs = []
    for line in table.strip().split("\n"):
        theirs, ours = line.split()
        for number, letter in zip("123" if "#" in ours else "1", letters):
            pairs.append([theirs.replace("#", letter), ours.replace("#", number)])
    return pairs


def host_of(address: "Any") -> str:
    """MicroPython's unix port gives an address as the system's own bytes."""
    return address[0] if isinstance(address, tuple) else ".".join(map(str, address[4:8]))
