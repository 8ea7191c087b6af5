"""One start of a Wi-Fi board with no meter, in real time. Set-up is on the given loopback port."""

import asyncio
import sys

import stand_in


class Board:
    NAME, WIFI, SETUP_BUTTON = "unix", True, 9
    GPIOS = range(10)
    METER_TX, METER_RX, ENABLE, TRANSCEIVER_POWER = range(4)


class Network:
    STA_IF, AP_IF, STAT_WRONG_PASSWORD, STAT_NO_AP_FOUND = range(4)
    hostname = str

    class WLAN:
        def __init__(self, *_, **__):
            pass

        active = config = connect = status = __init__

        def scan(self):
            return [(b"home", b"", 6, -40, 3, 0), (b"\xff", b"", 1, -1, 0, 0)]

        def isconnected(self):
            return True

        def ifconfig(self):
            return ["127.0.0.1"]


class Hardware:
    class BoardPort:
        settle_ms = 0

        def __init__(self, *_):
            pass

        write = enable = power = set_baud = __init__

        async def read(self, timeout_ms):
            await asyncio.sleep_ms(timeout_ms)
            return b""


sys.modules.update({"machine": stand_in, "network": Network, "board": Board})
sys.modules["mepapp.hardware"] = Hardware

import mepboot  # noqa: E402
from mepapp.setup import access_point  # noqa: E402

access_point.HTTP_PORT = access_point.DNS_PORT = int(sys.argv[1])
mepboot.main()
