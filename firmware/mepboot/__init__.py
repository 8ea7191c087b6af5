"""Starts the firmware on a board. An update never replaces this package, so it stays small.

The firmware is the loose files in lib/, unless there is a bundle in firmware/. A bundle's name
says how far it has come, and each step is one atomic rename:

    incoming -> pending -> trial -> current, or failed
"""

import os
import sys

FOLDER = "firmware"
INCOMING = "firmware/incoming"  # being received
PENDING = "firmware/pending"  # verified, and to be tried at the next start
TRIAL = "firmware/trial"  # started once, and not yet healthy
CURRENT = "firmware/current"
FAILED = "firmware/failed"
PARTS = "firmware/parts"  # a folder of packets from the utility

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .packed import Packed
    from .system import System

_packed: "Packed | None" = None
_system: "System | None" = None  # kept, or the collector would take safe mode's timer with it


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def attach(bundle: str = CURRENT) -> None:
    """Make imports find the modules of this bundle, if it exists, ahead of those in lib/."""
    global _packed
    if exists(bundle):
        from .packed import Packed

        _packed = _packed or Packed()
        _packed.load(bundle)


def choose() -> str:
    """The bundle to start. One that was on trial at the last start has had its chance."""
    if exists(TRIAL):
        os.rename(TRIAL, FAILED)
    if exists(PENDING):
        os.rename(PENDING, TRIAL)
        return TRIAL
    return CURRENT


def confirm() -> None:
    """Keep the bundle that is on trial."""
    os.rename(TRIAL, CURRENT)
    attach()


def main() -> None:
    global _system
    import machine

    if not hasattr(machine, "reset_cause"):  # the unix port
        __import__("mepapp.start")
        sys.modules["mepapp.start"].main()
        return

    from .system import System

    system = _system = System()
    if system.in_trouble():
        system.safe_mode()
        return
    try:
        system.arm()
        attach(choose())
        from mepapp import start

        system.restart(start.main(system))
    except KeyboardInterrupt:
        system.hand_over()
        raise
    except Exception as error:
        system.crash(f"{type(error).__name__}: {error}")
