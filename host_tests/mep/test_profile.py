import asyncio
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mep
import mepsim
from mep import dates
from mep.quantities import by_source
from mepsim import DataSet, virtual
from support import micropython
from support.rig import Rig, capable

PLAIN_SOURCES = (0, 1, 2, 3, 6, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19)
UNUSABLE = (1, 4, 8, 10, 11, 12, 15)
HOUR, DAY = 3600, 86_400


def rig_with(*data_sets, base="gen4", security="digest", **options):
    profile = replace(capable(base, security), data_sets=data_sets)
    sim = mepsim.Meter(profile, **options)
    sim.model.hurrying = True  # skip from one interval's end to the next
    return Rig(sim=sim, security=security, chunk=512)


def logged(rig, number=1, since=0):
    """What the emulator holds, as the library should give it."""
    sources = rig.sim.profile.data_sets[number - 1].channels
    names = [by_source([source])[source].name for source in sources]
    return [
        {"time": interval.end}
        | {
            name: value
            for name, value, status in zip(names, interval.values, interval.statuses, strict=True)
            if status not in UNUSABLE
        }
        for interval in rig.sim.logged(number)
        if interval.end > since
    ]


async def fetched(profile):
    notes = ("status", "daylight_saving")
    return [{n: v for n, v in each.raw.items() if n not in notes} async for each in profile]


data_sets = st.builds(
    DataSet,
    channels=st.lists(st.sampled_from(PLAIN_SOURCES), min_size=1, max_size=16, unique=True).map(
        tuple
    ),
    minutes=st.sampled_from([15, 30, 60, 120, 720, 1440]),
    intervals_per_block=st.sampled_from([1, 2, 7, 8, 9, 24, 96]),
    blocks=st.integers(2, 7),
)
happenings = st.lists(
    st.tuples(st.sampled_from(["live", "live", "outage", "forward"]), st.integers(1, 40)),
    max_size=4,
)


@settings(max_examples=120)
@given(st.lists(data_sets, min_size=1, max_size=4), happenings, st.booleans(), st.data())
def test_exactly_what_the_emulator_logged(sets, happenings, counts_gap, data):
    rig = rig_with(*sets, security=data.draw(st.sampled_from(["digest", "tls"])))
    rig.sim.load_profile.counts_gap = counts_gap
    for what, hours in happenings:
        if what == "outage":
            rig.sim.power_cut(hours * HOUR - 60)
        if what == "forward":
            rig.sim.set_clock(hours * HOUR)
        else:
            rig.sim.skip(hours * HOUR)
    number = data.draw(st.integers(1, len(sets)))
    since = data.draw(
        st.none() | st.integers(-50 * HOUR, HOUR).map(lambda s: rig.sim.model.utc + s)
    )
    got = virtual.run(fetched(rig.meter.profile(since=since, data_set=number)))
    assert got == logged(rig, number, since or 0)
    assert rig.sim.writes == 0


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_the_last_interval_matches_the_registers_then(profile, security):
    rig = Rig(profile, security=security)
    rig.sim.skip(2 * HOUR - rig.sim.model.utc % 900)
    truth = rig.sim.truth()
    rig.sim.skip(60)
    *_, last = [interval async for interval in rig.meter.profile(days=1)]
    for name in ("time", "energy_import_wh", "energy_export_wh", "reactive_energy_import_varh"):
        assert last[name] == truth[name]
    assert last["daylight_saving"] == 1


async def test_reading_from_a_time_fetches_only_that():
    rig = Rig(sim=mepsim.Meter(history_days=30), chunk=512)
    profile = rig.meter.profile(days=2)
    got = await fetched(profile)
    assert got == logged(rig, since=rig.sim.model.utc - 2 * DAY)
    reads = [request for request in rig.sim.requests if request.table == 64]
    assert len(got) == 192
    assert sum(request.count for request in reads) < 192 * 19 + 5 * 17
    assert len(reads) <= 2 + 9  # two headers to find the start, and full frames from there
    assert profile.progress() == (192, 192)


async def test_single_intervals_and_their_neighbours():
    rig = rig_with(DataSet((0, 1), 60, 24, 20), history_days=9)
    rig.sim.power_cut(3 * DAY)
    rig.sim.skip(4 * DAY)
    known = {each["time"]: each for each in logged(rig)}
    profile, gaps = rig.meter.profile(), 0
    for time in range(min(known) - 7 * HOUR, max(known) + 8 * HOUR, 7 * HOUR):
        interval = await profile.at(time)
        assert (interval and interval.raw["energy_import_wh"]) == known.get(time, {}).get(
            "energy_import_wh"
        )
        gaps += interval is None
        ends = [each and each.raw["time"] for each in await profile.beside(time)]
        earlier, later = [t for t in known if t <= time], [t for t in known if t > time]
        assert ends == [max(earlier, default=None), min(later, default=None)]
    assert gaps > 5


async def test_status_says_why_a_value_is_missing_or_odd():
    rig = rig_with(DataSet((0, 15), 15, 96, 3))
    rig.sim.skip(HOUR)
    rig.sim.power_cut(HOUR)
    rig.sim.skip(2 * HOUR)
    rig.sim.set_clock(-300)
    rig.sim.skip(HOUR)
    rig.sim.load_profile.mark(12)
    rig.sim.skip(900)
    by_status = {each.get("status"): each async for each in rig.meter.profile()}
    assert "voltage_l1_v" in by_status[None]
    assert "voltage_l1_v" not in by_status["power_failure partial skipped"]
    assert "energy_import_wh" in by_status["clock_back long"]
    assert set(by_status["opted_out"]) == {"time", "status", "daylight_saving"}


async def test_a_clock_set_far_back_repeats_times_and_loses_nothing():
    rig = rig_with(DataSet((0,), 15, 4, 30))
    rig.sim.skip(5 * HOUR)
    rig.sim.set_clock(-3 * HOUR)
    rig.sim.skip(4 * HOUR)
    got = await fetched(rig.meter.profile())
    assert got == logged(rig)
    assert len({each["time"] for each in got}) < len(got)


@pytest.mark.parametrize("after", [0, 1, 30, 70])
@pytest.mark.parametrize("days", [1, 2, 9])
async def test_a_block_overwritten_in_mid_read_is_noticed(after, days, security):
    rig = rig_with(DataSet((0, 1, 2, 3), 15, 96, 4), history_days=6, security=security)
    before, profile, got = logged(rig), rig.meter.profile(), []
    await profile.open()
    for _ in range(after):
        got.append((await anext(profile)).raw)
    rig.sim.skip(days * DAY)
    got += [interval.raw async for interval in profile]
    true = {each["time"]: each for each in before + logged(rig)}
    assert all(true[each["time"]].items() <= each.items() for each in got)
    survivors = {each["time"] for each in before} & {each["time"] for each in logged(rig)}
    assert survivors <= {each["time"] for each in got}
    assert profile.lost == min(days, 4)


async def test_new_channels_in_mid_read_end_it(security):
    rig = rig_with(DataSet((0, 1, 2, 3), 15, 96, 9), history_days=3, security=security)
    true, profile = {each["time"]: each for each in logged(rig)}, rig.meter.profile()
    got = [(await anext(profile)).raw]
    rig.sim.reconfigure(replace(rig.sim.profile, data_sets=(DataSet((15, 0, 1), 15, 96, 9),)))
    rig.sim.skip(2 * DAY)

    async def go_on():
        async for interval in profile:
            got.append(interval.raw)

    with pytest.raises(mep.BadTable, match="reprogrammed"):
        await go_on()
    assert all(true[each["time"]].items() <= each.items() for each in got)


async def test_intervals_logged_during_a_slow_read_leave_no_gap():
    rig = rig_with(DataSet((0,), 15, 8, 50))
    rig.sim.skip(DAY)
    got = []
    async for interval in rig.meter.profile():
        got.append(interval.raw["time"])
        await asyncio.sleep(120)
    assert got == [each["time"] for each in logged(rig)][: len(got)]
    assert len(got) >= 96


async def test_over_a_damaged_line(security):
    rig = rig_with(DataSet((0, 1, 2, 3)), history_days=3, security=security)
    await rig.meter.describe()
    rig.faults.damage = 0.05
    assert await fetched(rig.meter.profile()) == logged(rig)


async def test_channels_are_named_and_scaled():
    sources = (0, 40, 33, 15, 12, 8, 88, 97, 0x3012, 201, 0)
    base = replace(mepsim.PROFILES["gen4"], ct_ratio=40, energy_unit=10, phases=(1, 2, 3))
    rig = rig_with(DataSet(sources), base=base)
    rig.sim.skip(HOUR)
    *_, last = [interval async for interval in rig.meter.profile()]
    raw = rig.sim.logged()[-1].values
    expected = {
        "energy_import_wh": 10,
        "energy_import_t2_wh": 10,
        "outage_duration_t1_min": 1,
        "voltage_l1_v": 1,
        "current_l1_a": 40,
        "power_import_w": 40,
        "demand_power_import_w": 40,
        "previous_demand_power_export_w": 40,
        "reactive_energy_q2_t2_varh": 10,
        "source_201_raw": 1,
        "energy_import_ch11_wh": 10,
    }
    assert [last.raw[name] for name in expected] == [
        value * factor for value, factor in zip(raw, expected.values(), strict=True)
    ]


async def test_mbus_channels_go_by_et57():
    rig = rig_with(DataSet((0x4001, 0x4102, 0x4201, 0x4009), 60, 24, 5))
    gas, heat = rig.sim.mbus.add("gas"), rig.sim.mbus.add("heat")
    rig.sim.skip(3 * HOUR)
    *_, last = [interval async for interval in rig.meter.profile()]
    assert last.raw["mbus1_volume_m3"] == 1000 * gas.reads[-1].volume_l
    assert last.raw["mbus2_energy_wh"] == heat.reads[-1].energy_wh
    assert set(last) == {"time", "daylight_saving", "status", "mbus1_volume_m3", "mbus2_energy_wh"}


async def test_intervals_from_before_a_change_of_channels_give_no_values():
    profile = replace(mepsim.PROFILES["gen4"], channel_changes=3)
    rig = rig_with(DataSet((0, 1), 60, 24, 5), base=profile, history_days=2)
    assert await fetched(rig.meter.profile()) == logged(rig)
    changed = logged(rig)[30]["time"]
    year, *rest = dates.from_seconds(changed)[:5]
    et75 = bytearray(rig.sim.table(mepsim.et(75)))
    et75[1:3] = 2, 1
    et75[6 + 159 : 6 + 159 + 5] = year - 2000, *rest
    rig.sim.pin(mepsim.et(75), et75)
    got = await fetched(Rig(sim=rig.sim).meter.profile())
    assert got == [{"time": each["time"]} for each in logged(rig)[:30]] + logged(rig)[30:]


@pytest.mark.parametrize("failing", range(4, 17, 2))
async def test_a_read_can_be_taken_up_after_a_fault(failing):
    rig = Rig(sim=mepsim.Meter(history_days=3), chunk=512)
    rig.sim.on_request.append(
        lambda _: len(rig.sim.requests) == failing and rig.tamper("reply", lambda _: None, 5)
    )
    profile, got, faults = rig.meter.profile(days=1), [], 0
    while True:
        try:
            got.append((await anext(profile)).raw["time"])
        except mep.NoReply:
            faults += 1
        except StopAsyncIteration:
            break
    assert (faults, got) == (1, [each["time"] for each in logged(rig)[-96:]])


@pytest.mark.parametrize("hours", [2, 30])
async def test_a_refresh_goes_on_where_the_last_read_ended(hours):
    rig = Rig(sim=mepsim.Meter(history_days=1), chunk=512)
    profile = rig.meter.profile()
    got = await fetched(profile)
    rig.sim.skip(hours * HOUR)
    await profile.refresh()
    assert got + await fetched(profile) == logged(rig)


async def test_without_et21_the_standard_layout_holds():
    rig = Rig(sim=mepsim.Meter(history_days=2))
    rig.sim.pin(mepsim.et(21), None)
    assert await fetched(rig.meter.profile()) == logged(rig)


async def test_what_cannot_be_read_says_why():
    rig = Rig()
    with pytest.raises(mep.NotRecorded, match="data set 2"):
        await rig.meter.profile(data_set=2).open()
    with pytest.raises(ValueError, match="days"):
        rig.meter.profile(days=0)
    et21 = bytearray(rig.sim.table(mepsim.et(21)))
    et21[25] -= 1
    rig.sim.pin(mepsim.et(21), et21)
    with pytest.raises(mep.BadTable, match="disagree"):
        await rig.meter.profile().open()


@micropython.needs_micropython
def test_history_under_micropython(unix_build):
    rig = Rig(sim=mepsim.Meter("gen4", history_days=2))
    heat = rig.sim.mbus.add("heat")
    rig.sim.skip(2 * HOUR)
    rig.sim.power_cut(60)
    rig.sim.skip(120)
    expected = logged(rig)
    ((_, told),) = micropython.lockstep("history.py", rig.line, folders=[unix_build / "lib"])
    assert told["intervals"] == len(expected)
    assert told["last"].items() >= expected[-1].items()
    assert told["events"] == [event.code for event in rig.sim.logs.events()]
    assert told["self_reads"] == [read.import_wh for read in rig.sim.logs.self_reads()]
    assert (told["outages"], told["quality"]["sag_l2_count"]) == (1, 0)
    assert "power_failure" in told["alarms"]
    assert told["heat"]["mbus1_energy_wh"] == heat.reads[-1].energy_wh
