"""A board's second step of preparing: the meter completes the plan.

Each piece of code is imported when it is needed, and let go of for the next.
"""

from mep.channel import Channel
from mep.errors import MepError
from mep.link import Link
from mepapp.platform import STATE, heap
from mepapp.platform.uart import BoardPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Plan
    from mepboot.system import System

    from .survey import Survey

_ATTEMPTS = 3  # at a meter that has answered
_NEED_THE_METER = ("registration", "p1", "mqtt", "plots", "power_quality", "sub_meters")


async def complete(plan: "Plan", board: "Any", system: "System") -> None:
    """A meter that cannot be described now still gets its page, which says why there is no data."""
    parts = plan["parts"]
    line = parts["line"]
    port = BoardPort(board, line["baud"])
    port.power(True)
    link, key = Link(port, port.clock, line["baud"]), bytes.fromhex(line["key"])
    channel = Channel(link, key, line["security"], line["key_type"], client_id=line["client_id"])
    channel.trace = lambda *_: system.feed()
    port.enable_in_time()
    plan.update(meter=None, problem=None)
    for _ in range(_ATTEMPTS):
        try:
            await _survey(plan, channel, port.up_at)
            break
        except MepError as error:
            plan["problem"] = str(error)
        if not channel.mode:
            break
    port.power(False)
    if not plan["meter"]:
        line["remembered"] = channel.remembered
        if channel.mode:  # or the next try would again send what may have silenced the meter
            _remember(line, channel.mode)
        for name in _NEED_THE_METER:  # so that there is room for whichever security it will want
            parts.pop(name, None)
        plan["left_out"] = _fit(parts, plan["heap"])


async def _survey(plan: "Plan", channel: Channel, up_at: int) -> None:
    parts, clock = dict(plan["parts"]), channel.link.clock
    survey = _begin(channel, parts)
    if plan["churn"] and not channel.remembered:
        channel.wary = 0, 0  # it answered only after we had given up: our hello may be the cause
    await clock.sleep(max(up_at - clock.now(), 0))
    await survey.readings()
    parts["line"] = dict(parts["line"], security=survey.mode)
    if "sub_meters" in parts and not await survey.has_sub_meters():
        del parts["sub_meters"]
    left_out = _fit(parts, plan["heap"])
    try:
        await survey.history()
    except MemoryError:  # what a meter logs decides how much code it takes to describe
        left_out += [
            name for name in ("plots", "power_quality") if parts.pop(name, None) is not None
        ]
    plan.update(parts=parts, left_out=left_out, meter=survey.plan(), problem=None)


def _begin(channel: Channel, parts: "dict[str, Any]") -> "Survey":
    from mepapp.platform.storage import Store

    from . import survey

    return survey.Survey(channel, parts, Store(STATE))


def _remember(line: "dict[str, Any]", mode: str) -> None:
    from mepapp.platform.storage import Store

    from .security import Memory

    Memory(line, Store(STATE)).keep(mode)
    heap.unload("mepapp.prepare.security")


def _fit(parts: "dict[str, Any]", room: int) -> "list[str]":
    from mepapp.budget import fit

    heap.unload("mepapp.budget")
    return fit(parts, room)
