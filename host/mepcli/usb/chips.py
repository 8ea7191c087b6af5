"""What a build needs of a board, and whether a given MicroPython meets that."""

import re
from dataclasses import dataclass

from mepapp.platform import SettingsError

from ..build import dist

RP2040, RP2350, RP2350_RISCV = "RP2040", "RP2350", "RP2350-RISCV"
ESP32, ESP32C3, ESP32S3 = "ESP32", "ESP32C3", "ESP32S3"
RP2 = (RP2040, RP2350)
OLDEST = (1, 25)
MPY_FORMAT = (6, 3)  # of what mpy-cross writes

# For a board whose file names no CHIP.
_CHIPS = {"armv6m": RP2040, "armv7emsp": RP2350, "xtensawin": ESP32, "rv32imc": ESP32C3}


@dataclass(frozen=True)
class Runtime:
    """A MicroPython, on a board or in an image. An image does not tell its `mpy_format`."""

    chip: str
    wifi: bool
    version: tuple[int, ...]
    mpy_format: tuple[int, int] | None = None

    @property
    def release(self) -> str:
        return "MicroPython " + ".".join(map(str, self.version))

    @property
    def silicon(self) -> str:
        """The chip, whichever of an RP2350's two kinds of core this runs on."""
        return RP2350 if self.chip == RP2350_RISCV else self.chip

    def __str__(self) -> str:
        return f"{self.release} for {_hardware(self.chip, self.wifi)}"


@dataclass(frozen=True)
class Target:
    name: str
    chip: str
    wifi: bool

    @property
    def rp2(self) -> bool:
        return self.chip in RP2

    def objection(self, runtime: Runtime) -> str | None:
        """Why the build would not run on that, as the end of a sentence that names it."""
        if (runtime.chip, self.chip) == (RP2350_RISCV, RP2350):
            return f"but {self.name} needs the image for ARM"
        if (runtime.chip, runtime.wifi) != (self.chip, self.wifi):
            return f"but {self.name} is {_hardware(self.chip, self.wifi)}"
        if runtime.version < OLDEST:
            return f"but {OLDEST[0]}.{OLDEST[1]} or later is needed"
        if runtime.mpy_format not in (None, MPY_FORMAT):
            return "which cannot load what this release of osgp-mep compiles"
        return None


def targets() -> dict[str, Target]:
    facts = {name: dist.facts(name) for name in dist.boards()}
    return {
        name: Target(name, board.get("CHIP", _CHIPS[board["ARCH"]]), board["WIFI"])
        for name, board in facts.items()
        if board["ARCH"] in _CHIPS
    }


def target(name: str) -> Target:
    known = targets()
    if name.strip().lower() not in known:
        raise SettingsError("the board must be one of " + ", ".join(known))
    return known[name.strip().lower()]


def chip_in(machine: str) -> str:
    """The chip in a description such as "Generic ESP32 module with ESP32-D2WD"."""
    chip = machine.rpartition(" with ")[2].upper()
    family = re.match(r"ESP32-?([CHPS]\d+)?", chip)
    return ESP32 + (family[1] or "") if family else chip


def _hardware(chip: str, wifi: bool) -> str:
    return f"an {chip} {'with' if wifi else 'without'} Wi-Fi"
