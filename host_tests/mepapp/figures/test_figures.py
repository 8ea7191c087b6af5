import asyncio
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

import mepsim
from mep import Reading
from mep.dates import DAY
from mepapp.figures import Figures, instant
from mepapp.figures.money import NoCost
from mepapp.figures.prices import Prices
from mepapp.figures.voltage import VoltageWatch
from mepapp.metering.state import RECENT_SLOTS, Recent, State
from mepapp.platform.storage import Store
from mepapp.settings import Settings
from mepapp.settings.parts import parts_of
from support.rig import KEY, Rig, until


def settings(section, given=None):
    return Settings({section: given or {}}, {"meter.key": KEY}).section(section)


def seconds(*fields):
    return int(datetime(*fields, tzinfo=UTC).timestamp())


def draw(sim, watts):
    sim.household.hold(power_l1_w=watts, power_l2_w=0, power_l3_w=0)


@pytest.mark.parametrize(
    ("eve", "hours"),
    [((2026, 3, 28, 22, 59), 23), ((2026, 10, 24, 21, 59), 25), ((2026, 1, 5, 22, 59), 24)],
)
async def test_a_whole_day_across_daylight_saving_a_restart_and_a_rollover(eve, hours, tmp_path):
    profile = replace(mepsim.PROFILES["gen3.7"], import_wh=999_990_000)
    sim = mepsim.Meter(profile, start=datetime(*eve, tzinfo=UTC))
    draw(sim, 1000)
    async with Rig(sim=sim).app(tmp_path, prices__import=0.25) as app:
        await until(lambda: app.state.live and app.state.version, 20)
        assert "energy_import_today_wh" not in app.state.values()
        await asyncio.sleep(110)
    sim.skip(hours * 3600 - 120)
    async with Rig(sim=sim).app(tmp_path, prices__import=0.25) as app:
        await until(lambda: app.state.version, 20)
        assert app.state.values()["energy_import_today_wh"] == pytest.approx(hours * 1000, abs=25)
        await asyncio.sleep(100)
        reading = Reading(app.state.values())
    assert reading["energy_import_wh"] < 20_000
    assert reading["energy_import_yesterday_wh"] == pytest.approx(hours * 1000, abs=4)
    assert reading["energy_import_today_wh"] < 20
    assert (reading["cost_yesterday"], reading["currency"]) == (hours / 4, "EUR")


def registers(t1, t2, exported=0):
    return {
        "energy_import_wh": t1 + t2,
        "energy_import_t1_wh": t1,
        "energy_import_t2_wh": t2,
        "energy_export_wh": exported,
    }


def figures_of(**sections):
    return parts_of(Settings(sections, {"meter.key": KEY}), None, "state")["figures"]


def meter(serial="A", **names):
    return {"names": {"meter_serial": serial} if serial else names, "rollover": 10**9}


def cost(prices, energy):
    return Prices(prices).of_day(energy)[0]


def test_cost_by_tariff_less_export():
    prices = figures_of(prices={"import": [0.2, 0.5], "export": 0.1})["prices"]
    assert cost(prices, registers(1000, 2000, 15_000)) == -30
    assert cost(prices | {"vat": 2500}, registers(1000, 2000, 15_000)) == 0


def test_energy_without_a_price_has_no_cost_and_a_reason():
    prices = figures_of(prices={"import": [0.2, 0.5]})["prices"]
    assert cost(prices, {**registers(900, 0), "energy_import_t3_wh": 0}) == 18
    with pytest.raises(NoCost, match=r"prices\.import has no price for tariff 3"):
        cost(prices, {**registers(900, 0), "energy_import_t3_wh": 1})


@pytest.mark.parametrize(
    ("then", "at", "t1"),
    [
        (meter("B"), DAY + 999, 5000),
        (meter(None, meter_model="another"), DAY + 999, 5000),
        (meter(), 2 * DAY + 999, 5000),
        (meter(), DAY + 999, 7),
    ],
)
def test_a_new_meter_a_missed_midnight_or_a_reset_register_gives_no_figure(then, at, t1):
    watch = peak_watch(None)
    energy_today(watch, meter(), DAY, registers(1000, 0))
    assert energy_today(watch, meter(), DAY + 9, registers(1002, 0)) == 2
    assert energy_today(watch, then, at, registers(t1, 0)) is None


def energy_today(watch, plan, time, totals):
    figures, state = watch
    state.meter = state.meter if plan == state.meter else plan
    state.put("time", {"time": time, "utc_offset_min": 0}, 1000)
    state.put("totals", totals, 1000)
    figures.update()
    return state.fresh("derived").get("energy_import_today_wh")


@pytest.mark.parametrize("wrong", [(2000, 1, 1), (2027, 12, 18, 12)])
def test_midnight_and_the_peak_outlast_a_wrong_clock_without_the_history(wrong, tmp_path):
    watch, midnight = peak_watch(tmp_path), seconds(2026, 12, 18)
    energy_today(watch, meter(), midnight, registers(1000, 0))
    quarter(watch, midnight + 3600, 5000)
    energy_today(watch, meter(), seconds(*wrong), registers(1500, 0))
    assert quarter(watch, seconds(*wrong), 300)["power_import_peak_month_w"] == 300
    assert energy_today(watch, meter(), midnight + 7200, registers(1700, 0)) == 700
    assert quarter(watch, midnight + 7200, 100)["power_import_peak_month_w"] == 5000


def test_signed_current_and_headroom():
    power = {"current_l1_a": 3000, "power_import_l1_w": 0, "power_export_l1_w": 600}
    power |= {"current_l2_a": 26_000, "power_factor_l2": 900}
    assert instant(power, 25_000) == {
        "current_signed_l1_a": -3000,
        "headroom_l1_a": 22_000,
        "current_signed_l2_a": 26_000,
        "headroom_l2_a": -1000,
    }


def peak_watch(folder):
    """The figures, on a meter whose clock is ours."""
    clock = SimpleNamespace(time=0)
    clock.now = lambda: 1000 * clock.time
    state = State(clock)
    state.meter = meter()
    store = Store(folder and str(folder))
    return Figures(figures_of(), state, lambda: store, {}), state


def quarter(watch, start, watts, every=2):
    figures, state = watch
    for state.clock.time in range(start, start + 901, every):
        state.put("time", {"time": state.clock.time, "utc_offset_min": 0}, 1000)
        state.put("power", {"power_import_w": watts}, 1000)
        figures.update()
    return state.fresh("derived")


def test_peaks_of_the_month_and_of_winter_weekday_evenings(tmp_path):
    peaks = peak_watch(tmp_path)
    quarter(peaks, seconds(2026, 12, 18, 16), 3000)  # a Friday
    quarter(peaks, seconds(2026, 12, 18, 20), 4000)
    quarter(peaks, seconds(2026, 12, 19, 17), 5000)
    quarter(peaks, seconds(2026, 12, 21, 17), 9000, every=60)  # hardly seen
    peaks = peak_watch(tmp_path)
    values = quarter(peaks, seconds(2026, 12, 22, 3), 100)
    assert values == {
        "power_import_quarter_w": 100,
        "power_import_peak_month_w": 5000,
        "power_import_peak_month_time": seconds(2026, 12, 19, 17),
        "power_import_peak_window_w": 3000,
        "power_import_peak_window_time": seconds(2026, 12, 18, 16),
    }
    values = quarter(peaks, seconds(2027, 3, 1, 17), 200)
    assert values["power_import_peak_month_w"] == 200
    assert "power_import_peak_window_w" not in values


def test_peaks_that_were_saved_without_a_serial_or_a_window_are_kept(tmp_path):
    start = seconds(2026, 12, 18, 16)
    saved = {"version": 1, "in": [2026, 12], "month": [5000, start], "window": [3000, start]}
    Store(str(tmp_path)).save("peaks", saved)
    values = quarter(peak_watch(tmp_path), start + DAY, 6000)
    assert (values["power_import_peak_month_w"], values["power_import_peak_window_w"]) == (
        6000,
        3000,
    )
    assert Store(str(tmp_path)).load("peaks", saved)["month"] == [6000, start + DAY]


@pytest.mark.parametrize(
    ("phases", "course", "codes"),
    [
        (3, [(266, 170), (230, 1630)], []),
        (3, [(266, 190), (230, 170), (266, 10), (230, 1430)], [0x8022, 0x808F]),
        (1, [(189, 190), (230, 1610)], [0x8028, 0x8095]),
        (3, [(259, 3600), (230, 1800)], [0x8004, 0x8087]),
        (1, [(211, 1800), (213, 1800)], [0x8006, 0x8089]),
        (3, [(266, 100), (None, 100), (266, 100), (230, 100)], []),
    ],
)
def test_voltage_events(phases, course, codes):
    events = []
    watch = VoltageWatch(settings("voltage"), lambda code, _: events.append(code))
    time = DAY
    for volts, duration in [*course, (230, 4)]:
        for _ in range(duration // 2):
            power = {f"voltage_l{n}_v": 230_000 for n in range(1, phases + 1)}
            if volts:
                power[f"voltage_l{min(2, phases)}_v"] = volts * 1000
                watch.update(power, time * 1000, time)
            time += 2
    assert events == codes


def test_recent_power_has_gaps_where_there_were_no_readings():
    recent = Recent()
    for now, watts in ((0, 100), (1500, 200), (10_000, -50)):
        recent.add(now, watts)
    assert recent.values(10_000)[-4:] == [None, 150, None, -50]
    assert recent.values(10_000_000) == [None] * RECENT_SLOTS


@pytest.mark.parametrize("register", [False, True])
async def test_deactivate_han_blanks_the_state(register):
    rig = Rig()
    rig.sim.head_end.deactivate_han(True)
    async with rig.app(meter__register=register) as app:
        await until(lambda: app.state.version, 20)
        app.state.set_message("hello")
        assert (app.state.values(), app.state.message) == ({}, "")
        assert app.state.reason == "the utility has switched the display off"
        await asyncio.sleep(10)
        rig.sim.head_end.deactivate_han(False)
        await until(lambda: app.state.live, 125)
