"""Whole starts of the built firmware, and updates on trial, under the loader as it was released."""

import json

import pytest

from mepapp import VERSION
from mepcli.build import bundle
from mepsim import MeterAlarm, RequestType, Status
from support import bundles
from support.home import ONLINE, PREPARING, SMALL_HEAP

pytestmark = pytest.mark.readable  # its bundles replace modules by name

OLD, NEW = "7.0.0", "8.0.0"
CRASHES = "raise RuntimeError('broken')"
HANGS = "import time\ntime.sleep(1000)"
NEW_RULE = "from mepapp.platform import SettingsError\nraise SettingsError('new rule')"


def with_requests(body):
    """The package's own module, which then makes every request to the meter do this."""
    return f"""
VERSION = {NEW!r}
import asyncio, sys
from mep.channel import Channel
sound = Channel.request
strength = [1] * 25
async def request(self, *arguments, **options):
    running = "mepapp.metering.poller" in sys.modules
    {body}
    return await sound(self, *arguments, **options)
Channel.request = request
"""


def in_run(statement):
    return {"__init__": with_requests(f"if running: {statement}")}


def in_prepare(statement):
    return {"__init__": with_requests(f"if not running: {statement}")}


@pytest.fixture
def updated(home):
    """It has run OLD, whose plan is in its flash."""
    home.put("firmware/current", home.bundle(OLD))
    home.until_it_reads()
    home.start_afresh()
    return home


def test_a_sound_start_feeds_the_watchdog_and_writes_nothing(updated):
    updated.run(80)
    assert (updated.resets, updated.writes) == ([], [])
    assert updated.feeds == pytest.approx(160, abs=6)


def test_a_healthy_update_outlasts_the_resets_between_stages_and_is_kept(updated):
    updated.put("firmware/pending", updated.bundle(NEW))
    updated.run(100)
    assert (updated.version, updated.slots(), updated.resets) == (NEW, ["current"], PREPARING)
    updated.start_afresh()
    updated.until_it_reads()
    assert (updated.version, updated.resets) == (NEW, [])


def test_a_trial_outlasts_a_change_at_the_meter_and_a_refused_change_of_settings(home):
    home.facts["HEAP"] = SMALL_HEAP
    home.configure(**ONLINE)
    home.put("firmware/pending", home.bundle(NEW))
    home.until_it_reads()
    home.sim.reconfigure("gen3.1")
    home.until(lambda: "a change at the meter" in home.resets, 60)
    home.until_it_reads()
    assert home.post({"meter.baud": 1}).status == 422
    home.until(lambda: "an update that is kept" in home.resets, 150)
    home.until_it_reads()
    assert (home.version, home.slots()) == (NEW, ["current"])


@pytest.mark.parametrize(
    ("sources", "error"),
    [
        pytest.param({"start": CRASHES}, "RuntimeError: broken", id="start crashes"),
        pytest.param({"settings/schema": NEW_RULE}, "new rule", id="settings are refused"),
        pytest.param({"prepare/__init__": CRASHES}, "RuntimeError: broken", id="prepare crashes"),
        pytest.param({"prepare/__init__": HANGS}, "", id="prepare hangs"),
        pytest.param(in_prepare("await asyncio.Event().wait()"), "", id="prepare waits"),
        pytest.param({"app": CRASHES}, "RuntimeError: broken", id="run crashes"),
        pytest.param(in_run("strength.pop()"), "IndexError", id="run tires"),
        pytest.param(in_run("1 / 0"), "Zero", id="a task crashes"),
        pytest.param(in_run("await asyncio.Event().wait()"), "progress", id="run never reads"),
        pytest.param(in_run("return b'\\0\\0\\1?'"), "healthy", id="no plan ever holds"),
    ],
)
def test_an_update_that_is_broken_in_any_stage_is_undone(updated, sources, error):
    updated.put("firmware/pending", updated.bundle(NEW, sources))
    updated.until(lambda: "failed" in updated.slots(), 2400, step=10)
    updated.until_it_reads()
    assert (updated.version, updated.slots()) == (OLD, ["current", "failed"])
    if error:
        assert error in updated.stored("state/boot.json")["error"]
    else:
        assert None in updated.resets  # the watchdog's
    assert updated.said("update: did not come up healthy")
    assert len(updated.resets) < 30


def test_an_update_whose_owners_stage_crashes_on_trial_is_undone(home):
    home.facts["HEAP"] = SMALL_HEAP
    home.configure(**ONLINE)
    home.put("firmware/pending", home.bundle(NEW, {"owner/stage": CRASHES}))
    home.until_it_reads()
    assert home.post_once({"supply.fuse_a": 25}).status == 503
    home.until(lambda: home.said("RuntimeError: broken"), 10)
    home.until_it_reads()
    assert (home.version, home.slots()) == (VERSION, ["failed"])


def test_an_update_that_cannot_get_online_is_not_kept(home):
    home.configure(**ONLINE, meter__refresh_s=10)
    home.in_range = False
    home.put("firmware/pending", home.bundle(NEW))
    took = home.until(lambda: "a failed update" in home.resets, 700, step=5)
    home.run(5)
    assert (600 < took < 630, home.slots()) == (True, ["failed"])


@pytest.mark.parametrize(("before", "slot"), [([], "failed"), (["history", "web"], "current")])
def test_an_update_must_leave_room_for_what_ran_before(home, before, slot):
    home.facts["HEAP"] = 30_000
    home.configure(**ONLINE, console__format="off")
    home.put("state/update.json", json.dumps({"version": 1, "left_out": before}).encode())
    home.put("firmware/pending", home.bundle(NEW))
    home.run(100)
    assert (home.slots(), "a failed update" in home.resets) == ([slot], slot == "failed")


@pytest.mark.parametrize("seconds", [1, 50])
def test_a_power_cut_during_the_trial_undoes_it(home, seconds):
    home.put("firmware/pending", home.bundle(NEW))
    home.run(seconds)
    assert home.version == NEW
    home.cut_power()
    home.until_it_reads()
    assert home.version == VERSION


def test_crashes_at_start_end_in_safe_mode_and_one_more_try_an_hour(updated):
    updated.put("firmware/current", updated.bundle(OLD, {"start": CRASHES}))
    updated.run(3500)
    assert (len(updated.said("broken; restarting")), updated.console[-1]) == (4, ">>>")
    updated.run(3600)
    assert (len(updated.said("broken; restarting")), len(updated.said("safe mode"))) == (5, 2)
    updated.put("firmware/current", updated.bundle(OLD))
    updated.until_it_reads(300)
    updated.run(130)
    assert updated.stored("state/boot.json") == {
        "version": 1,
        "crashes": 0,
        "reason": "",
        "error": "RuntimeError: broken",
    }


def test_a_run_stage_that_crashes_ends_in_safe_mode_too(home):
    home.put("firmware/current", home.bundle(OLD, {"app": CRASHES}))
    home.run(600)
    assert (len(home.said("broken; restarting")), home.console[-1]) == (4, ">>>")


def test_power_cuts_are_not_crashes(home):
    for _ in range(6):
        home.run(3)
        home.cut_power()
    home.until_it_reads()
    assert not home.said("safe mode")


@pytest.mark.parametrize("text", ["", "[1]", '{"crashes": "x"}', '{"version": 1, "crashes"'])
def test_a_damaged_record_does_not_stop_a_start(home, text):
    home.put("state/boot.json", text.encode())
    home.until_it_reads()
    assert home.resets == PREPARING


def test_broken_settings_are_no_crash(home):
    home.put("config.json", b'{"meter": {"kee": 1}}')
    home.run(95)
    assert (home.feeds > 150, home.resets, len(home.said("meter.kee"))) == (True, [], 10)


@pytest.mark.parametrize(
    ("result", "alarm", "version"),
    [
        (Status.SUCCESS, MeterAlarm.SWITCHOVER_SUCCESS, NEW),
        (Status.FAILED, MeterAlarm.SWITCHOVER_FAILURE, VERSION),
    ],
)
def test_an_update_from_the_utility(home, result, alarm, version):
    head_end = home.sim.head_end
    home.configure(meter__register=True, meter__refresh_s=10)
    home.run(30)
    files = {"mepapp/__init__.py": CRASHES.encode(), "padding": bytes(30_000)}
    broken = bundle.pack(files, "unix", bundles.key("ours"), NEW)
    unused = ("outputs/web/", "owner/settings.html", "prices/", "history/", "prepare/discovery")
    working = home.bundle(NEW, without=tuple("mepapp/" + name for name in unused))
    data = working if result == Status.SUCCESS else broken
    download = head_end.send_update(data, lose=0.05, repeat=0.05)
    first_packet = download.requests[1][1]
    home.run(100)
    home.cut_power()
    assert 0 < len(download.requests) < download.packets
    home.until(lambda: "an update" in home.resets, 3600, step=10)
    home.run(150)
    assert (download.result, home.version) == (result, version)
    assert alarm in head_end.device().meter_alarms
    assert head_end.registrations == 1

    head_end.request(RequestType.DOWNLOAD_PACKET, first_packet)
    again = head_end.request(RequestType.DOWNLOAD_SWITCHOVER)
    home.cut_power()
    home.run(20)
    assert again.result == result
