"""Asking a meter how its tables are laid out, and writing that down as plain data."""

from mep.client import Client
from mep.description import Description, optional
from mep.errors import BadTable, Refused
from mep.tables import system
from mepapp.plan import GRID_METERS
from mepapp.platform import heap

from .witnesses import Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.channel import Channel
    from mep.decoding import Block
    from mepapp.platform.storage import Store

_FIRST_WITH_TLS = (4, 60)
_SPENT_UNDER_TLS = "tls.primitives tls.sha384 tls.sha384_viper session rc4 digest digest_viper"
_COUNTED = ("sag", "swell", "outage")


class Survey:
    """The IDT version is read first. So if the meter changes meanwhile, the plan does not hold."""

    def __init__(self, channel: "Channel", parts: "dict[str, Any]", store: "Store") -> None:
        from .security import Memory

        self.mode = ""  # the security that the meter takes
        self._channel = channel
        self._parts = parts
        self._memory: Any = Memory(parts["line"], store)
        self._plan: dict[str, Any] = {}
        self._recorder: Any = Recorder(channel)
        self._description: Description
        self._unit_wh: int | None = None
        channel.remembered = channel.remembered or self._memory.mode

    async def readings(self) -> None:
        """Where the values of a reading lie."""
        description = await self._settle_security()
        heap.unload("mep.negotiation", "mepapp.prepare.security", "mepapp.platform.storage")
        spent = _SPENT_UNDER_TLS if self.mode == "tls" else "tls"
        heap.unload(*["mep.security." + name for name in spent.split()])
        names = await description.identity()
        plan = self._plan = {
            "names": names,
            "negotiated": self._channel.security == "auto" and self.mode != "tls",
            "zone": await description.zone(),
            "totals": [],
            "tariffs": [],
            "rollover": None,
            "han": None,
        }
        plan["local"] = self._recorder.was_served(system.BT55.table)  # in place of BT53
        heap.unload("mep.local_clock")
        await self._lay_out_registers(description)
        description.known = {system.BT01: description.known[system.BT01]}
        heap.unload("mep.scaling", "mep.tables.interface")
        heap.unload(
            "mep.tables.registers", "mep.quantities", "mep.units", "mep.formats", "mep.decoding"
        )
        try:
            plan["han"] = await _han_switch(description)
        except (Refused, BadTable):
            pass
        heap.unload("mep.port", "mep.tables.devices")
        from .topics import client_name, fingerprint, meter_id

        serial = names.get("meter_serial")
        plan["folder"] = meter_id(serial) if serial else "_"
        if mqtt := self._parts.get("mqtt"):
            plan["id"] = meter_id(serial or mqtt["hostname"])
            plan["topic"] = f"{mqtt['prefix']}/{plan['id']}/"
            plan["client"] = client_name(plan["topic"] + "availability")
        if any(name in self._parts for name in GRID_METERS):
            # In the form of a private MAC address. Devices know a meter again by it.
            plan["mac"] = "02" + fingerprint(serial or "", 10)
            plan["tiered"] = bool(plan["tariffs"])

    async def _lay_out_registers(self, description: Description) -> None:
        from mep.units import ENERGY

        plan = self._plan
        plan["present"] = _listed(await description.present_blocks())
        plan["phases"] = (await description.scale()).voltage_phases
        try:
            plan["rollover"] = await description.rollover_wh()
            self._unit_wh = (await description.energy_scale()).factors[ENERGY]
            plan["totals"], plan["tariffs"] = map(_listed, await description.energy_blocks())
        except (Refused, BadTable):
            pass  # the power is worth having by itself

    async def has_sub_meters(self) -> bool:
        from mep.tables.mbus import ET14

        heap.unload("mep.tables.mbus")
        return bool((await optional(self._description.client, ET14)).get("occupied"))

    async def history(self) -> None:
        """Where the load profile and the counts of power quality lie, if those parts run."""
        from mep.errors import NotRecorded

        if "power_quality" in self._parts:
            try:
                self._plan["quality"] = await _quality(self._description, self._plan["phases"])
            except (BadTable, NotRecorded, Refused):
                pass
        heap.unload("mep.history.quality")
        if "plots" in self._parts:
            from .profile import shape_of

            try:
                zone = self._plan["zone"]
                self._plan["profile"] = await shape_of(self._description, self._unit_wh, zone)
            except (BadTable, NotRecorded, Refused) as error:
                self._plan["profile"] = str(error)

        heap.unload("mepapp.prepare.profile", "mep.history")

    def plan(self) -> "dict[str, Any]":
        idt = self._description.et04.get("idt_version") or None  # 0 may be padding
        identity, witnesses = self._recorder.witnesses(idt is not None)
        return dict(self._plan, idt_version=idt, identity=identity, witnesses=witnesses)

    async def _settle_security(self) -> Description:
        channel = self._channel
        from_the_top = not (channel.remembered or channel.session)
        description = await self._describe()
        may_have_tls = await description.firmware() >= _FIRST_WITH_TLS
        if (
            may_have_tls
            and channel.security == "auto"
            and channel.mode != "tls"
            and not from_the_top
        ):
            channel.remembered = None  # the utility has given it TLS since we settled for less
            await channel.resynchronise()
            description = await self._describe()
        self.mode = channel.mode or channel.security
        self._memory.keep(self.mode)
        self._memory = None  # so that its code can go
        return description

    async def _describe(self) -> Description:
        client = Client(self._recorder)
        self._description = Description(client, await optional(client, system.ET04))
        return self._description


def _listed(blocks: "list[Block]") -> "list[Any]":
    """Each block's table, and its values' offsets, names and factors. Joined names are smaller."""
    return [
        [
            block.table,
            [block.offset + offset for offset in block.offsets],
            " ".join(block.names),
            [dict(block.factors).get(name, 1) for name in block.names],
        ]
        for block in blocks
    ]


async def _han_switch(description: Description) -> "list[int] | None":
    """The read whose lowest bit is "Deactivate HAN"."""
    from mep.port import Port, find
    from mep.tables.devices import ET51_ENTRY

    port = await find(description)
    del description.known[Port]  # so that its code can go
    offset = port.base(ET51_ENTRY) + ET51_ENTRY.offset("deactivate_han")
    return [ET51_ENTRY.table, offset, 1] if await port.has_han_switch() else None


async def _quality(description: Description, phases: int) -> "list[Any]":
    """The read that holds the counts, and where each starts and ends in it."""
    from mep.history.quality import locate

    layout, base = await locate(description, phases)
    names = [n for n in layout.fields if n.endswith("_count") and n.split("_")[0] in _COUNTED]
    start, size = layout.span(tuple(names))
    await description.client.read(layout.table, base + start, size)  # refused if it is withheld
    spans = [(name, layout.span((name,))) for name in sorted(names)]
    return [
        [layout.table, base + start, size],
        [[name, at - start, at - start + length] for name, (at, length) in spans],
    ]
