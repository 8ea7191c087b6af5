"""The topics of Dabbler's firmware. Its integers are ours: W, Wh, mA, mV, mHz and thousandths."""

import json

from .client import RETAINED, Client

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

# Each group's fields, with our name for them. A # stands for each phase.
_GROUPS = {
    "meterConsumptionTotal": {"Fwd_Act_Wh": "energy_import_wh", "Rev_Act_Wh": "energy_export_wh"},
    "meterConsumptionFwd": {
        "Fwd_W": "power_import_w",
        "L#_Fwd_W": "power_import_l#_w",
        "Fwd_Avg_W": "power_import_average_w",
        "L#_Fwd_Avg_W": "power_import_average_l#_w",
    },
    "meterConsumptionRev": {
        "Rev_W": "power_export_w",
        "L#_Rev_W": "power_export_l#_w",
        "Rev_Avg_W": "power_export_average_w",
        "L#_Rev_Avg_W": "power_export_average_l#_w",
    },
    "frequency": {"Freq_mHz": "frequency_hz"},
    "sensors": {
        "L#_RMS_A": "current_l#_a",
        "L#_RMS_V": "voltage_l#_v",
        "L#_PF_Fac": "power_factor_l#",
        "ImportReactive_VAr": "reactive_power_import_var",
        "ExportReactive_VAr": "reactive_power_export_var",
    },
}


class DabblerPublisher:
    def __init__(self, state: "State", topic: str, name: str) -> None:
        self._state = state
        self._topic = topic
        self._name = name

    def identity(self) -> "tuple[str, str, str]":
        return self._name, self._topic + "/lwt", "Offline"

    async def serve(self, client: Client) -> None:
        state = self._state
        seen = said = None
        while True:
            if seen != state.version:
                seen, live = state.version, state.live
                if live:
                    await self._send(client, state.values())
                if live != said:
                    said = live
                    text = "Online" if live else "Offline"
                    await client.publish(self._topic + "/lwt", [text.encode()], RETAINED)
            await client.keep_up()
            await state.pause(seen)

    async def _send(self, client: Client, values: "dict[str, Any]") -> None:
        for group, fields in _GROUPS.items():
            found = {
                theirs.replace("#", phase): values[ours.replace("#", phase)]
                for theirs, ours in fields.items()
                for phase in "123"
                if ours.replace("#", phase) in values
            }
            if found:
                await client.publish(
                    f"{self._topic}/{group}/mydatajson", [json.dumps(found).encode()]
                )
