"""What asks a grid meter, on loopback. Nothing here waits in real time."""

import asyncio
import contextlib
import json
import socket
import statistics
import struct

import mepsim

from .rig import Rig, free_port, now, until

HELD = {"power_l1_w": 1200, "power_l2_w": -800, "power_l3_w": 0, "frequency_hz": 50.02}
HELD |= {"voltage_l1_v": 230.5, "voltage_l2_v": 231, "voltage_l3_v": 229.25}
HELD |= {"reactive_power_l1_var": 300, "reactive_power_l2_var": -100, "reactive_power_l3_var": 0}
LOOK_S = 0.005


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def shelly_request(method="EM.GetStatus", number=1):
    return json.dumps({"id": number, "method": method, "params": {"id": 0}}).encode()


def modbus_request(start, count, function=3, unit=1, transaction=7):
    return struct.pack(">HHHBBHH", transaction, 0, 6, unit, function, start, count)


class Site:
    """The firmware with every grid meter on, at a meter whose power stands still."""

    def __init__(self, profile="gen3.7", **settings):
        self.rig = Rig(sim=mepsim.Meter(profile))
        self.sim, self.household = self.rig.sim, self.rig.sim.model.household
        self.household.hold(**HELD)
        self.udp, self.modbus, self.web = [free_udp_port(), free_udp_port()], 0, free_port()
        while self.modbus in (0, self.web):
            self.modbus = free_port()
        given = {"shelly__udp_ports": self.udp, "shelly__http": True, "sunspec__port": self.modbus}
        given |= {"homewizard__enabled": True, "web__port": self.web, "history__plots": False}
        self.app = self.rig.app(**given | {"history__sub_meters": False} | settings)
        self.state = self.app.state
        self._open = contextlib.ExitStack()

    async def __aenter__(self):
        await self.app.__aenter__()
        await until(lambda: self.state.live, 30)
        return self

    async def __aexit__(self, *_):
        self._open.close()
        await self.app.stop()
        assert not self.app.supervisor.last_error

    def asker(self, host=1, port=0):
        """At 127.0.0.`host`."""
        return self._open.enter_context(contextlib.closing(Asker(self.udp[port], host)))

    def connect(self, port):
        client = self._open.enter_context(socket.create_connection(("127.0.0.1", port)))
        client.setblocking(False)
        return client

    async def registers(self, request, client=None):
        """The reply's function and data; or None if the connection ended."""
        client = client or self.connect(self.modbus)
        client.send(request)
        reply = await received(client.recv, 5)
        assert reply is not None, "neither a reply nor an end"
        if reply:
            assert reply[:7] == request[:4] + struct.pack(">H", len(reply) - 6) + request[6:7]
        return reply[7:] or None

    async def http(self, path, body=None, method=None):
        return await http(self.web, path, body, method)


async def http(port, path, body=None, method=None):
    """The status, the content type and the body."""
    head, got = f"{method or ('GET' if body is None else 'POST')} {path} HTTP/1.1\r\n", b""
    with socket.create_connection(("127.0.0.1", port)) as client:
        client.setblocking(False)
        client.send(f"{head}Content-Length: {len(body or b'')}\r\n\r\n".encode() + (body or b""))
        while piece := await received(client.recv, 5):
            got += piece
    head, _, content = got.partition(b"\r\n\r\n")
    kind = head.partition(b"Content-Type: ")[2].split()[0].decode()
    return int(head.split()[1]), kind, json.loads(content) if "json" in kind else content


async def received(receive, within):
    """What came, which is empty once the other end has gone; or None."""
    end = now() + within
    while now() < end:
        try:
            return receive(65_536)
        except BlockingIOError:
            await asyncio.sleep(LOOK_S)
        except ConnectionResetError:
            return b""
    return None


class Asker:
    def __init__(self, port, host=1):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((f"127.0.0.{host}", 0))
        self._socket.connect(("127.0.0.1", port))
        self._socket.setblocking(False)
        self.send, self.close = self._socket.send, self._socket.close

    async def reply(self, within=3):
        return await received(self._socket.recv, within)

    async def ask(self, method="EM.GetStatus", within=3):
        """The result, or None."""
        self.send(shelly_request(method))
        reply = await self.reply(within)
        return reply and json.loads(reply)["result"]


class Battery:
    """It asks every `period_s`, and adds to its output a `share` of what the grid is said to give.

    Its output follows with a lag of `LAG_S`. `grid` has the grid's watts at each moment. The meter
    measures those, or with `averaged` their mean over the last whole second.
    """

    LAG_S = 0.25
    _STEP_S = 0.05

    def __init__(self, site, period_s, share=1, averaged=False):
        self.load_w = self._wanted_w = self._output_w = 0
        self.grid = []
        self._site = site
        self._period_s = period_s
        self._share = share
        self._averaged = averaged

    async def run(self):
        asker, asked_at = self._site.asker(), -self._period_s
        while True:
            if now() - asked_at >= self._period_s:
                asker.send(shelly_request())
                asked_at = now()
            if reply := await asker.reply(LOOK_S):
                self._wanted_w += self._share * json.loads(reply)["result"]["total_act_power"]
            self._output_w += (self._wanted_w - self._output_w) * self._STEP_S / self.LAG_S
            self.grid.append((now(), round(self.load_w - self._output_w)))
            self._site.household.hold(power_l1_w=self._measured(), power_l2_w=0, power_l3_w=0)
            await asyncio.sleep(self._STEP_S - LOOK_S * (not reply))

    def _measured(self):
        second = [watts for at, watts in self.grid[-50:] if int(at) == int(now()) - 1]
        return round(statistics.mean(second)) if self._averaged and second else self.grid[-1][1]

    async def step(self, watts, within_w=30, watch_s=30):
        """How long the grid takes to be that near to 0 for good, or None; and its overshoot."""
        start, first = now(), len(self.grid)
        self.load_w += watts
        await asyncio.sleep(watch_s)
        last_out = max(at for at, grid in self.grid[first:] if abs(grid) > within_w)
        overshoot = max(0, *(-grid if watts > 0 else grid for _, grid in self.grid[first:]))
        return last_out - start if last_out < now() - watch_s / 3 else None, overshoot
