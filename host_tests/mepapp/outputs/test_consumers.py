"""What P1's readers and the Dabbler integration need, from meters that lack some of it."""

import asyncio
import json
import sys
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from dsmr_parser import telegram_specifications
from dsmr_parser.parsers import TelegramParser

import mepsim
from mepapp.figures.localtime import was_summer
from support.grid import http
from support.rig import Rig, free_port, now, until

NO_POWER_BY_PHASE = mepsim.PROFILES["gen3.1"]
DABBLERS = ("RMS_A", "RMS_V", "Fwd_W", "Rev_W", "Fwd_Avg_W", "Rev_Avg_W")


@pytest.fixture
def wire(monkeypatch):
    """The text of each telegram on P1's UART."""
    telegrams = []

    def write(piece):
        if piece.startswith(b"/"):
            telegrams.append("")
        telegrams[-1] += piece.decode()

    def uart(*_, **__):
        return SimpleNamespace(txdone=lambda: True, write=write)

    uart.INV_TX = 1
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(UART=uart, Pin=int))
    return telegrams


def with_p1(sim, **settings):
    app = Rig(sim=sim).app(p1__uart=1, p1__tx=4, **settings)
    app.parts["p1"]["rx"] = 21  # which only a board names
    return app


def parse(text):
    return TelegramParser(telegram_specifications.V5).parse(text, throw_ex=True)


def net_kw(telegram, phase=None):
    names = "CURRENT_ELECTRICITY_USAGE", "CURRENT_ELECTRICITY_DELIVERY"
    if phase:
        names = [f"INSTANTANEOUS_ACTIVE_POWER_L{phase}_{way}" for way in ("POSITIVE", "NEGATIVE")]
    return getattr(telegram, names[0]).value - getattr(telegram, names[1]).value


@pytest.mark.parametrize("refresh_s", [1.5, 10])
@pytest.mark.parametrize("hour", [3, 15])
async def test_the_first_telegram_is_complete_within_seconds(wire, hour, refresh_s):
    profile = replace(mepsim.PROFILES["gen3.7"], tariffs=2)
    sim = mepsim.Meter(profile, start=datetime(2025, 6, 18, hour))
    sim.mbus.add("gas")
    sim.skip(2 * 3600)
    started, truth = now(), sim.truth()
    async with with_p1(sim, meter__refresh_s=refresh_s):
        await until(lambda: wire, 60)
    first = parse(wire[0])
    assert now() - started < 15
    assert first.MBUS_DEVICES[0].MBUS_METER_READING.value > 0
    for tariff in (1, 2):
        wh = 1000 * getattr(first, f"ELECTRICITY_USED_TARIFF_{tariff}").value
        assert 0 <= wh - truth[f"energy_import_t{tariff}_wh"] < 30


async def test_a_phases_power_is_worked_out_where_the_meter_has_none(wire):
    async with with_p1(mepsim.Meter(NO_POWER_BY_PHASE)) as app:
        await until(lambda: wire, 60)
        assert "power_import_l2_w" not in app.state.values()
    telegram = parse(wire[0])
    nets = [net_kw(telegram, phase) for phase in (1, 2, 3)]
    assert min(nets) < -1 < 0 < max(nets)
    assert abs(1000 * (sum(nets) - net_kw(telegram))) < 10


async def test_on_one_phase_l1_is_the_total(wire):
    async with with_p1(mepsim.Meter(replace(NO_POWER_BY_PHASE, phases=(1,)))):
        await until(lambda: len(wire) > 20, 60)
    assert all(net_kw(parse(text), 1) == net_kw(parse(text)) != 0 for text in wire)
    assert "41.7.0" not in wire[0]


@pytest.mark.parametrize(
    ("day", "before", "after"), [((3, 30), "01W", "03S"), ((10, 26), "02S", "02W")]
)
async def test_stamps_follow_a_change_of_the_clocks(wire, day, before, after):
    sim = mepsim.Meter(start=datetime(2025, *day, 0, 1))
    sim.mbus.add("gas")
    change = datetime(2025, *day, 1, tzinfo=UTC).timestamp()
    sim.skip(59 * 60 - 40)
    async with with_p1(sim):
        await asyncio.sleep(50)
    stamps = [text.partition("0-0:1.0.0(")[2][6:13] for text in wire]
    late = [stamp for stamp in stamps if stamp[2:4] == "00" and int(stamp[4:6]) > 2]
    assert {stamp[:2] + stamp[6] for stamp in stamps if stamp[2:4] == "59"} == {before}
    assert {stamp[:2] + stamp[6] for stamp in late} == {after}
    gas = parse(wire[-1]).MBUS_DEVICES[0].MBUS_METER_READING
    assert 0 <= change - gas.datetime.timestamp() <= 3600


@pytest.mark.parametrize(
    ("local", "at", "summer_now", "summer"),
    [
        ("2025-03-30T01:00", "2025-03-30T05:00", True, False),
        ("2025-03-30T03:00", "2025-03-30T05:00", True, True),
        ("2025-10-26T00:00", "2025-10-26T12:00", False, True),
        ("2025-10-26T02:30", "2025-10-26T00:31", True, True),
        ("2025-10-26T02:30", "2025-10-26T01:10", False, True),
        ("2025-10-26T02:30", "2025-10-26T01:31", False, False),
        ("2025-07-01T00:00", "2025-07-01T12:00", False, False),  # a meter that keeps winter time
    ],
)
def test_a_sub_meters_stamp_has_its_own_season(local, at, summer_now, summer):
    local, at = (int(datetime.fromisoformat(each + "Z").timestamp()) for each in (local, at))
    assert was_summer(local, at, summer_now, [60, 60]) == summer


@pytest.mark.parametrize("name", mepsim.PROFILES)
async def test_dabblers_integration_gets_every_field_and_phases_that_add_up(name):
    rig = Rig(name)
    async with rig.app(web__port=free_port()) as app:
        await until(lambda: "web" in app.notes, 1)
        status, kind, body = await http(app.parts["web"]["port"], "/getDashDataWS")
        assert (status, kind) == (503, "text/plain")
        with pytest.raises(json.JSONDecodeError):
            json.loads(body)
        await until(lambda: app.state.live, 60)
        _, _, data = await http(app.parts["web"]["port"], "/getDashDataWS")
    for phase in (1, 2, 3):
        values = [data[f"L{phase}_{field}"] for field in DABBLERS]
        assert any(values) == (phase in rig.sim.profile.phases)
    net = sum(data[f"L{n}_Fwd_W"] - data[f"L{n}_Rev_W"] for n in (1, 2, 3))
    assert abs(net - data["Fwd_W"] + data["Rev_W"]) <= 3
    assert data["Fwd_Avg_W"] + data["Rev_Avg_W"] > 0
