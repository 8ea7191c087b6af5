"""The firmware in states worth drawing, the same on both runtimes."""

from mep.errors import NoReply
from mepapp.desktop import Desktop
from mepapp.metering.state import POWER, TIME, Recent
from mepapp.settings import Settings

HOME = {
    "power_net_w": 2348,
    "tariff": 2,
    "power_import_quarter_w": 1976,
    "power_import_peak_month_w": 7410,
    "energy_import_today_wh": 12_480,
    "energy_export_today_wh": 3_150,
    "energy_import_yesterday_wh": 18_920,
    "energy_export_yesterday_wh": 6_070,
    "cost_today": 356,
    "cost_yesterday": 509,
    "currency": "EUR",
    "price_import_per_kwh": 28_140,
    "cost_per_hour": 66,
}
for n, volts, amps in ((1, 231_449, 11_620), (2, 229_850, 3_215), (3, 233_100, -4_580)):
    HOME[f"voltage_l{n}_v"] = volts
    HOME[f"current_signed_l{n}_a"] = amps
    HOME[f"headroom_l{n}_a"] = 25_000 - abs(amps)

FACTORY = {name: value * 107 for name, value in HOME.items() if name.startswith(("ener", "pow"))}
FACTORY.update(power_net_w=-250_000, cost_today=-1_234_567, cost_yesterday=-999_999, currency="MWK")
FACTORY.update(price_import_per_kwh=-12_345_678, cost_per_hour=-3_086_420)
for n in (1, 2, 3):
    FACTORY[f"voltage_l{n}_v"] = 20_000_000 if n == 3 else 230_000
    FACTORY[f"current_signed_l{n}_a"] = -400_000 * n
    FACTORY[f"headroom_l{n}_a"] = 25_000 - 400_000 * n

MESSAGE = "Power is off on Tuesday from 09:00 to 11:00 while we work on Åsvägen."
# Today's in hundredths, with a negative noon. Tomorrow's are half as far from 20.
PRICES = (
    19,
    18,
    17,
    17,
    18,
    19,
    21,
    22,
    18,
    12,
    6,
    1,
    -4,
    -7,
    -5,
    2,
    9,
    21,
    28,
    35,
    39,
    30,
    24,
    21,
)
MIDNIGHT = 1_780_000_000 // 86_400 * 86_400
READINGS = {
    "home": HOME,
    "factory": FACTORY,
    "single": {"power_net_w": 0, "voltage_l1_v": 230_000, "current_l1_a": 0},
    "bare": {"frequency_hz": 50_000},
    "silent": HOME,
    "off": HOME,
}
SCENES = sorted(READINGS)


class Clock:
    ms = 7_500_000

    def now(self):
        return self.ms


class _History:
    def __init__(self, bars, credit):
        self.bars = bars
        self.settings = {"prices": {"credit": credit}}


def firmware(time=None, **screen):
    document = {"meter": {"key": "x" * 20}, "supply": {"fuse_a": 25}, "screen": screen}
    return Desktop(Settings(document), None, time or Clock())


def stage(app, scene):
    state, now = app.state, app.clock.now()
    state.clear()
    state.recent = Recent()
    app.notes["wifi"] = "192.168.1.57"
    state.put(POWER, READINGS[scene], 0 if scene == "silent" else 14_000)
    state.put(TIME, {"time": 1_780_000_000, "utc_offset_min": -120}, 180_000)
    state.problem = NoReply() if scene == "silent" else None
    state.set_han(scene != "off")
    state.set_message({"home": MESSAGE, "factory": "Łódź 電 " + "W" * 200}.get(scene, ""))
    for n in range(0 if scene == "bare" else 120):
        watts = abs(n - 45) * 40 - 1100 + (1500 if 78 < n < 92 else 0) + n * n * 37 % 190
        watts *= {"factory": 107, "single": 0}.get(scene, 1)
        if not 20 < n < 25:
            state.recent.add(now - (119 - n) * 5000, watts)
    if scene in ("home", "factory"):
        give_history(state, 107 if scene == "factory" else 1)
    state.publish()
    return app


def give_history(state, scale):
    def bars(kind):
        if kind == "prices":
            hours = [1000 * price for price in PRICES] + [500 * (price + 20) for price in PRICES]
            return [(MIDNIGHT + 3600 * n, price * scale, 0) for n, price in enumerate(hours)]
        count, size = {"hours": (24, 1), "days": (31, 20), "months": (12, 500)}[kind]
        return [
            (
                -back,
                (200 + back * back * 37 % 900) * size * scale,
                max(600 - abs(back - 7) * 130, 0) * size * scale,
            )
            for back in range(count - 1, -1, -1)
        ]

    credit = "Made-up prices" if scale == 1 else "Prices that were made up, under a long licence"
    state.history = _History(bars, credit)
