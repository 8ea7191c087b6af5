"""A SunSpec meter, as pysunspec2 reads it, and byte by byte."""

import asyncio
import math
import struct

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from mepapp.outputs.grid import sunspec
from mepapp.settings.parts import MOST_SUNSPEC_CLIENTS
from support import fuzz
from support.grid import Site, modbus_request, received
from support.rig import now

WATTS = 40_097


def scanned(port, unit):
    device = SunSpecModbusClientDeviceTCP(slave_id=unit, ipaddr="127.0.0.1", ipport=port)
    device.scan()
    device.close()
    assert [model.model_id for model in device.model_list] == [1, 213]
    return [
        {name: point.value for name, point in model.points.items() if point.value is not None}
        for model in device.model_list
    ]


@pytest.mark.real_time
async def test_pysunspec2_finds_the_meters_values_and_no_others():
    async with Site() as site:
        common, found = await asyncio.to_thread(scanned, site.modbus, 126)
        truth = site.sim.truth()
    assert (common["Mn"], common["Md"]) == ("osgp-mep", truth["meter_model"])
    assert common["SN"] == truth["meter_serial"]
    amperes = [truth["current_l1_a"], -truth["current_l2_a"], 0]
    wanted = {"ID": 213, "L": 124, "Evt": 0, "Hz": 50.02, "VA": site.sim.model.supply.volt_amperes}
    for name, total, phases in (
        ("A", sum(amperes), amperes),
        ("PhV", 230.25, (230.5, 231, 229.25)),
        ("W", 400, (1200, -800, 0)),
        ("VAR", 200, ()),
        ("PF", None, [truth[f"power_factor_l{n}"] for n in (1, 2, 3)]),
    ):
        wanted |= {} if total is None else {name: total}
        wanted |= {f"{name}ph{'ABC'[n]}": value for n, value in enumerate(phases)}
    counters = {"TotWhImp": "energy_import_wh", "TotWhExp": "energy_export_wh"}
    for theirs, quadrant in (("ImpQ1", 1), ("ImpQ2", 2), ("ExpQ3", 3), ("ExpQ4", 4)):
        if (ours := f"reactive_energy_q{quadrant}_varh") in truth:
            counters["TotVArh" + theirs] = ours
    for theirs, ours in counters.items():
        assert found.pop(theirs) == pytest.approx(truth[ours], abs=3)
    assert found == pytest.approx(wanted, abs=0.001)


@pytest.mark.parametrize(
    ("profile", "watts"),
    [
        ("gen3.7", [400, 1200, -800, 0]),
        ("gen3.1", [400, math.nan, math.nan, math.nan]),
        ("single-phase", [1200, 1200, math.nan, math.nan]),
    ],
)
@pytest.mark.parametrize(("function", "unit"), [(3, 0), (4, 255)])
async def test_the_watts_are_where_inverters_look(profile, watts, function, unit):
    async with Site(profile) as site:
        reply = await site.registers(modbus_request(WATTS, 8, function, unit))
    assert reply == struct.pack(">2B4f", function, 16, *watts)


@pytest.mark.parametrize(
    ("asked", "reply"),
    [
        (modbus_request(40_000, 2), b"\3\4SunS"),
        (modbus_request(40_195, 2), b"\3\4\xff\xff\0\0"),
        (modbus_request(40_195, 3), b"\x83\2"),
        (modbus_request(39_999, 2), b"\x83\2"),
        (modbus_request(39_900, 2), b"\x83\2"),
        (modbus_request(0, 2), b"\x83\2"),
        (modbus_request(40_000, 0), b"\x83\3"),
        (modbus_request(40_000, 126), b"\x83\3"),
        (modbus_request(WATTS, 1, function=6), b"\x86\1"),
        (modbus_request(WATTS, 1, function=16), b"\x90\1"),
        (b"GET / HTTP/1.1\r\n\r\n", None),
        (b"\0\1\0\0\xff\xff\1\3", None),
    ],
)
async def test_a_request_gets_its_registers_or_its_exception(asked, reply):
    async with Site() as site:
        assert await site.registers(asked) == reply


async def test_requests_sent_together_are_answered_in_turn_and_at_a_limited_rate():
    async with Site() as site:
        client, got = site.connect(site.modbus), b""
        client.send(b"".join(modbus_request(WATTS, 2, transaction=n) for n in range(20)))
        start = now()
        while len(got) < 20 * 13:
            got += await received(client.recv, 1)
        assert now() - start >= 19 * sunspec.APART_MS / 1000
    assert [got[at + 1] for at in range(0, len(got), 13)] == list(range(20))


async def test_a_client_too_many_is_turned_away_until_the_idle_ones_are_dropped():
    async with Site() as site:
        idle = [site.connect(site.modbus) for _ in range(3)]
        for _ in range(MOST_SUNSPEC_CLIENTS - 3):
            assert await site.registers(modbus_request(WATTS, 2))
        assert await site.registers(modbus_request(WATTS, 2)) is None
        assert await received(idle[0].recv, sunspec.IDLE_MS / 1000 + 1) == b""
        assert await site.registers(modbus_request(WATTS, 2))


async def test_rubbish_does_no_harm(capsys):
    async with Site() as site:
        for draw in fuzz.draws(100):
            with site.connect(site.modbus) as client:
                client.send(fuzz.damaged(draw, modbus_request(WATTS, 8) * 2))
                await asyncio.sleep(0.3)
        assert await site.registers(modbus_request(WATTS, 2)) == b"\3\4" + struct.pack(">f", 400)
    assert "dropped" not in capsys.readouterr().err
