"""When a board whose plan no longer holds may restart to prepare another."""

from mep import messages
from mep.channel import Channel
from mep.errors import KeyRejected

from .reader import Stale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LONGEST_WAIT_MS = 3_600_000
_FIRST_WAIT_MS = 15_000
_MOST_CHURN = 9


async def churn_once_due(channel: Channel, last_plan: "list[Any]", uptime_ms: int) -> int:
    """How many plans in a row have been short-lived. Raises a MepError until it is time.

    The meter must answer, and the more there were, the longer we wait. So a meter that keeps
    changing causes neither a loop of resets nor worn flash. `last_plan` has whether it knew the
    meter, what the problem was if not, its own churn, and when it was first found not to hold.
    """
    had_a_meter, problem, churn, stale_at = last_plan
    try:
        await channel.request(messages.read(0, 0, 1))
    except KeyRejected:
        if not had_a_meter:  # else it may want another security than the plan's
            raise
    stale_at = last_plan[3] = uptime_ms if stale_at is None else stale_at
    churn = 0 if stale_at > LONGEST_WAIT_MS else churn
    if churn > 1 and uptime_ms < min(_FIRST_WAIT_MS << churn - 1, LONGEST_WAIT_MS):
        raise Stale(problem or Stale.cause)
    return min(int(churn) + 1, _MOST_CHURN)
