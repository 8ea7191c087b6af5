"""Being a device that the utility can see, read and write to. See docs/builders/peripheral.md."""

from .device import Peripheral

__all__ = ("Peripheral",)
