"""Announcing the grid meters by mDNS, for the devices that cannot be given an address."""

import ipaddress
import socket
from typing import Any

from zeroconf import NonUniqueNameException, ServiceInfo
from zeroconf.asyncio import AsyncZeroconf

from mepapp.metering.state import State
from mepapp.outputs.grid import homewizard, shelly, shelly_device
from mepapp.platform import SettingsError, report
from mepapp.settings import EVERY_ADDRESS

_MDNS = "224.0.0.251", 5353
_LOOK_MS = 1000  # for another meter, or another address


async def announce(parts: dict[str, Any], state: State, notes: dict[str, str]) -> None:
    """The names hold the meter's identity, so this begins once the meter has been read."""
    bind, clock = parts["web"]["bind"], state.clock
    if bind != EVERY_ADDRESS and not _is_for_others(bind):
        report(notes, "mdns", f"nothing is announced while network.bind is {bind}")
        return

    def facts() -> tuple[str, str] | None:
        address = _own_address() if bind == EVERY_ADDRESS else bind
        return (state.meter["mac"], address) if address and state.meter else None

    while True:
        while not (told := facts()):
            lacking = "a default route" if state.meter else "the meter"
            report(notes, "mdns", f"waiting for {lacking}")
            await clock.sleep(_LOOK_MS)
        services = _services(parts, *told)
        async with AsyncZeroconf([told[1]]) as responder:
            try:
                for service in services:
                    await responder.async_register_service(service)
            except NonUniqueNameException:
                raise SettingsError("another device announces itself as this meter") from None
            names = dict.fromkeys(service.get_name() for service in services)
            report(notes, "mdns", f"announced as {' and '.join(names)}, at {told[1]}")
            while facts() in (told, None):
                await clock.sleep(_LOOK_MS)


def _is_for_others(bind: str) -> bool:
    try:
        return not ipaddress.IPv4Address(bind).is_loopback
    except ValueError:  # a name, or IPv6, which those devices do not speak
        return False


def _own_address() -> str | None:
    """On the network that multicasts go to. A device might pick a container's from among all."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(_MDNS)  # which sends nothing
        except OSError:
            return None
        address: str = probe.getsockname()[0]
        return address if address != EVERY_ADDRESS else None


def _services(parts: dict[str, Any], mac: str, address: str) -> list[ServiceInfo]:
    found: list[tuple[str, str, dict[str, str]]] = []
    if "shelly_http" in parts:
        name = shelly.ID + mac
        text = {"gen": "2", "app": "Pro3EM", "ver": shelly_device.RELEASE, "id": name}
        found += [("_shelly", name, text), ("_http", name, text)]
    if "homewizard" in parts:
        text = dict(homewizard.PRODUCT, api_enabled="1", path="/api/v1", serial=mac)
        found.append(("_hwenergy", "p1meter-" + mac[-6:], text))
    return [
        ServiceInfo(
            f"{kind}._tcp.local.",
            f"{name}.{kind}._tcp.local.",
            port=parts["web"]["port"],
            properties=text,
            server=f"{name}.local.",
            parsed_addresses=[address],
        )
        for kind, name, text in found
    ]
