"""Stale means silent, on every grid meter and on both runtimes."""

import asyncio
import json
import socket
import struct

import pytest

from support.grid import HELD, Site, free_udp_port, modbus_request, shelly_request
from support.home import ONLINE
from support.rig import free_port, until

ROUTES = ("/rpc/EM.GetStatus?id=0", "/rpc/Shelly.GetStatus", "/api/v1/data", "/api/v1/telegram")
ANSWERING = [True, 3, 200, 200, 200, 200]
SILENT = [False, 0x83, 503, 503, 503, 503]


async def answers(site, host):
    """They are all asked at once, by one who has not asked before."""
    udp, modbus, *web = await asyncio.gather(
        site.asker(host).ask(within=0.2),
        site.registers(modbus_request(40_097, 2)),
        *map(site.http, ROUTES),
    )
    assert modbus[0] == 3 or modbus == b"\x83\4"
    assert all(status == 200 or "power" not in str(body) for status, _, body in web)
    return [bool(udp), modbus[0], *(status for status, *_ in web)]


@pytest.mark.parametrize(("refresh_s", "life_ms"), [(None, 4500), (3, 9000)])
async def test_they_fall_silent_after_three_periods_and_come_back(refresh_s, life_ms):
    async with Site(meter__refresh_s=refresh_s) as site:
        site.rig.faults.silent = True
        await until(lambda: site.state.age_ms("power") > life_ms - 500, 20)
        assert await answers(site, 1) == ANSWERING
        await until(lambda: site.state.age_ms("power") > life_ms, 1)
        assert await answers(site, 2) == SILENT
        await asyncio.sleep(20)
        assert await answers(site, 3) == SILENT
        site.rig.faults.silent = False
        await until(lambda: site.state.live, 90)
        assert await answers(site, 4) == ANSWERING


async def test_deactivate_han_silences_them():
    async with Site() as site:
        for host, off in enumerate((True, False), 1):
            site.sim.head_end.deactivate_han(off)
            await until(lambda off=off: site.state.han_active != off, 120)
            assert await answers(site, host) == (SILENT if off else ANSWERING)


def test_a_board_answers_as_all_three_and_falls_silent(home):
    udp, modbus = free_udp_port(), free_port()
    home.ports |= {1010: udp, 502: modbus}
    home.sim.model.household.hold(**HELD)
    grid = {"shelly__udp_ports": 1010, "shelly__http": True, "sunspec__port": 502}
    home.configure(**ONLINE, **grid, homewizard__enabled=True)
    home.until_it_reads()

    def ask(kind, port, request):
        with socket.socket(socket.AF_INET, kind) as client:
            client.connect(("127.0.0.1", port))
            client.setblocking(False)
            for rubbish in (b"\xff", b"[" * 250, b'{"method": 1}') * (kind == socket.SOCK_DGRAM):
                client.send(rubbish)
            client.send(request)
            home.run(2)
            try:
                return client.recv(1000)
            except BlockingIOError:
                return None

    def watts():
        shelly = ask(socket.SOCK_DGRAM, udp, shelly_request())
        sunspec = ask(socket.SOCK_STREAM, modbus, modbus_request(40_101, 2))[9:]
        web = [home.request("GET", path) for path in ROUTES]
        return [
            shelly and json.loads(shelly)["result"]["b_act_power"],
            struct.unpack(">f", sunspec)[0] if sunspec else None,
            web[0].body.get("b_act_power"),
            web[1].body.get("em:0", {}).get("b_act_power"),
            web[2].body["active_power_l2_w"] if web[2].status == 200 else None,
            -800 if b"1-0:42.7.0(00.800*kW)" in web[3].body else None,
        ]

    assert watts() == [-800] * 6
    askers = home.get("/api/status")["askers"]
    assert [(each["output"], each["address"]) for each in askers] == [
        (output, "127.0.0.1") for output in ("HomeWizard", "Shelly HTTP", "Shelly UDP", "SunSpec")
    ]
    home.line.faults.silent = True
    home.run(5)
    assert watts() == [None] * 6
    assert not home.said("restarting it") + home.said("dropped")
