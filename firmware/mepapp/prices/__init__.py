"""Getting spot prices in, pushed or fetched. docs/reference/spot-prices.md has the rules.

A payload is a job: plain data that goes from step to step. Each step is a module whose `run` does
a little and names the next, so a tight heap holds one at a time. A step that runs out of memory
is taken again, and so changes the job last. It refuses the payload with a ValueError.

    opening > spooling > (scanning > picking > converting > collecting)... > units > placing
    > checking > storing > closing
"""

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.outputs.mqtt.client import Client
    from mepapp.platform.http import Request

    Job = dict[str, Any]

_RETRY_MS = 200
_PAUSE_MS = 300  # on a tight heap, where a step takes a while
_PATIENCE = 100  # tries at a step


class Inbox:
    def __init__(self, settings: "Job") -> None:
        """Every job starts as a copy of `settings`. See `wiring`."""
        self.settings = settings
        self.topic: str = settings.get("topic", "")

    def heard(self, start: bytes, client: "Client", flags: int) -> None:
        """The job reads the rest of the message itself."""
        job = dict(self.settings, data=start, client=client, size=client.unread, flags=flags)
        client.unread *= -1
        asyncio.create_task(self.run(job, "opening"))  # noqa: RUF006

    async def respond(self, request: "Request") -> None:
        job = dict(self.settings)
        await self.run(job, await _load(".owner.gate posting")(job, request))
        await request.answer(*job["answer"])

    async def run(self, job: "Job", step: str) -> None:
        tries = 0
        while step:
            if tries or not (job.get("found") or job.get("rows")):  # whose room the readings need
                await job["state"].clock.sleep(job.pop("wait", 0))
            try:
                step, tries = _load(step)(job), 0
            except Exception as error:
                tries += 1
                if not isinstance(error, MemoryError) or tries > _PATIENCE:
                    job["error"], step = error, "closing"
                job["wait"] = _RETRY_MS  # others may have the heap just now


def _load(step: str) -> "Any":
    """A step is named after the passing modules that it imports: an import within another
    would need room for a second file."""
    for name in step.split():
        package = "mepapp" if name[0] == "." else "mepapp.prices."
        module = __import__(package + name, None, None, ("run",))
    return module.run
