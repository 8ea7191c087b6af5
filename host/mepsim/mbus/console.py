"""The console's M-Bus commands."""

from mepsim.mbus.bus import Bus
from mepsim.mbus.device import Device

USAGE = "list | add gas|water|heat [fixed|encrypted] | read SLOT | remove SLOT"


def command(bus: Bus, text: str) -> str:
    """Carry out what follows "mbus" on a typed line, and return what to print."""
    try:
        return _run(bus, text.lower().split())
    except ValueError as error:
        return str(error)


def _run(bus: Bus, words: list[str]) -> str:
    match words:
        case ["list"]:
            return "\n".join(map(_describe, bus.devices.values())) or "there is no M-Bus device"
        case ["add", kind, *options] if set(options) <= {"fixed", "encrypted"}:
            fixed, encrypted = "fixed" in options, "encrypted" in options
            return _describe(bus.add(kind, fixed=fixed, encrypted=encrypted))
        case ["read", "0" | "1" | "2" | "3" as slot]:
            bus.read_now(int(slot))
            return _describe(bus.devices[int(slot)])
        case ["remove", "0" | "1" | "2" | "3" as slot]:
            bus.remove(int(slot))
            return f"removed the M-Bus device in slot {slot}"
    return f"usage: mbus {USAGE}"


def _describe(device: Device) -> str:
    parts = [device.kind, f"handle {device.handle}", f"serial {device.serial:08d}"]
    for read in device.reads[-1:]:
        parts += [f"{read.volume_l} l"]
        parts += [f"{read.energy_wh // 1000} kWh"] if read.energy_wh else []
    parts += [f"valve {device.valve}"] if device.valve else []
    return f"M-Bus slot {device.slot}: {', '.join(parts)}"
