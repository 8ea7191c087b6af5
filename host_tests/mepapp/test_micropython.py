"""The precompiled firmware under MicroPython's unix port, with a capped heap."""

import asyncio
import json
import subprocess
from datetime import datetime

import pytest

import mepsim
from mepapp.uplink import record
from mepsim import serve
from support import micropython, month
from support.history import KINDS, logged_bars
from support.rig import KEY, Truths, capable

pytestmark = micropython.needs_micropython
HEAP = "320K"  # objects here are up to twice the size that they are on a board


@pytest.mark.real_time
async def test_boot_and_main_poll_a_meter_over_a_serial_line(real_build, tmp_path):
    sim = mepsim.Meter()
    truths = Truths(sim)
    async with serve.on_pty(mepsim.Line(sim)) as device:
        config = {"meter": {"key": KEY.decode(), "port": device}, "console": {"format": "json"}}
        (tmp_path / "config.json").write_text(json.dumps(config))
        process = await asyncio.create_subprocess_exec(
            *micropython.command("-c", "import boot, main", heap=HEAP),
            env=micropython.environment(real_build, real_build / "lib"),
            cwd=tmp_path,
            stdout=subprocess.PIPE,
        )
        try:
            readings = [json.loads(await process.stdout.readline()) for _ in range(3)]
        finally:
            process.kill()
            await process.wait()
    for reading in readings:
        assert set(sim.truth()) <= set(reading)
        for name in set(sim.truth()) - {"time"}:
            assert reading[name] in [truth[name] for truth in truths.recent]
    assert sim.writes == 0


def test_main_names_a_missing_settings_file(real_build, tmp_path):
    done = subprocess.run(
        micropython.command(real_build / "main.py"),
        env=micropython.environment(real_build / "lib"),
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.endswith("mep: config.json does not exist\n")


@pytest.mark.parametrize("profile", ["gen3.1", "ct", "gen4"])
def test_faults_a_power_cut_and_a_ticks_wrap(unix_build, profile, security):
    sim = mepsim.Meter(capable(profile, security))
    truths = Truths(sim)
    line = mepsim.Line(sim, faults=mepsim.Faults(damage=0.2))
    cut_at = []

    def cut_the_power(now, _):
        if now > 100 and not cut_at:
            cut_at.append(now)
            sim.power_cut(60)

    config = {"meter": {"key": KEY.decode(), "security": security}, "console": {"format": "off"}}
    *shown, (_, end) = micropython.lockstep(
        "firmware.py",
        line,
        300,
        json.dumps(config),
        heap="512K",
        folders=[unix_build / "lib"],
        on_event=cut_the_power,
    )
    assert end["crash"] is None
    assert min(now for now, event in shown if event["reason"] and now > 100) < cut_at[0] + 15
    live = [event["reading"] for now, event in shown if now > 200 and not event["reason"]]
    assert len(live) > 35
    for name in set(sim.truth()) - {"time"}:
        true = {truth[name] for truth in truths.recent}
        assert {event["reading"].get(name) for _, event in shown} <= true | {None}
        assert name in live[-1]


def test_the_registered_firmware_keeps_its_books_across_a_restart(unix_build, tmp_path):
    sim = mepsim.Meter()
    config = {"meter": {"key": KEY.decode(), "register": True}, "console": {"format": "off"}}
    tickets = []
    for run in range(2):

        def ask(now, _, run=run):
            if now > 20 and len(tickets) == run:
                tickets.append(sim.head_end.billing_read())

        line = mepsim.Line(sim)
        *_, (_, end) = micropython.lockstep(
            "firmware.py",
            line,
            40,
            json.dumps(config),
            heap="448K",
            folders=[unix_build / "lib"],
            cwd=tmp_path,
            on_event=ask,
        )
        assert end["crash"] is None
    assert [ticket.result for ticket in tickets] == [1, 1]
    assert [record.decode(post.data)["serial"] for post in sim.head_end.posts] == [0, 1000]
    assert sim.head_end.registrations == 1


def test_the_bars_are_the_meters_and_are_there_at_once_after_a_restart(unix_build, tmp_path):
    sim = mepsim.Meter("ct", start=datetime(2025, 10, 26, 9, 20), history_days=27)
    for seconds in (400, 15):
        ((_, told),) = micropython.lockstep(
            "bars.py", mepsim.Line(sim), seconds, folders=[unix_build / "lib"], cwd=tmp_path
        )
        assert told["crash"] is None
        for kind, known in zip(KINDS, (24, 27, 1), strict=True):
            assert [tuple(bar) for bar in told[kind][:-1]] == logged_bars(sim, kind)
            assert sum(bar[1] is not None for bar in told[kind]) == known
        cost, peak = told["figures"]
        assert 0.02 * told["days"][-2][1] < cost < 0.03 * told["days"][-2][1]
        assert peak >= max(bar[1] for bar in told["hours"][:-1])


def test_hours_of_troubles_give_no_wrong_value_and_lose_no_post(unix_build):
    run = month.live(unix_build / "lib", hours=3, trouble_every_s=1500)
    assert (run.wrong, run.lost, run.end["crash"]) == ([], [], None)
    assert (len(run.troubles), len(run.queued)) == (5, 6)
    assert run.values > 20_000
