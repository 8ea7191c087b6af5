from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mep
import mepsim
from mep import dates
from mep.history import events
from mepsim import virtual
from support.rig import Rig

DAY = 86_400


async def entries(rig, name, last=None):
    return [entry async for entry in rig.meter.log(name, last)]


@given(st.lists(st.booleans(), max_size=260), st.none() | st.integers(1, 120), st.booleans())
def test_both_event_logs_at_any_fill(alternates, last, wrapping):
    rig = Rig(chunk=512)
    if wrapping:
        rig.sim.logs.history.primary.sequence = 2**32 - 9
    for number, alternate in enumerate(alternates * 3):
        rig.sim.logs.log_event(number % 112, number, alternate)

    async def check():
        for name, alternate in (("events", False), ("alternate-events", True)):
            got = [
                (e.raw["time"], e["code"], e["argument"]) for e in await entries(rig, name, last)
            ]
            logged = [(e.time, e.code, e.argument) for e in rig.sim.logs.events(alternate)]
            assert got == logged[-(last or 1000) :]

    virtual.run(check())


@pytest.mark.parametrize(
    ("code", "name"),
    [
        (1, "power_down"),
        (9, "procedure_called"),
        (14, "list_pointers_reset"),
        (21, "self_read"),
        (27, "tariff_changed"),
        (38, "self_check_error"),
        (47, "tamper"),
        (50, "disconnect_error"),
        (51, "basic_51"),
        (68, "phase_loss"),
        (0x804, "phase_loss"),
        (80, "mep_installed_or_removed"),
        (91, "power_quality"),
        (98, "sag_voltage"),
        (107, "mbus_command_matched"),
        (110, "power_threshold_exceeded"),
        (200, "extended_136"),
    ],
)
def test_events_have_etsis_numbers(code, name):
    assert events.name(code) == name


@pytest.mark.parametrize("added", [1, 40, 99, 100, 250])
async def test_entries_overwritten_in_mid_read_are_left_out(added, security):
    rig = Rig(security=security)
    for number in range(150):
        rig.sim.logs.log_event(7, number)
    log = rig.meter.log("events")
    got = [(await anext(log))["argument"]]
    for number in range(added):
        rig.sim.logs.log_event(7, 1000 + number)
        if number % 9 == 0:  # the other log takes a sequence number too
            rig.sim.logs.log_event(8, 0, alternate=True)
    got += [entry["argument"] async for entry in log]
    assert got == sorted(got)
    assert set(range(50 + added, 150)) <= set(got) <= set(range(50, 150))
    assert len(got) + log.lost == 100


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_billing_snapshots(profile, security):
    rig = Rig(profile, security=security, chunk=512)
    logs = rig.sim.logs
    rig.sim.model.hurrying = True
    rig.sim.skip(15 * DAY)
    for _ in range(3):
        logs.one_time_read()
        rig.sim.skip(3600)
    assert await entries(rig, "last-season") == []
    logs.change_season()
    season_end = rig.sim.truth()
    unread = [rig.sim.table(table)[:6] for table in (26, mepsim.et(31))]

    expected = {"self-reads": logs.self_reads(), "one-time-reads": logs.one_time_reads()}
    if rig.sim.profile.demands:
        expected |= {"demand-resets": logs.demand_resets()}
        expected |= {"last-demand-reset": logs.demand_resets()[-1:]}
    for name, snapshots in expected.items():
        got = await entries(rig, name)
        assert snapshots
        assert [(e["local_time"], e["energy_import_wh"], e["energy_export_wh"]) for e in got] == [
            (dates.iso(each.time, ""), each.import_wh, each.export_wh) for each in snapshots
        ]
        assert ("demand_power_import_max_w" in got[-1]) == bool(rig.sim.profile.demands)
    (season,) = await entries(rig, "last-season")
    assert season["energy_import_t2_wh"] == season_end["energy_import_t2_wh"]
    assert unread == [rig.sim.table(table)[:6] for table in (26, mepsim.et(31))]
    assert rig.sim.writes == 0


async def test_layouts_that_the_guide_leaves_open():
    rig = Rig("gen3.1")
    rig.sim.logs.snapshots.bare_one_time_reads = True
    rig.sim.logs.one_time_read()
    rig.sim.logs.change_season()
    bt24 = rig.sim.table(24)
    rig.sim.pin(24, bt24[:6] + bt24[7:])  # without the reset counter
    for name in ("one-time-reads", "last-season"):
        (entry,) = await entries(rig, name)
        assert entry["energy_export_wh"] == rig.sim.logs.one_time_reads()[0].export_wh


async def test_a_snapshot_from_another_set_up_shows_no_numbers():
    rig = Rig("gen3.1")
    rig.sim.logs.self_read()
    bt26 = bytearray(rig.sim.table(26))
    bt26[6] += 1
    rig.sim.pin(26, bt26)
    (entry,) = await entries(rig, "self-reads")
    assert set(entry) == {"local_time", "season", "status"}


async def test_outages_from_et81_or_else_et09():
    new, old = Rig(), Rig("gen3.1")
    for rig in (new, old):
        for minutes in range(1, 19):
            rig.sim.power_cut(60 * minutes)
            rig.sim.skip(3600)
    assert [
        (e["start_local_time"], e["end_local_time"]) for e in await entries(new, "outages")
    ] == [(dates.iso(each.time, ""), dates.iso(each.end, "")) for each in new.sim.logs.outages()]
    got = await entries(old, "outages")
    assert [entry["duration_s"] for entry in got] == [60 * minutes for minutes in range(9, 19)]
    assert got[-1].raw["end_time"] - got[-1].raw["start_time"] == 18 * 60


async def test_power_quality_and_alarms():
    rig = Rig()
    assert "sag_l2_v" not in await rig.meter.power_quality()
    for volts in (180, 190):
        rig.sim.logs.sag(2, volts, 5)
        rig.sim.skip(60)
    rig.sim.logs.swell(3, 260, 5)
    rig.sim.skip(60)
    quality = await rig.meter.power_quality()
    counts = [quality[f"{kind}_l{n}_count"] for kind in ("sag", "swell") for n in (1, 2, 3)]
    assert counts == [0, 2, 0, 0, 0, 1]
    assert (quality["sag_l2_v"], quality["swell_l3_v"]) == (190, 260)
    assert 49 < quality["frequency_min_hz"] <= quality["frequency_max_hz"] < 51
    named = {entry["event"]: entry for entry in await entries(rig, "events")}
    assert named["sag_voltage"]["voltage_l2_v"] == 190

    for alarm in ("low_battery", "unbalanced_voltage"):
        assert alarm not in await rig.meter.alarms()
        rig.sim.logs.set_alarm(alarm)
        assert alarm in await rig.meter.alarms()
    assert "sag_l2_count" not in await Rig("single-phase").meter.power_quality()


async def test_a_log_that_the_meter_lacks():
    for rig, name in ((Rig(), "demand-resets"), (Rig("gen3.1"), "alternate-events")):
        with pytest.raises(mep.NotRecorded, match="keeps no entries"):
            await entries(rig, name)
    rig = Rig(replace(mepsim.PROFILES["gen3.7"], missing_tables={mepsim.et(9)}))
    with pytest.raises(mep.NotRecorded, match="power-quality"):
        await rig.meter.power_quality()
    with pytest.raises(ValueError, match="self-reads"):
        rig.meter.log("selfreads")
