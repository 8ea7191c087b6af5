"""Asking a meter how its tables are laid out, and writing that down as plain data."""

import hashlib

from mep.channel import MODES
from mep.client import Client
from mep.description import Description, optional
from mep.errors import BadTable, Refused
from mep.tables import system
from mepapp.platform.memory import on_demand

from . import client_name, meter_id, short_hash
from .witnesses import Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.channel import Channel
    from mep.decoding import Block
    from mepapp.plan import Meter, Read, Reads, Registers
    from mepapp.settings.parts import LineSettings, Parts

_FIRST_WITH_TLS = (4, 60)


class Survey:
    """The IDT version is read first. So if the meter changes meanwhile, the plan does not hold.

    A small heap cannot hold all the library that this takes, so each step has a scope of its own.
    """

    def __init__(self, channel: "Channel", parts: "Parts", folder: "str | None") -> None:
        self.mode = ""  # the security that the meter takes
        self._channel = channel
        self._parts = parts
        self._folder = folder
        self._recorder = Recorder(channel)
        self._client = Client(self._recorder)  # type: ignore[arg-type]
        self._et04: dict[str, Any] = {}
        self._bt01: dict[str, Any] = {}
        self._unit_wh: int | None = None
        self._meter: Meter = {"rollover": None}
        self._reads: Reads = {
            "present": [],
            "totals": [],
            "tariffs": [],
            "quality": None,
            "han": None,
            "local_clock": False,
            "identity": [],
            "witnesses": [],
        }
        with on_demand():
            channel.remembered = channel.remembered or remember_security(parts["line"], folder)

    async def readings(self) -> None:
        """Which meter it is, and where the values of a reading lie."""
        async with on_demand():
            await self._settle_security()
        async with on_demand():
            await self._identify()
        async with on_demand():
            await self._lay_out_registers()
        async with on_demand():
            self._reads["han"] = await _han_switch(self._describe())

    async def has_sub_meters(self) -> bool:
        async with on_demand():
            from mep.tables.mbus import ET14

            return bool((await optional(self._client, ET14)).get("occupied"))

    async def history(self) -> None:
        """Where the load profile and the counts of power quality lie, if those parts are on."""
        meter, reads = self._meter, self._reads
        async with on_demand():
            from .logs import counts_of, profile_of

            if "power_quality" in self._parts:
                reads["quality"] = await counts_of(self._describe(), meter["phases"])
            if "plots" in self._parts:
                meter["profile"] = await profile_of(self._describe(), self._unit_wh, meter["zone"])

    def result(self) -> "tuple[Meter, Reads]":
        versioned = bool(self._et04.get("idt_version"))  # 0 may be padding
        self._reads["identity"], self._reads["witnesses"] = self._recorder.witnesses(versioned)
        return self._meter, self._reads

    def _describe(self) -> Description:
        """A new one for each step, since what it has learnt would keep that step's code loaded."""
        description = Description(self._client, self._et04)
        description.known[system.BT01] = self._bt01
        return description

    async def _settle_security(self) -> None:
        channel = self._channel
        from_the_top = not (channel.remembered or channel.session)
        await self._read_versions()
        may_have_tls = await self._describe().firmware() >= _FIRST_WITH_TLS
        settled_for_less = channel.security == "auto" and channel.mode != "tls"
        if may_have_tls and settled_for_less and not from_the_top:
            channel.remembered = None  # the utility has given it TLS since
            await channel.resynchronise()
            await self._read_versions()
        self.mode = channel.mode or channel.security
        self._meter["negotiated"] = channel.security == "auto" and self.mode != "tls"
        remember_security(self._parts["line"], self._folder, self.mode)

    async def _read_versions(self) -> None:
        self._et04 = await optional(self._client, system.ET04)
        self._bt01 = await optional(self._client, system.BT01)

    async def _identify(self) -> None:
        meter, description = self._meter, self._describe()
        meter["names"], meter["zone"] = await description.identity(), await description.zone()
        self._reads["local_clock"] = self._recorder.was_served(system.BT55.table)
        serial = meter["names"].get("meter_serial")
        meter["folder"] = meter_id(serial) if serial else "_"
        if mqtt := self._parts.get("mqtt"):
            meter["id"] = meter_id(serial or mqtt["hostname"])
            meter["topic"] = f"{mqtt['prefix']}/{meter['id']}/"
            meter["client"] = client_name(meter["topic"] + "availability")
        # In the form of a private MAC address. Devices know a grid meter again by it.
        meter["mac"] = "02" + short_hash(serial or "", 10)

    async def _lay_out_registers(self) -> None:
        from mep.units import ENERGY

        meter, reads, description = self._meter, self._reads, self._describe()
        reads["present"] = _listed(await description.present_blocks())
        meter["phases"] = (await description.scale()).voltage_phases
        try:
            meter["rollover"] = await description.rollover_wh()
            self._unit_wh = (await description.energy_scale()).factors[ENERGY]
            reads["totals"], reads["tariffs"] = map(_listed, await description.energy_blocks())
        except (Refused, BadTable):
            pass  # the power is worth having by itself
        meter["tiered"] = bool(reads["tariffs"])


def remember_security(line: "LineSettings", folder: "str | None", mode: str = "") -> "str | None":
    """The mode that the meter took last, which a new `mode` replaces. So TLS is never given up.

    It outlasts a restart, and holds until the owner changes `meter.security` or the key.
    """
    from mepapp.platform.storage import Store

    # Enough of a hash to notice a new key, and too little to find one by.
    key = hashlib.sha256(b"osgp-mep key" + bytes.fromhex(line["key"])).digest()[:2]
    store, setting = Store(folder), f"{line['security']} {key.hex()}"
    blank = {"version": 1, "setting": "", "mode": ""}
    saved = store.load("security", blank, lambda saved: saved["mode"] in MODES)
    before: str | None = saved["mode"] if saved["setting"] == setting else None
    if mode and mode != before:
        store.save("security", dict(saved, setting=setting, mode=mode))
    return before


def _listed(blocks: "list[Block]") -> "list[Registers]":
    return [
        {
            "table": block.table,
            "offsets": [block.offset + offset for offset in block.offsets],
            "names": block.names,
            "factors": [dict(block.factors).get(name, 1) for name in block.names],
        }
        for block in blocks
    ]


async def _han_switch(description: Description) -> "Read | None":
    from mep.port import find
    from mep.tables.devices import ET51_ENTRY

    try:
        port = await find(description)
    except (Refused, BadTable):
        return None
    offset = port.base(ET51_ENTRY) + ET51_ENTRY.offset("deactivate_han")
    return [ET51_ENTRY.table, offset, 1] if await port.has_han_switch() else None
