"""What stays in the heap in each row of `python -m bench boards`, where there is no image.

The real build runs under MicroPython's unix port, whose objects are up to twice the size of a
board's. So the limits are no board's bytes: they are what each row takes here, and a little more.
Whoever raises one must run `make test-rp2040`, and correct `mepapp.parts` and `mepapp.budget`.
`pytest -rP` shows the figures.
"""

import re
from datetime import UTC, datetime

import pytest

import mepsim
from mepcli.build import dist
from support import prices
from support.home import EXTRAS_OFF, MQTT, NO_HISTORY, PREPARING, SCREEN, SHELLY
from support.rig import capable

ESP32, ESP32_C3, PICO_W = (dist.facts(name)["HEAP"] for name in ("esp32", "esp32c3", "pico_w"))
LEAN = MQTT | EXTRAS_OFF
BARE = LEAN | NO_HISTORY
REGISTERED = {"meter__register": True, "p1__port": 2001, "update__public_key": None}
PRICES = {"prices__spot": "pushed", "prices__import": 0.02, "prices__vat_percent": 25}
PRICES |= {"prices__fees": [{"per_kwh": 0.05}]}
# The board's heap, the security, the settings, and the most live bytes and names.
ROWS = {
    "1": (ESP32, "rc4", LEAN, 128_000, 1005),
    "2": (ESP32, "tls", BARE | {"web__port": 0}, 126_500, 885),
    "3": (ESP32, "rc4", LEAN | {"prices__import": 0.3}, 131_500, 1025),
    "4": (PICO_W, "tls", LEAN | REGISTERED, 246_500, 1545),
    "5": (PICO_W, "rc4", MQTT | SCREEN, 176_000, 1225),
    "6": (ESP32_C3, "rc4", MQTT | PRICES, 143_000, 1090),
    "7": (ESP32_C3, "rc4", MQTT | SHELLY, 146_000, 1100),
    "shelly": (ESP32, "rc4", BARE | SHELLY, 130_500, 990),
    "sunspec": (ESP32, "rc4", BARE | {"sunspec__port": 502}, 129_000, 960),
    "homewizard": (ESP32, "rc4", BARE | {"homewizard__enabled": True}, 127_500, 960),
}
SLACK = 6000  # by which a row may come to lie under its limit
# The stand-ins and the unix port already have names that a board must add. It counts some 40 more.
MORE_ON_A_BOARD = 80
NEXT_POOL = 1260  # with this many names a board wants 8 KB in one piece, which a small one lacks
ROUTES = "/ /api/readings /api/status /api/recent /metrics /getDashDataWS /settings /api/settings"
ROUTES_OF = {
    "plots": "/api/hours /api/days /api/months /api/store",
    "shelly_http": "/shelly /rpc/EM.GetStatus /rpc/Shelly.GetStatus",
    "homewizard": "/api /api/v1/data",
}
LOOK = """
import gc, micropython
gc.collect()
print("live:", gc.mem_alloc())
micropython.qstr_info()
"""
# The firmware finds no module to forget.
FORGET_NOTHING = """
class Unlisted:
    __getitem__, __setitem__ = modules.__getitem__, modules.__setitem__
    __contains__, get = lambda _, name: name in modules, modules.get
    __iter__ = lambda _: iter(())
modules["sys"] = modules["stand_in"].Like(__import__("sys"), modules=Unlisted())
"""


def told(home):
    """The live bytes and the names. Their pools are left out, since those grow by leaps."""
    live = int(home.said("live: ")[-1].split()[1])
    info = {name: int(n) for name, n in re.findall(r"(\w+)=(\d+)", home.said("n_qstr=")[-1])}
    return live - info["n_total_bytes"] + info["n_str_data_bytes"], info["n_qstr"]


def measure(home, row, before_the_start=""):
    """What the run stage has added, after all that it does in an ordinary day."""
    home.facts["HEAP"], security, wanted, *_ = ROWS[row]
    home.connect(mepsim.Meter(capable("gen3.7", security), history_days=1))
    home.configure(**wanted, meter__security=security)
    home.until(lambda: home.resets == PREPARING, 60, step=0.1)
    home.start_afresh()
    home.open_broker()
    home.run(0.001, before_the_start + LOOK)
    empty = told(home)

    parts = home.stored("state/plan/plan.json")["parts"]
    home.run(20)
    if "plots" in parts:
        home.until(lambda: not home.get("/api/store")["filling"], 900, step=10)
    if "prices" in parts:
        today = datetime.fromtimestamp(home.sim.model.utc, UTC).date()
        assert home.post(prices.pushes(today)["nordpool"], "/api/prices").status == 200
    routes = [ROUTES] + [ROUTES_OF[part] for part in ROUTES_OF if part in parts]
    for path in " ".join(routes).split() if "web" in parts else ():
        assert home.request("GET", path).status == 200, path
    home.line.faults.silent = True
    home.run(20)
    home.line.faults.silent = False
    home.run(25)

    assert [topic for topic in home.published if topic.endswith("/energy_import_wh/config")]
    assert [text for topic, text in home.published.items() if "avail" in topic] == [b"online"]
    assert (home.resets, home.said("not started"), home.said("restarting it")) == ([], [], [])
    looks = []
    for _ in range(25):  # many come while a reading is on its way
        home.run(0.33, LOOK)
        looks.append(told(home))
    return min(live for live, _ in looks) - empty[0], looks[-1][1] - empty[1]


def check(row, live, names):
    heap, *_, most_bytes, most_names = ROWS[row]
    print(f"row {row}: {live} bytes, {names} names")
    assert live <= most_bytes, "too many bytes stay"
    assert names <= most_names, "too many names"
    assert names + MORE_ON_A_BOARD < NEXT_POOL or heap > ESP32_C3, "too many for a small board"


@pytest.mark.parametrize("row", ROWS)
def test_the_live_heap_stays_within_its_limit(home, row):
    live, names = measure(home, row)
    check(row, live, names)
    assert live > ROWS[row][3] - SLACK, "lower the limit, or it guards nothing"


def test_the_check_fails_if_nothing_is_forgotten(home):
    measured = measure(home, "1", FORGET_NOTHING)
    with pytest.raises(AssertionError, match="too many bytes"):
        check("1", *measured)
