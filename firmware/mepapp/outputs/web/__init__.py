"""The web page, its API, Prometheus metrics, and Dabbler's interface."""

from .server import run

__all__ = ("run",)
