"""A Shelly Pro 3EM, as a battery asks it."""

import asyncio
import contextlib
import errno
import json
import re
import socket

import pytest

from mepapp.outputs.grid import MOST_ASKERS, shelly_udp
from support import fuzz, public
from support.grid import LOOK_S, Battery, Site, shelly_request
from support.rig import now, until


@pytest.mark.parametrize("port", [0, 1])
async def test_a_reply_has_the_meters_watts_with_decimals(port):
    async with Site() as site:
        asker = site.asker(port=port)
        asker.send(shelly_request(number=41))
        reply = await asker.reply()
        whole = await asker.ask("EM1.GetStatus")
    frame = json.loads(reply)
    assert (frame["id"], frame["dst"]) == (41, "unknown")
    assert re.fullmatch("shellypro3em-[0-9a-f]{12}", frame["src"])
    powers = b'"a_act_power":1200.00,"b_act_power":-800.00,"c_act_power":0.00,'
    assert powers + b'"total_act_power":400.00}' in reply
    assert (whole, len(reply)) == ({"act_power": 400}, 250)


async def test_its_fields_are_a_real_devices():
    real = json.loads(public("shelly-pro-3em.json"))["status"]["em:0"]
    async with Site() as site:
        ours = await site.asker().ask()
    assert len(ours) == 4
    assert {name: type(ours[name]) for name in ours} == {name: type(real[name]) for name in ours}


@pytest.mark.parametrize(
    ("profile", "powers"),
    [
        ("gen3.1", {"total_act_power": 400}),
        ("single-phase", {"a_act_power": 1200, "total_act_power": 1200}),
    ],
)
async def test_a_power_that_the_meter_lacks_is_left_out(profile, powers):
    async with Site(profile) as site:
        asker = site.asker()
        result = await asker.ask()
        asker.send(shelly_request("EM1.GetStatus"))
        assert len(await asker.reply()) >= 250
    assert {name: result[name] for name in result if "act_power" in name} == powers


async def test_each_asker_gets_each_reading_once_and_at_once():
    async def ask_all_the_time(asker):
        told = []
        while site.state.readings < last:
            asker.send(shelly_request())
            for _ in range(20):
                if await asker.reply(LOOK_S):
                    told.append((site.state.readings, site.state.age_ms("power")))
        return told

    async with Site() as site:
        first, last = site.state.readings, site.state.readings + 12
        askers = [site.asker(host, host % 2) for host in (1, 2, 3)]
        for told in await asyncio.gather(*map(ask_all_the_time, askers)):
            assert [reading for reading, _ in told][:12] == list(range(first, last))
            assert max(age for _, age in told[1:]) <= 1000 * LOOK_S + 1


async def test_one_that_asks_from_a_new_port_is_still_told_only_once():
    async with Site() as site:
        assert await site.asker().ask()
        reading = site.state.readings
        assert await site.asker().ask()
        assert site.state.readings == reading + 1


async def test_of_its_new_ports_that_wait_together_only_the_newest_is_told():
    async with Site() as site:
        assert await site.asker().ask()
        ports = [site.asker() for _ in range(3)]
        for port in ports:
            port.send(shelly_request())
        assert await ports[-1].reply()
        assert [await port.reply(0.1) for port in ports[:-1]] == [None, None]


async def test_two_programs_on_one_host_are_each_told_every_reading():
    async def readings(asker):
        return [await asker.ask(within=4) and site.state.readings for _ in range(6)]

    async with Site() as site:
        both = await asyncio.gather(readings(site.asker()), readings(site.asker()))
    for told in both:
        assert told[2:] == list(range(told[2], told[2] + 4))


async def test_one_that_asks_again_while_it_waits_gets_one_answer_to_its_latest_request():
    async with Site() as site:
        asker = site.asker()
        assert await asker.ask()
        for number in (2, 3, 4):
            asker.send(shelly_request(number=number))
        assert json.loads(await asker.reply())["id"] == 4
        assert await asker.reply(4) is None


async def test_a_new_port_that_was_passed_over_is_told_the_reading_after():
    async with Site() as site:
        assert await site.asker().ask()
        older, newer, reading = site.asker(), site.asker(), site.state.readings
        for port in (older, newer):
            port.send(shelly_request())
        told = [await port.reply() and site.state.readings for port in (newer, older)]
    assert told == [reading + 1, reading + 2]


async def test_a_request_that_has_waited_for_three_readings_is_dropped():
    async with Site() as site:
        assert await site.asker().ask()
        ports = [site.asker() for _ in range(5)]
        for port in ports:
            port.send(shelly_request())
        await asyncio.sleep(12)
        told = [bool(await port.reply(0.01)) for port in ports]
    assert (told[:2], told[3:]) == ([False, False], [True, True])  # the third is on the edge


async def test_a_host_that_waits_holds_no_other_up():
    async with Site() as site:
        waiting, reading = site.asker(1), site.state.readings
        assert await waiting.ask()
        assert await waiting.ask(within=0.2) is None
        assert await site.asker(2).ask(within=0.2)
        assert (await waiting.reply(0.1), site.state.readings) == (None, reading)


async def test_an_asker_that_cannot_be_reached_costs_the_others_nothing(monkeypatch):
    def sendto(server, data, address, real=socket.socket.sendto):
        if address[0] == "127.0.0.1":
            raise OSError(errno.EHOSTUNREACH, "")
        return real(server, data, address)

    async with Site() as site:
        gone, other = site.asker(1), site.asker(2)
        assert (bool(await gone.ask()), bool(await other.ask())) == (True, True)
        monkeypatch.setattr(socket.socket, "sendto", sendto)
        gone.send(shelly_request())
        assert await other.ask()
        assert await gone.reply() is None


async def test_those_who_ask_in_other_ways_leave_a_battery_its_place():
    async with Site() as site:
        for host in range(MOST_ASKERS):
            site.app.feed.heard("HomeWizard", f"192.0.2.{host}")
        assert await site.asker().ask()


async def test_a_request_does_not_wait_through_a_silence():
    async with Site() as site:
        asker = site.asker()
        assert await asker.ask()
        site.rig.faults.silent = True
        assert await asker.ask(within=8) is None
        site.rig.faults.silent = False
        await until(lambda: not site.app.feed.fault(), 60)
        assert await asker.reply() is None
        assert await asker.ask()


async def test_rubbish_is_dropped():
    words = [b"[" * 100, b"null", b"1e999", b"NaN", b'"', b"\\ud800", b"{}", b"true", b"\xff"]
    known = [b"", b"[]", b"7", b"x" * 2000, shelly_request("Shelly.Reboot")]
    known += [shelly_request().replace(b"0", b"1"), shelly_request() + b" " * 300]
    async with Site() as site:
        asker = site.asker()
        for data in known:
            asker.send(data)
            assert await asker.reply(0.2) is None
        for draw in fuzz.draws(150):
            asker.send(fuzz.damaged(draw, shelly_request(), words))
            if reply := await asker.reply(0.06):
                assert json.loads(reply)["result"]["total_act_power"] == 400
        assert await asker.ask()


async def test_one_asker_too_many_is_answered_once_another_has_left():
    async with Site() as site:
        askers = [site.asker(host) for host in range(1, MOST_ASKERS + 2)]
        assert [bool(await asker.ask()) for asker in askers] == [True] * MOST_ASKERS + [False]
        await asyncio.sleep(60)
        assert await askers[-1].ask()
        shown = site.app.status()["askers"]
    assert len(shown) == MOST_ASKERS
    assert {"output": "Shelly UDP", "address": "127.0.0.9", "ago_s": 0} in shown


async def test_a_flood_from_many_ports_delays_no_reading_and_shuts_nobody_out():
    async with Site() as site:
        polite, flood = site.asker(2), [site.asker(1, 1) for _ in range(30)]
        await polite.ask()
        start, readings = now(), site.state.readings
        for _ in range(10):
            for asker in flood * 3:
                asker.send(shelly_request())
            assert await polite.ask()
        assert (site.state.readings - readings, now() - start) == (10, pytest.approx(15, abs=1.5))


async def settling(site):
    battery = Battery(site, 0.5)
    running = asyncio.create_task(battery.run())
    await asyncio.sleep(15)
    try:
        return await battery.step(1000, watch_s=15)
    finally:
        running.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await running


async def test_a_battery_settles():
    async with Site() as site:
        seconds, overshoot = await settling(site)
    assert seconds < 5
    assert overshoot <= 30


async def test_it_would_not_if_it_were_told_a_reading_again(monkeypatch):
    queue = shelly_udp.Responder._queue

    def forgetful(responder, request):
        responder._told.clear()
        queue(responder, request)

    monkeypatch.setattr(shelly_udp.Responder, "_queue", forgetful)
    async with Site() as site:
        site.household.hold(power_l1_w=0, power_l2_w=0)
        await asyncio.sleep(3)
        battery = Battery(site, 0.5)
        running = asyncio.create_task(battery.run())
        _, overshoot = await battery.step(1000, watch_s=4)
        running.cancel()
    assert overshoot > 500
