"""Calling a product's handlers without letting them take the peripheral down."""

import asyncio

from .posts import Post

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

PATIENCE_MS = 10_000  # for a handler that has no deadline from the meter


class HandlerFailed(Exception):
    """The handler is missing, raised, overran or gave something unusable."""


class Handlers:
    def __init__(self, product: object, report: "Callable[[str], None]") -> None:
        self._product = product
        self.report = report

    def has(self, name: str) -> bool:
        return hasattr(self._product, name)

    async def call(self, name: str, *arguments: object, within_ms: int = PATIENCE_MS) -> "Any":
        if not self.has(name):
            raise HandlerFailed
        try:
            handler = getattr(self._product, name)
            return await asyncio.wait_for(handler(*arguments), within_ms / 1000)
        except asyncio.TimeoutError:
            self.report(f"the {name} handler took too long")
        except Exception as error:
            self.report(f"the {name} handler raised {type(error).__name__}: {error}")
        raise HandlerFailed

    async def tell(self, name: str, *arguments: object) -> None:
        try:
            await self.call(name, *arguments)
        except HandlerFailed:
            pass

    async def ask(self, name: str, data_type: int, within_ms: int = PATIENCE_MS) -> Post:
        """A post of what the handler returns: data, or data and alarms."""
        answer = await self.call(name, within_ms=within_ms)
        try:
            return (
                Post(data_type, *answer) if isinstance(answer, tuple) else Post(data_type, answer)
            )
        except Exception as error:
            self.report(f"the {name} handler's answer cannot be posted: {error}")
            raise HandlerFailed
