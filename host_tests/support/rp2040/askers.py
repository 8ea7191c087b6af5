"""A battery, an inverter and a charger on the emulated network. Each step raises if it fails."""

import json
import struct

from ..grid import modbus_request, shelly_request

UDP_PORTS, MODBUS_PORT = [1010, 2220], 502
_OWN_PORT = 22_222
_PRESENT_VALUES = 28
_WATTS = 40_097
_READINGS = 20


def answers_as_a_shelly(site):
    """To a battery that asks twice a second. Returns each delay from the meter's last byte."""
    board, router, told = site.board, site.network.router, []
    starts = []  # of each request to the meter: its table, and when the reply before it had ended

    def asked(request):
        starts.append((request.table, board.last_rx_at))

    def heard(datagram):
        reads = [n for n, (table, _) in enumerate(starts) if table == _PRESENT_VALUES]
        if reads:
            ended = starts[reads[-1] + 1][1] if starts[reads[-1] + 1 :] else board.last_rx_at
            told.append((len(reads), board.now - ended, json.loads(datagram.payload)["result"]))

    site.meter.on_request.append(asked)
    router.udp[_OWN_PORT] = heard
    for turn in range(3 * _READINGS):
        router.send_datagram(_OWN_PORT, UDP_PORTS[turn % 2], shelly_request())
        board.run(0.25)
        router.send_datagram(_OWN_PORT, UDP_PORTS[turn % 2], b"[" * 1000)
        board.run(0.25)
    site.meter.on_request.remove(asked)
    readings, delays, results = zip(*told[1:], strict=True)
    assert readings == tuple(range(readings[0], readings[-1] + 1)), f"it was told {readings}"
    assert len(readings) >= _READINGS - 3, f"it was told only {len(readings)} readings"
    results += (site.fetch("/rpc/Shelly.GetStatus")["em:0"], site.fetch("/rpc/EM.GetStatus?id=0"))
    for result in results:
        _is_true(site, result["total_act_power"])
    assert site.fetch("/shelly")["app"] == "Pro3EM"
    return delays


def answers_as_sunspec(site):
    """To an inverter that reads the whole model once a second. Returns how long each took."""
    client, delays = site.network.router.tcp.connect(MODBUS_PORT), []
    for _ in range(_READINGS):
        since, reply = site.board.now, _modbus(site, client)
        delays.append(site.board.now - since)
        assert reply[0] == 3, reply
        _is_true(site, struct.unpack_from(">f", reply, 2 + 2 * (_WATTS - 40_071))[0])
        site.board.run(1)
    client.reset()
    return delays


def answers_as_a_homewizard(site):
    """To a charger that asks once a second. Returns how long each answer took."""
    assert site.fetch("/api")["product_type"] == "HWE-P1"
    delays = []
    for _ in range(_READINGS):
        answer = site.browser.get("/api/v1/data")
        assert answer.status == 200, answer
        _is_true(site, answer.json()["active_power_w"])
        delays.append(answer.took_s)
        site.board.run(1)
    return delays


STEPS = {
    "shelly": answers_as_a_shelly,
    "sunspec": answers_as_sunspec,
    "homewizard": answers_as_a_homewizard,
}


def falls_silent(site):
    """Whichever of them is on."""
    router, told = site.network.router, []
    site.line.faults.silent = True
    site.board.run(5)
    router.udp[_OWN_PORT] = told.append
    router.send_datagram(_OWN_PORT, UDP_PORTS[0], shelly_request())
    statuses = {site.browser.get(path).status for path in ("/rpc/EM.GetStatus", "/api/v1/data")}
    if statuses == {404}:
        assert _modbus(site, router.tcp.connect(MODBUS_PORT)) == b"\x83\4"
    else:
        assert statuses == {404, 503}, statuses
    site.board.run(2)
    assert not told, told


def _modbus(site, client):
    client.received.clear()
    client.send(modbus_request(40_071, 124))
    site.wait(lambda: (got := client.received)[6:] and len(got) == 6 + got[5], 5, 0.005)
    return bytes(client.received[7:])


def _is_true(site, watts):
    way = "import" if watts >= 0 else "export"
    assert site.has_served(f"power_{way}_w", abs(watts)), f"the meter never had {watts} W"
