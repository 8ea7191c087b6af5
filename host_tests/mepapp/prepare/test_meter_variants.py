"""The firmware on meters that are old, withhold their zone, roll over early or change silently."""

import asyncio
from dataclasses import replace
from datetime import datetime

import pytest

import mepsim
from mep import Reading
from mepapp.figures import used
from mepapp.metering.jobs import packed
from mepcli.build import dist
from mepsim import PROFILES, DataSet
from support.history import bars, known, logged_bars, running, slowly_until
from support.home import ONLINE
from support.rig import Rig, Truths, until

DAY = 86_400


def meter(name="gen3.7", start=None, days=0, **changes):
    start = start and datetime.fromisoformat(start)
    return mepsim.Meter(replace(PROFILES[name], **changes), start=start, history_days=days)


def draw(sim, watts):
    sim.household.hold(power_l1_w=watts, power_l2_w=0, power_l3_w=0)


@pytest.mark.parametrize("firmware", [(2, 12), (3, 10), (3, 60)])
async def test_old_firmware_with_etsis_et29(firmware, tmp_path):
    changes = {"data_sets": (DataSet((0, 1, 10, 11, 15)),), "etsi_et29": True}
    sim = mepsim.Meter(replace(PROFILES["gen3.1"], **changes).with_firmware(*firmware))
    sim.skip(7200)
    truths = Truths(sim)
    async with running(sim, tmp_path) as app:
        await until(lambda: app.state.live, 30)
        shown = Reading(app.state.values())
        assert truths.wrong(shown).keys() <= {"time"}
        assert set(sim.truth()) <= set(shown)
        await slowly_until(lambda: known(app, "hours") > 1, 60)
        assert bars(app, "hours")[:-1] == logged_bars(sim, "hours")


@pytest.mark.parametrize(
    ("refresh_s", "registered", "withheld"),
    [
        *[(refresh_s, False, ()) for refresh_s in (0.5, 1, 1.5, 10)],
        *[(refresh_s, True, ()) for refresh_s in (0.5, 1.5)],
        (0.5, True, (53,)),
    ],
)
async def test_a_new_ratio_or_zone_shows_within_five_minutes(
    refresh_s, registered, withheld, tmp_path
):
    """Each comes at the worst moment: just after its table was read, while the history fills."""
    profile = replace(PROFILES["gen4"], data_sets=(DataSet((0, 1), 1, 60, 200),))
    sim = mepsim.Meter(replace(profile, missing_tables=withheld), history_days=2)
    draw(sim, 18_976)
    settings = {"meter__refresh_s": refresh_s, "meter__register": registered}
    async with running(sim, tmp_path, hurried=False, **settings) as app:
        await until(lambda: app.state.live, 30)
        sim.set_ratios(40)
        await slowly_until(lambda: app.state.values().get("power_import_w") == 474, 20)
        ratio_s = await slowly_until(
            lambda: app.state.values().get("power_import_w") == 18_976, 300
        )
        assert sum(request.table == 64 for request in sim.requests) > 3
        sim.set_zone(120)
        zone_s = await slowly_until(lambda: app.state.values().get("utc_offset_min") == 180, 300)
        assert max(ratio_s, zone_s) < 200  # which leaves a board time to restart and prepare
        assert bool(sim.head_end.device()) == registered
    assert sim.idt_version == 1


@pytest.mark.parametrize(
    ("start", "before", "after"), [("2025-03-30T00:58", 60, 120), ("2025-10-26T00:58", 120, 60)]
)
async def test_the_local_clock_gives_the_zone_across_a_change_of_the_clocks(start, before, after):
    sim = meter(start=start, missing_tables={53})
    app = Rig(sim=sim, chunk=512).app(meter__refresh_s=5)
    _, reads = await app.new_plan()
    async with app:
        await until(lambda: app.state.live, 30)
        plan = app.state.meter
        assert app.state.local_time() - app.state.time() == 60 * before
        await asyncio.sleep(200)
        assert app.state.local_time() - app.state.time() == 60 * after
        assert app.state.values()["daylight_saving"] == (after == 120)
        for witness in packed(reads["witnesses"][-1]):
            await app.poller.reader.check(witness)
        assert app.state.meter is plan


@pytest.mark.parametrize("start", ["2025-04-01T09:20", "2025-10-28T09:20"])
async def test_history_has_the_zone_of_the_local_clock(start, tmp_path):
    sim = meter(start=start, days=5, utc_offset_minutes=-180, missing_tables={53})
    async with running(sim, tmp_path) as app:
        await slowly_until(lambda: known(app, "days") == 5, 200)
        for kind in ("hours", "days"):
            assert bars(app, kind)[:-1] == logged_bars(sim, kind)
        assert app.state.values()["energy_import_yesterday_wh"] == bars(app, "days")[-2][1]


async def test_with_neither_table_nothing_is_shown_in_local_time(tmp_path):
    sim = meter(start="2025-06-18T23:59:30", days=2, missing_tables={53, 55})
    async with running(sim, tmp_path) as app:
        await until(lambda: app.state.live, 30)
        await asyncio.sleep(60)
        assert app.state.values().keys() & {"time", "utc_offset_min", "daylight_saving"} == {"time"}
        assert not bars(app, "days")
        assert app.state.local_time() is None
        assert not [name for name in app.state.values() if "today" in name or "peak" in name]
        assert "time zone" in app.state.meter["profile"]


@pytest.mark.parametrize("in_unit", [False, True])
@pytest.mark.parametrize("unit", [10, 100])
async def test_days_and_history_survive_either_rollover(unit, in_unit, tmp_path):
    profile = replace(PROFILES["ct"], energy_unit=unit, rollover_digits=6, rollover_in_unit=in_unit)
    profile = replace(profile, import_wh=profile.rollover_wh - 36_000)
    sim = mepsim.Meter(profile, start=datetime.fromisoformat("2025-06-15T21:00"))
    draw(sim, 1000)
    sim.skip(2 * DAY + 2 * 3600)  # it rolled over at 11 o'clock yesterday
    async with running(sim, tmp_path) as app:
        await slowly_until(lambda: known(app, "days") == 3 and known(app, "hours") == 24, 100)
        await asyncio.sleep(15)
        assert app.state.values()["energy_import_wh"] < 20_000
        assert app.state.values()["energy_import_yesterday_wh"] == 24_000
        assert [bar[1] for bar in bars(app, "days")[-3:-1]] == [24_000] * 2
        assert [bar[1] for bar in bars(app, "hours")[:-1]] == [1000] * 23


@pytest.mark.parametrize(
    ("start", "end", "moved"),
    [
        (999_990, 20, 30),
        (9_999_990, 20, 30),
        (99_999_900, 100, 200),
        (999_990, 1_000_020, 30),
        (1_200_000, 500_000, None),
    ],
)
def test_a_register_rolls_over_at_the_first_limit_above_it(start, end, moved):
    assert used({"wh": start}, {"wh": end}, 10**6).get("wh") == moved


def test_a_nearly_full_board_does_without_bt15_and_bt53(home):
    """Under MicroPython, through its resets."""
    home.facts["HEAP"] = dist.facts("esp32")["HEAP"]
    sim = meter(etsi_et29=True, missing_tables={15, 53})
    home.connect(sim)
    home.configure(**ONLINE)
    home.until(lambda: home.said("security: "), 60)
    assert {"voltage_l3_v", "energy_import_wh", "utc_offset_min"} <= set(home.get("/api/readings"))
    sim.set_zone(-300)
    home.until(
        lambda: home.stored("state/plan/plan.json")["meter"]["zone"][0] == -300, 200, step=20
    )
    home.until(lambda: len(home.said("security: ")) == 2, 60)
    assert home.get("/api/readings")["utc_offset_min"] == -240
