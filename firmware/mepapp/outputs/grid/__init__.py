"""Answering as the grid meters that batteries, inverters and car chargers know.

This is what those outputs share: the values that may be steered by, and who is asking.
"""

import hashlib

from mepapp.figures import instant
from mepapp.figures.registers import identity
from mepapp.metering.state import POWER, State
from mepapp.outputs.phases import net_watts, volt_amperes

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
        state = self.state
        power, fitted = state.fresh(POWER), self.fitted()
        values = instant(power, None)
        amperes = []
        for phase in (1, 2, 3):
            if fitted >> phase - 1 & 1:
                values[f"power_net_l{phase}_w"] = net_watts([power], fitted, phase)
                values[f"apparent_power_l{phase}_va"] = volt_amperes([power], phase)
                amperes.append(power.get(f"current_l{phase}_a"))
        values["current_sum_a"] = None if None in amperes else sum(amperes)  # type: ignore[arg-type]
        others = state.fresh("derived")  # which may be those of the read before
        return [values] + [part for part in state.parts() if part is not others]

    def fitted(self) -> int:
        """A bit for each phase that the meter has."""
        return int(self.state.meter.get("phases", 7))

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
