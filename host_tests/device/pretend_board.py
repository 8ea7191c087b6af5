"""Makes the unix port describe itself as a board: `micropython -i pretend_board.py FACTS`.

The working folder is its file system. `machine.reset` and `machine.bootloader` end the process,
and leave their name in the file `../left`.
"""

import json
import os
import sys
import time

from stand_in import Like

BLOCK = 4096


def pretend(facts, os=os, sys=sys, time=time):
    def used(folder):
        blocks = 2
        for name, kind, *_ in os.ilistdir(folder):
            path = folder + "/" + name
            blocks += used(path) if kind == 0x4000 else -(-os.stat(path)[6] // BLOCK)
        return blocks

    def leave(how):
        with open("../left", "w") as file:
            file.write(how)
        os.system("kill -9 $PPID")

    sys.path.append("lib")
    sys.modules["os"] = Like(
        os,
        uname=lambda: Like(None, machine=facts["machine"]),
        statvfs=lambda _: (BLOCK, BLOCK, facts["blocks"], facts["blocks"] - used(".")),
    )
    sys.modules["machine"] = Like(
        None, reset=lambda: leave("reset"), bootloader=lambda: leave("bootloader")
    )
    sys.modules["time"] = Like(time, sleep_ms=lambda _: None)  # the relay waits instead
    if facts["wifi"]:
        sys.modules["network"] = Like(None, WLAN=object)
    implementation = Like(None, version=tuple(facts["version"]), _mpy=facts["mpy"])
    sys.modules["sys"] = Like(sys, implementation=implementation)


pretend(json.loads(sys.argv[1]))
if "boot.py" in os.listdir():
    with open("boot.py") as script:
        exec(script.read())
