"""Frees the code that only a start needs, where a board has next to no heap to spare.

That buys about 2,000 bytes, without which the main job with a price does not run in 112,000.
Making a second object of one of these classes then raises TypeError, and `test_live_heap.py` fails.
"""

from mep.decoding import Block
from mep.streams import UartStream
from mepapp.app import App
from mepapp.platform.uart import BoardPort
from mepboot.system import System

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.settings.parts import Parts


def free(app: App, parts: "Parts") -> None:
    poller, state, figures = app.poller, app.state, app.figures
    made_once = [app, app.supervisor, app.wifi, app.inbox, app.channel, app.channel.link]
    made_once += [poller, poller.line, poller.reader, poller.schedule, state, state.recent]
    made_once += [figures, figures.money, figures.voltage]
    classes: list[Any] = [type(each) for each in made_once if each]
    classes += [App, BoardPort, UartStream, System]
    if not ("registration" in parts or "sub_meters" in parts):  # whose `Meter` makes its own
        classes.append(Block)
    for each in classes:
        each.__init__ = None
    del BoardPort.enable_in_time
    del System.in_trouble, System.safe_mode, System.arm, System._start_timer
