"""Code that only a start needs. A nearly full board lets go of it once the run stage is wired."""

import sys

from mep import errors

# By module. A class stands for its constructor, and may be here only if a run makes no more of it.
_SPENT = """
mepboot choose attach confirm
mepboot.system System System.in_trouble System.safe_mode System.arm System._start_timer
mep.link Link
mep.channel Channel
mep.decoding Block
mep.streams UartStream UartStream.set_baud
mep.peripheral.device Peripheral
mep.peripheral.registration Registration
mep.peripheral.requests Requests
mep.peripheral.deltas Deltas
mepapp.app App
mepapp.onboard OnBoard
mepapp.platform.uart BoardPort BoardPort.enable_in_time
mepapp.platform.wifi Wifi
mepapp.platform.supervisor Supervisor Supervisor.watch
mepapp.metering.state State
mepapp.metering.recent Recent
mepapp.metering.reader Reader
mepapp.metering.recovery Recovery
mepapp.metering.schedule Schedule
mepapp.metering.poller Poller
mepapp.figures Figures
mepapp.figures.voltage VoltageWatch
mepapp.history.backfill Backfill
mepapp.prices Inbox
mepapp.outputs.web Site
mepapp.outputs.mqtt.publisher MeterPublisher
mepapp.uplink.service Uplink Uplink.start
mepapp.uplink.ledger Ledger
"""


def let_go(wired: bool) -> None:
    """A line that is `wired` rightly has been heard, and needs no advice on that."""
    for name in (
        "NoReply",
        "EndlessZeros",
        "Echo",
        "CutShort",
        "Noise",
        "KeyRejected",
        "PortError",
    ):
        if wired:
            getattr(errors, name).advice = ""
    for line in _SPENT.split("\n")[1:-1]:
        module, *paths = line.split()
        for path in paths if module in sys.modules else ():
            name, _, method = path.partition(".")
            found = getattr(sys.modules[module], name)
            if isinstance(found, type):
                setattr(found, method or "__init__", None)
            else:
                setattr(sys.modules[module], name, None)
