"""Answering as the grid meters that batteries, inverters and car chargers know.

This is what those outputs share: the values that may be steered by, and who is asking.
"""

from mep.formats import decimal, decimals, first
from mepapp.figures import instant
from mepapp.metering.state import POWER, State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.platform.http import Request

    Values = dict[str, Any]

MOST_ASKERS = 8  # that are remembered
_FORGET_MS = 60_000  # after which an asker gives its place to a new one
_PERIODS = 3
_SHELLY_BYTES = 7000
_WATTS = (  # each with its bit among a meter's phases
    (None, "power_import_w", "power_export_w", "power_net_w"),
    (1, "power_import_l1_w", "power_export_l1_w", "power_net_l1_w"),
    (2, "power_import_l2_w", "power_export_l2_w", "power_net_l2_w"),
    (4, "power_import_l3_w", "power_export_l3_w", "power_net_l3_w"),
)
_FEWEST_PLACES = 2  # a whole number crashes a Marstek B2500


class Feed:
    def __init__(self, state: State, refresh_ms: int) -> None:
        self.state = state
        self.life_ms = _PERIODS * refresh_ms
        self.started = state.clock.now()
        self._askers: dict[tuple[str, str], int] = {}

    def fault(self) -> "str | None":
        """Why there is nothing to steer by just now. Then nothing at all may be answered."""
        late = self.state.age_ms(POWER) > self.life_ms
        return self.state.reason or ("the latest reading is too old" if late else None)

    def due_ms(self) -> int:
        """How soon the next reading should be there."""
        return self.life_ms // _PERIODS - self.state.age_ms(POWER)

    def phases(self) -> "list[str]":
        """Those that the meter has, as they stand in the names of values."""
        return [f"_l{n}" for n in (1, 2, 3) if self.state.meter["phases"] >> n - 1 & 1]

    def watts(self) -> "Values":
        """The net power, in all and by phase. Import is positive."""
        power = self.state.fresh(POWER)
        values: Values = {}
        for phase, taken, given, net in _WATTS:
            if taken in power and given in power:
                values[net] = power[taken] - power[given]
            elif phase == self.state.meter["phases"]:  # the only one
                values[net] = values.get("power_net_w")
        return values

    def parts(self) -> "list[Values]":
        """For `formats.first`. Every power, current and voltage in them is from one read."""
        power = self.state.fresh(POWER)
        total = {"current_sum_a": summed([power], "current{}_a", self.phases())}
        return [self.watts(), instant(power, None), total] + self.state.parts()

    def heard(self, output: str, host: str) -> bool:
        """Note that someone has asked. False if as many ask of that output as we keep track of."""
        now, askers = self.state.clock.now(), self._askers
        if (output, host) not in askers and len(askers) >= MOST_ASKERS:
            idlest = min(askers, key=lambda each: (each[0] == output, askers[each]))
            if idlest[0] == output and now - askers[idlest] < _FORGET_MS:
                return False
            del askers[idlest]
        askers[output, host] = now
        return True

    async def serve_shelly(self, request: "Request") -> None:
        async with request.room(_SHELLY_BYTES):
            from .shelly_http import respond

            await respond(request, self)

    def askers(self) -> "list[Values]":
        """For the status."""
        now = self.state.clock.now()
        return [
            {"output": output, "address": host, "ago_s": (now - at) // 1000}
            for (output, host), at in sorted(self._askers.items())
        ]


def members(table: str, parts: "list[Values]") -> str:
    """As compact JSON, each with a comma behind it. `table` has their name, ours, and so on."""
    words, text = table.split(), ""
    for at in range(0, len(words), 2):
        if (value := first(parts, words[at + 1])) is not None:
            places = 3 if words[at].endswith("_kwh") else decimals(words[at + 1])
            more = max(_FEWEST_PLACES - places, 0)
            text += f'"{words[at]}":{decimal(value * 10**more, places + more)},'
    return text


def summed(parts: "list[Values]", name: str, phases: "list[str]") -> "int | None":
    """Over the phases, if each has that value. `name` has {} for the phase."""
    found = [first(parts, name.format(phase)) for phase in phases]
    return sum(found) if found and None not in found else None


def host_of(address: "Any") -> str:
    """MicroPython's unix port gives an address as the system's own bytes."""
    return address[0] if isinstance(address, tuple) else ".".join(map(str, address[4:8]))
