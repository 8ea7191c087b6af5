"""Whole starts of the built firmware under MicroPython, with a stand-in for `machine`."""

import json

import pytest

import mepsim
from device.stand_in import PWRON_RESET, WDT_RESET
from mepsim import MeterAlarm, RequestType, Status
from support import bundles, micropython
from support.rig import KEY

pytestmark = micropython.needs_micropython
CRASHES = "raise RuntimeError('broken')"
STOPS_SOON = """
class Recent:
    def add(self, now, watts):
        if now > 40_000:
            raise RuntimeError("tired")
"""
NEVER_READS = """
class Poller:
    cycles = 0
    def __init__(self, *_):
        self.chores = []
    async def run(self):
        pass
"""


class Home:
    def __init__(self, build, folder):
        self.build, self.folder, self.sim = build, folder, mepsim.Meter()
        self.cause = PWRON_RESET
        self.configure()

    def configure(self, **meter):
        config = {
            "meter": {"key": KEY.decode(), **meter},
            "update": {"public_key": bundles.public()},
            "console": {"format": "off"},
        }
        (self.folder / "config.json").write_text(json.dumps(config))

    def bundle(self, version, **sources):
        return bundles.firmware(self.build / "lib", version, **sources)

    def put(self, slot, data):
        (self.folder / "firmware").mkdir(exist_ok=True)
        (self.folder / "firmware" / slot).write_bytes(data)

    def slots(self):
        return sorted(path.name for path in (self.folder / "firmware").iterdir())

    def record(self):
        return json.loads((self.folder / "state" / "boot.json").read_text())

    def boot(self, seconds=80):
        line = mepsim.Line(self.sim)
        arguments = self.build, seconds, self.cause
        *_, (_, end) = micropython.lockstep(
            "one_boot.py", line, *arguments, folders=[self.build / "lib"], cwd=self.folder
        )
        self.cause = WDT_RESET if "reset" in end else PWRON_RESET
        return end


@pytest.fixture
def home(unix_build, tmp_path):
    return Home(unix_build, tmp_path)


def test_a_sound_start_feeds_the_watchdog_and_writes_no_record(home):
    assert home.boot() == {"version": "0.1.0", "feeds": pytest.approx(160, abs=3)}
    assert not (home.folder / "state" / "boot.json").exists()


def test_a_healthy_update_is_kept(home):
    home.put("current", home.bundle("0.2.0"))
    home.put("pending", home.bundle("0.3.0"))
    assert (home.boot()["version"], home.slots()) == ("0.3.0", ["current"])
    assert home.boot()["version"] == "0.3.0"


@pytest.mark.parametrize(
    ("sources", "error"),
    [
        ({"app": CRASHES}, "RuntimeError: broken"),
        ({"recent": STOPS_SOON}, "RuntimeError: tired"),
        ({"poller": NEVER_READS}, "progress|healthy"),
        (
            {"schema": "from .textfile import SettingsError\nraise SettingsError('new rule')"},
            "new rule",
        ),
        (
            {"security": "class Memory:\n def __init__(self, _): pass\n async def run(self): 1/0"},
            "Zero",
        ),
    ],
)
def test_an_update_that_is_not_healthy_is_undone(home, sources, error):
    home.put("current", home.bundle("0.2.0"))
    home.put("pending", home.bundle("0.3.0", **sources))
    home.boot(700)
    assert (home.boot()["version"], home.slots()) == ("0.2.0", ["current", "failed"])
    assert any(word in home.record()["error"] for word in error.split("|"))


def test_a_power_cut_during_the_trial_undoes_it(home):
    home.put("pending", home.bundle("0.3.0"))
    assert home.boot(50)["version"] == "0.3.0"
    assert home.boot()["version"] == "0.1.0"


def test_crashes_at_start_end_in_safe_mode_and_one_more_try_an_hour(home):
    home.put("current", home.bundle("0.2.0", app=CRASHES))
    safe = {"at_the_repl": True, "timers": [3_600_000]}
    assert [home.boot() for _ in range(5)] == [{"reset": True}] * 4 + [safe]
    home.cause = WDT_RESET  # the timer's reset
    assert [home.boot() for _ in range(2)] == [{"reset": True}, safe]
    home.put("current", home.bundle("0.2.0"))
    home.cause = WDT_RESET
    assert home.boot(130)["version"] == "0.2.0"
    assert home.record() == {
        "version": 1,
        "crashes": 0,
        "reason": "",
        "error": "RuntimeError: broken",
    }


def test_power_cuts_are_not_crashes(home):
    assert [home.boot(3)["version"] for _ in range(6)] == ["0.1.0"] * 6


@pytest.mark.parametrize("text", ["", "[1]", '{"crashes": "x"}', '{"version": 1, "crashes"'])
def test_a_damaged_record_does_not_stop_a_start(home, text):
    (home.folder / "state").mkdir()
    (home.folder / "state" / "boot.json").write_text(text)
    assert home.boot(3)["version"] == "0.1.0"


def test_broken_settings_are_no_crash(home):
    (home.folder / "config.json").write_text('{"meter": {"kee": 1}}')
    assert home.boot(100)["feeds"] > 150


@pytest.mark.parametrize(
    ("sources", "result", "alarm", "version"),
    [
        ({}, Status.SUCCESS, MeterAlarm.SWITCHOVER_SUCCESS, "0.2.0"),
        ({"app": CRASHES}, Status.FAILED, MeterAlarm.SWITCHOVER_FAILURE, "0.1.0"),
    ],
)
def test_an_update_from_the_utility(home, sources, result, alarm, version):
    home.configure(register=True, refresh_s=10)
    home.boot(15)
    download = home.sim.head_end.send_update(
        home.bundle("0.2.0", **sources), lose=0.05, repeat=0.05
    )
    first_packet = download.requests[1][1]
    assert "feeds" in home.boot(100)  # a power cut in mid-download
    assert 0 < len(download.requests) < download.packets
    assert home.boot(3600) == {"reset": True}
    while "reset" in (end := home.boot(130)):
        pass
    assert (download.result, end["version"]) == (result, version)
    assert alarm in home.sim.head_end.device().meter_alarms
    assert home.sim.head_end.registrations == 1

    home.sim.head_end.request(RequestType.DOWNLOAD_PACKET, first_packet)
    again = home.sim.head_end.request(RequestType.DOWNLOAD_SWITCHOVER)
    home.boot(20)
    assert again.result == result
