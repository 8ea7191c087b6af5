"""What the budget lets run together, and what it tells an owner to turn off."""

from types import SimpleNamespace

import pytest

import mepsim
from mepapp import budget, settings
from mepapp.parts import PARTS
from mepapp.plan import ROOMY
from mepapp.settings.parts import parts_of
from mepcli.build import dist
from support.home import EXTRAS_OFF, MQTT, NO_HISTORY, SCREEN, SHELLY
from support.rig import KEY

LEAN = MQTT | EXTRAS_OFF
GRID_METERS = SHELLY, {"sunspec__port": 502}, {"homewizard__enabled": True}
P1, PUSHED = {"p1__port": 2001}, {"prices__spot": "pushed"}
FETCHED = {"prices__spot": "energy-charts", "prices__area": "DK1"}
MQTTS = {"mqtt__url": "mqtts://broker"}
EVERYTHING = MQTT | SCREEN | P1 | FETCHED | MQTTS | SHELLY | GRID_METERS[1] | GRID_METERS[2]
EVERYTHING |= {"meter__register": True, "mqtt__dabbler_topic": "nes", "inputs__pulses": [4]}
EVERYTHING |= {"prices__import": 0.02, "prices__fees": [{"per_kwh": 0.05}]}
BOARDS = ("esp32", "dabbler", "esp32c3", "esp32s3", "ustepper", "pico_w", "pico2_w")  # by heap
# The table of boards of version 0.2.0: the first board with a "yes", the security, the settings.
PROMISED = {
    "TLS, Wi-Fi and MQTT": ("esp32", "tls", [LEAN | NO_HISTORY | {"web__port": 0}]),
    "the main job": ("esp32", "rc4", [LEAN]),
    "no history, a grid meter": ("esp32", "rc4", [LEAN | NO_HISTORY | g for g in GRID_METERS]),
    "no page, pushed prices": ("esp32", "rc4", [LEAN | PUSHED | {"web__port": 0}]),
    "the defaults": ("esp32c3", "rc4", [MQTT]),
    "the main job, P1": ("esp32c3", "rc4", [LEAN | P1]),
    "the main job under TLS": ("esp32c3", "tls", [LEAN]),
    "the defaults, a grid meter": ("esp32c3", "rc4", [MQTT | each for each in GRID_METERS]),
    "the defaults, pushed prices": ("esp32c3", "rc4", [MQTT | PUSHED]),
    "the defaults, mqtts": ("pico_w", "rc4", [MQTT | MQTTS]),
    "the defaults, a screen": ("pico_w", "rc4", [MQTT | SCREEN]),
    "the defaults, fetched prices": ("pico_w", "rc4", [MQTT | FETCHED]),
    "the defaults, sub-meters": ("pico_w", "rc4", [MQTT | {"history__sub_meters": True}]),
    "TLS, P1, registration": ("pico_w", "tls", [LEAN | P1 | {"meter__register": True}]),
    "everything": ("pico2_w", "tls", [EVERYTHING | {"history__sub_meters": True}]),
}


def warning(board, security="auto", **given):
    document = {"meter": {"key": KEY.decode()}}
    for name, value in given.items():
        section, inner = name.split("__")
        document.setdefault(section, {})[inner] = value
    facts = SimpleNamespace(**dist.facts(board))
    parts = parts_of(settings.Settings(document), facts, "state")
    return budget.warning(parts, facts.HEAP, security, given.get("history__sub_meters", False))


@pytest.mark.parametrize("row", PROMISED)
def test_what_a_release_has_promised_is_accepted(row):
    smallest, security, combinations = PROMISED[row]
    for board in BOARDS[BOARDS.index(smallest) :]:
        for given in combinations:
            assert warning(board, security, **given) == "", (board, given)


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
    everything = sum(part.heap for part in PARTS) + sum(budget.EXTRA.values())
    assert budget.CORE + budget.WORKING + everything <= dist.facts("pico2_w")["HEAP"]


def test_a_nearly_full_board_reads_its_sub_meters(home):
    home.facts["HEAP"] = dist.facts("pico_w")["HEAP"]
    sim = mepsim.Meter(history_days=2)
    sim.mbus.add("gas")
    home.connect(sim)
    home.configure(**MQTT)
    home.until(lambda: home.said("security: "), 60)
    assert home.stored("state/plan/plan.json")["spare"] < ROOMY
    home.until(lambda: "mbus1_volume_m3" in home.get("/api/readings"), 300, step=10)
    assert not home.said("restarting it")
