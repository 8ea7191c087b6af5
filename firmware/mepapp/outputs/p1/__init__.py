"""P1 telegrams over TCP and a second UART, for whatever expects a Dutch smart meter."""

from .sender import run

__all__ = ("run",)
