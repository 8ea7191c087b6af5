"""Where the meter's parts report what happens: the event logs and the latched alarms."""

from mepsim.logs.alarms import Alarm
from mepsim.logs.events import EventCode, History
from mepsim.model import Model


class Journal:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.history = History(model.household.seed)
        self.alarms: set[int] = set()  # the latched bits of BT03

    def log(self, code: int, argument: int = 0, *, alternate: bool = False) -> None:
        self.history.add(self._model.utc, code, argument, alternate=alternate)

    def announce(self, alarm: Alarm, code: EventCode, argument: int = 0) -> None:
        """Raise an alarm and log its event."""
        self.alarms.add(alarm)
        self.log(code, argument)
