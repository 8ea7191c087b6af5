"""A board's second step of preparing: the meter completes the plan."""

from mep.errors import MepError
from mepapp.metering import Line
from mepapp.platform import STATE
from mepapp.platform.memory import on_demand
from mepapp.platform.uart import BoardPort

from .survey import Survey, remember_security

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Plan
    from mepboot.system import System

_ATTEMPTS = 3  # at a meter that has answered


async def complete(plan: "Plan", board: "Any", system: "System") -> None:
    """A meter that cannot be described now still gets its page, which says why there is no data."""
    settings = plan["parts"]["line"]
    port = BoardPort(board, settings["baud"])
    port.power(True)
    line = Line(settings, port, port.clock)
    line.channel.trace = lambda *_: system.feed()
    port.enable_in_time()
    line.up_at = port.up_at
    await line.start()
    for _ in range(_ATTEMPTS):
        try:
            await _survey(plan, line)
            break
        except MepError as error:
            plan["meter"], plan["problem"] = {}, str(error)
        if not line.channel.mode:
            break
    port.power(False)
    if not plan["meter"]:
        settings["remembered"] = line.channel.remembered
        if line.channel.mode:  # or the next try would again send what may have silenced the meter
            with on_demand():
                remember_security(settings, STATE, line.channel.mode)
    _fit(plan)


async def _survey(plan: "Plan", line: Line) -> None:
    parts = plan["parts"]
    survey = Survey(line.channel, parts, STATE)
    if plan["short_lived"] and not line.channel.remembered:
        line.channel.wary = 0, 0  # it answered only after we had given up: our hello may be why
    await survey.readings()
    await survey.history()
    if "sub_meters" in parts and not await survey.has_sub_meters():
        del parts["sub_meters"]
    parts["line"]["security"], plan["problem"] = survey.mode, ""
    plan["meter"], plan["reads"] = survey.result()


def _fit(plan: "Plan") -> None:
    with on_demand():
        from mepapp.budget import fit

        fit(plan)
