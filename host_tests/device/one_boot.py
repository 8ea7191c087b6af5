"""One start of a board, from boot.py and main.py until it resets or the seconds given are up."""

import asyncio
import sys

import lockstep
import stand_in


class Board:
    NAME, WIFI = "unix", False
    GPIOS = range(10)
    METER_TX, METER_RX, ENABLE, TRANSCEIVER_POWER = range(4)


class Hardware:
    @staticmethod
    def BoardPort(*_):
        return lockstep.Port()


def reset():
    lockstep.tell({"reset": True})
    sys.exit(0)


async def time_is_up(seconds):
    await asyncio.sleep(seconds)
    lockstep.tell({"version": sys.modules["mepapp"].VERSION, "feeds": stand_in.feeds})
    sys.exit(0)


root, seconds, stand_in.cause = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
stand_in.reset = reset
sys.modules.update({"machine": stand_in, "board": Board, "mepapp.hardware": Hardware})
asyncio.create_task(time_is_up(seconds))  # noqa: RUF006
for script in ("boot.py", "main.py"):
    with open(f"{root}/{script}") as file:
        exec(file.read(), {})
lockstep.tell({"at_the_repl": True, "timers": [period for period, _ in stand_in.timers]})
