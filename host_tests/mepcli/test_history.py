"""`mep profile`, `mep log`, `mep mbus` and the commands for the advanced key, in virtual time."""

import contextlib
import csv
import io
import json
from datetime import UTC, datetime

import pytest

import mepsim
from mepcli.emulation.emulated import EmulatedPort
from mepcli.main import execute
from mepcli.meter import connection
from mepsim import virtual
from support.rig import KEY

ADVANCED = ("--key", mepsim.DEFAULT_ADVANCED_KEY.hex(), "--key-type", "advanced")


@pytest.fixture
def sim():
    sim = mepsim.Meter("gen4", history_days=3)
    sim.mbus.add("gas")
    sim.mbus.add("heat", encrypted=True)
    sim.skip(7200)
    return sim


@pytest.fixture
def mep(sim, capsys, monkeypatch):
    opened = contextlib.contextmanager(lambda *_: (yield EmulatedPort(mepsim.Line(sim), chunk=512)))
    monkeypatch.setattr(connection.ports, "opened", opened)
    monkeypatch.setattr(connection, "until_stopped", virtual.run)
    monkeypatch.setenv("MEP_KEY", KEY.decode())

    def run(*arguments):
        return execute([*map(str, arguments), "--port", "emulated"]), *capsys.readouterr()

    return run


def test_json_and_csv_hold_the_same_intervals(mep, sim):
    _, lines, err = mep("profile", "--days", 2, "--json")
    objects = [json.loads(line) for line in lines.splitlines()]
    assert [each["energy_import_wh"] for each in objects] == [
        i.values[0] for i in sim.logged()[-192:]
    ]
    since = datetime.fromtimestamp(sim.logged()[-193].end, UTC).isoformat().lower()
    rows = list(csv.DictReader(io.StringIO(mep("profile", "--since", since, "--csv")[1])))
    assert rows == [{name: str(each.get(name, "")) for name in rows[0]} for each in objects]
    assert (err, next(iter(rows[0]))) == ("", "time")


def test_the_plot_adds_up(mep, sim):
    head, *rows = mep("profile", "--days", 2)[1].splitlines()
    assert head.split() == ["local", "time", "import", "kWh", "export", "kWh"]
    logged = sim.logged()
    assert sum(int(row.split()[2].replace(".", "")) for row in rows) == (
        logged[-1].values[0] - logged[-192].values[0]
    )
    assert len(rows) == 49
    assert mep("profile", "--set", 3)[1].split()[2] == "voltage_l1_v"


def test_the_logs(mep, sim):
    sim.logs.sag(1, 170, 3)
    sim.skip(60)
    assert "sag_voltage" in mep("log")[1].splitlines()[-1]
    (line,) = mep("log", "Self_Reads", "--last", 1, "--json")[1].splitlines()
    assert json.loads(line)["energy_import_wh"] == sim.logs.self_reads()[-1].import_wh
    assert json.loads(mep("log", "power-quality", "--json")[1])["sag_l1_v"] == 170
    assert "power_quality" in mep("log", "alarms")[1].split()
    assert mep("log", "outages") == (0, "", "mep: the log is empty\n")
    assert sim.writes == 0


def test_sub_meters(mep, sim):
    code, out, _ = mep("mbus")
    litres = sim.mbus.devices[0].reads[-1].volume_l
    assert (code, "device 1: answering, valve 1" in out, "encrypted" in out) == (0, True, True)
    assert "device 2: answering\n" in out  # which has no valve
    assert f"{litres // 1000}.{litres % 1000:03} m3" in out
    lines = mep("mbus", "--device", 1, "--last", 3, "--json")[1].splitlines()
    assert [round(json.loads(line)["mbus1_volume_m3"] * 1000) for line in lines] == [
        read.volume_l for read in sim.mbus.devices[0].reads
    ]


CHANGES = [
    ("mbus", "--read-now"),
    ("mbus", "--device", 1, "--send", "01FD1F00"),
    ("mbus", "--device", 1, "--valve", "0413"),
    ("mbus", "--device", 1, "--monitor", "0413"),
    ("tariff", 2),
    ("message", "HELLO"),
    ("baud", 19200),
]


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_takes_the_flag_and_the_advanced_key(mep, sim, change):
    code, _, err = mep(*change, *ADVANCED)
    assert (code, "--allow-writes" in err, len(sim.requests)) == (2, True, 0)
    code, _, err = mep(*change, "--allow-writes")
    assert (code, "take the advanced key" in err) == (1, True)
    writes = sim.writes
    assert mep(*change, "--allow-writes", *ADVANCED)[0] == 0
    assert sim.writes > writes


@pytest.mark.parametrize("key", [(), ADVANCED], ids=["basic", "advanced"])
def test_the_clock_takes_either_key(mep, sim, key):
    assert (mep("clock", "--by", -30)[0], sim.writes) == (2, 0)
    assert mep("clock", "--by", -30, "--allow-writes", *key)[0] == 0
    assert sim.clock_adjustment.remaining == -30


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (("profile", "--days", 0), 2, "--days"),
        (("profile", "--days", "nan"), 2, "--days"),
        (("profile", "--since", "yesterday"), 2, "--since"),
        (("profile", "--json", "--csv"), 2, "not both"),
        (("log", "gossip"), 2, "self-reads"),
        (("mbus", "--device", 4), 1, "no M-Bus device 4"),
        (("mbus", "--send", "00", "--allow-writes"), 2, "--device"),
        (("mbus", "--device", 1, "--valve", "84", "--allow-writes"), 2, "DIF"),
        (("tariff", 9, "--allow-writes"), 2, "1 to 8"),
        (("tariff", 1, "--hold", "--minutes", 5, "--allow-writes"), 2, "either"),
        (("message", "far too long", "--allow-writes"), 2, "at most 8"),
        (("baud", 9601, "--allow-writes"), 2, "one of"),
        (("clock", "--by", 0, "--allow-writes"), 2, "1 to 600"),
    ],
)
def test_bad_input_gets_one_line(mep, sim, arguments, code, cause):
    got, out, err = mep(*arguments)
    assert (got, out, err.count("\n"), sim.writes) == (code, "", 1, 0)
    assert cause in err


def test_the_plot_is_in_local_time_only_if_the_meter_tells_it(mep, sim):
    usual = mep("profile")[1]
    sim.pin(53, None)
    assert mep("profile")[1] == usual
    sim.pin(55, None)
    assert mep("profile")[1].split()[0] == "UTC"
