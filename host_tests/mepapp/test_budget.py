"""Guards the heap where there is no image: what each row's run stage imports, and its size.

The limits are the figures at which `make test-rp2040` last passed, with a little to spare.
Whoever raises one must run that again, and correct `mepapp.budget` and docs/owners/boards.md.
"""

import json
import math
from types import SimpleNamespace

import pytest

import mepsim
from mepapp import budget, settings
from mepapp.prepare import loading
from mepapp.settings.parts import parts_of
from mepcli.build import dist, mpy
from support.home import ONLINE, PREPARING
from support.rig import KEY, capable

MQTT = ONLINE | {"mqtt__url": "mqtt://127.0.0.1", "console__format": "text"}
NO_HISTORY = {f"history__{name}": False for name in ("plots", "sub_meters", "power_quality")}
LEAN = MQTT | {"console__format": "off", "voltage__watch": False, "history__power_quality": False}
LEAN |= {"history__peaks": False}
SCREEN = {"screen__type": "st7789", "screen__clock": 18, "screen__data": 23, "screen__dc": 22}
SHELLY = {"shelly__udp_ports": [1010, 2220], "shelly__http": True}
ESP32, ESP32_C3, PICO_W = (dist.facts(name)["HEAP"] for name in ("esp32", "esp32c3", "pico_w"))
# The heap, the security, the settings, the most bytes that stay, and the most names in all.
ROWS = {
    "rc4, mqtt, page, history": (ESP32, "rc4", LEAN, 53_200, 1160),
    "tls, mqtt": (ESP32, "tls", LEAN | NO_HISTORY | {"web__port": 0}, 56_000, 1140),
    "rc4, mqtt, page, shelly": (ESP32, "rc4", LEAN | NO_HISTORY | SHELLY, 56_000, 1220),
    "defaults, pushed prices": (ESP32_C3, "rc4", MQTT | {"prices__spot": "pushed"}, 55_000, 1160),
    "defaults, shelly": (ESP32_C3, "rc4", MQTT | SHELLY, 57_000, 1180),
    "tls, registered, p1": (
        PICO_W,
        "tls",
        LEAN | {"meter__register": True, "p1__port": 2001, "update__public_key": None},
        103_000,
        1680,
    ),
}
OTHER_STAGES = ("mepapp.settings", "mepapp.prepare", "mepapp.owner.changes", "mep.quantities")
LOOK = "import json; print('modules', json.dumps(list(modules)))"


def modules_built(lib, heap=None):
    """Each module of the Pico W's build."""
    dist.compile_into("pico_w", lib, heap)
    return {
        ".".join(path.relative_to(lib).with_suffix("").parts).removesuffix(".__init__"): data
        for path in lib.rglob("*.mpy")
        if (data := path.read_bytes()).startswith(b"M")
    }


@pytest.mark.parametrize("row", ROWS)
def test_the_run_stage_stays_within_its_budget(home, tmp_path, row):
    heap, security, wanted, most_bytes, most_names = ROWS[row]
    compiled = modules_built(tmp_path / "lib", heap)
    home.facts["HEAP"] = heap
    home.connect(mepsim.Meter(capable("gen3.7", security), history_days=2))
    home.configure(**wanted)
    home.run(150)
    home.run(1, LOOK)
    assert (home.resets, home.said("not started"), home.said("restarting it")) == (
        PREPARING,
        [],
        [],
    )
    loaded = set(json.loads(home.said("modules [")[0].partition(" ")[2])) & compiled.keys()
    assert not [name for name in loaded if name.startswith(OTHER_STAGES)]

    plan = home.stored("state/plan/plan.json")
    staying = loaded - set(plan["passing"].split())
    assert set(plan["modules"].split()) - set(plan["passing"].split()) <= staying
    size = sum(len(compiled[name]) for name in staying)
    assert size <= most_bytes, f"{size} bytes stay: {sorted(staying)}"
    # No name is ever freed, and one too many makes MicroPython ask for 9 KB in one piece.
    names = set().union(
        *(mpy.names(compiled[name]) for name in staying | compiled.keys() & plan["passing"].split())
    )
    assert len(names) <= most_names


def test_the_budget_names_only_modules_that_exist(tmp_path):
    compiled = modules_built(tmp_path)
    every = " ".join([*loading.MODULES.values(), loading.PASSING]).split()
    assert loading.MODULES.keys() <= budget.SIZES.keys()
    assert {"mepapp" * (name[0] == ".") + name for name in every} <= {"board", *compiled}


def test_two_bundles_fit_a_pico_ws_flash_beside_a_year_of_days(tmp_path):
    """Of its 212 blocks, folders take 22, the loader, settings and plan 9, days and costs 4."""
    dist.build("pico_w", tmp_path)
    blocks = math.ceil((tmp_path / "firmware/current").stat().st_size / 4088)
    assert 2 * blocks + 22 + 9 + 4 < 212


def warning(board, security="auto", **given):
    document = {"meter": {"key": KEY.decode()}}
    for name, value in given.items():
        section, inner = name.split("__")
        document.setdefault(section, {})[inner] = value
    facts = SimpleNamespace(**dist.facts(board))
    parts = parts_of(settings.Settings(document), facts, "state")
    return budget.warning(parts, facts.HEAP, security)


@pytest.mark.parametrize(
    ("board", "security", "given", "words"),
    [
        ("esp32", "rc4", LEAN, ""),
        ("esp32", "rc4", MQTT, "Turn off history.peaks, console.format, voltage.watch"),
        ("esp32", "tls", LEAN | NO_HISTORY | {"web__port": 0}, ""),
        ("esp32", "rc4", LEAN | SHELLY, "Turn off history.plots"),
        ("esp32", "rc4", LEAN | NO_HISTORY | {"sunspec__port": 502}, ""),
        ("esp32", "rc4", LEAN | NO_HISTORY | {"homewizard__enabled": True}, ""),
        ("esp32", "auto", LEAN, "If the meter takes TLS"),
        ("esp32", "tls", MQTT, "Turn off web.port"),
        ("esp32", "rc4", MQTT | {"mqtt__url": "mqtts://broker"}, "mqtt:// in place of mqtts://"),
        ("esp32", "rc4", MQTT | {"meter__register": True}, "Turn off meter.register"),
        ("pico_w", "rc4", MQTT | SCREEN, ""),
        ("pico_w", "tls", LEAN | {"meter__register": True, "p1__port": 2001}, ""),
        ("pico_w", "tls", LEAN | SCREEN | {"meter__register": True}, "or else meter.register"),
    ],
)
def test_the_warning_says_what_to_turn_off(board, security, given, words):
    said = warning(board, security, **given)
    assert words in said if words else not said


def test_a_pico_2_w_has_room_for_everything():
    everything = sum(size for name, size in budget.SIZES.items() if name != "digest")
    assert budget.WORKING + everything <= dist.facts("pico2_w")["HEAP"]


def test_a_nearly_full_board_reads_its_sub_meters(home):
    home.facts["HEAP"] = PICO_W
    sim = mepsim.Meter(history_days=2)
    sim.mbus.add("gas")
    home.connect(sim)
    home.configure(**MQTT)
    home.until(lambda: home.said("security: "), 60)
    assert home.stored("state/plan/plan.json")["passing"]
    home.until(lambda: "mbus1_volume_m3" in home.get("/api/readings"), 300, step=10)
    assert not home.said("restarting it")
