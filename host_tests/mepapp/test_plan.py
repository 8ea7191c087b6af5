"""When a board prepares its plan, and that neither the meter nor the flash can keep it at that."""

import shutil
from dataclasses import replace

import pytest

import mepsim
from mepapp import VERSION
from mepsim.protocol import BAUD_RATES
from support import bundles
from support.home import EXTRAS_OFF, ONLINE, PREPARING, SMALL_HEAP

MQTT = ONLINE | {"mqtt__url": "mqtt://127.0.0.1"}
TIGHT_HEAP = SMALL_HEAP + 10_000  # which has room for the console
PLAN = "state/plan/"
METER_CHANGED = "a change at the meter"


@pytest.fixture
def prepared(home):
    home.configure(**MQTT)
    home.until_it_reads()
    assert home.resets == PREPARING
    home.start_afresh()
    return home


@pytest.fixture
def tight(home, request):
    """Its plan also has the discovery messages."""
    home.facts["HEAP"] = TIGHT_HEAP
    return request.getfixturevalue("prepared")


def plan_files(home):
    return {path.name: path.read_bytes() for path in (home.folder / PLAN).iterdir()}


def plan_writes(home):
    return [path for _, path in home.writes if path.startswith(PLAN)]


def reads_true(home):
    home.until_it_reads(120)
    reading, truth = home.readings[-1], home.sim.truth()
    return reading["meter_serial"] == truth["meter_serial"] and set(truth) <= set(reading)


def test_a_plan_holds_through_power_cuts_a_silent_spell_and_a_change_of_the_clock(prepared):
    home = prepared
    home.until_it_reads()
    home.put("config.json", (home.folder / "config.json").read_bytes())
    home.cut_power()
    home.sim.power_cut(30)
    home.until_it_reads(120)
    home.line.faults.silent = True
    home.run(100)
    home.line.faults.silent = False
    home.sim.set_clock(7200)
    home.run(300)
    assert reads_true(home)
    assert (home.resets, plan_writes(home)) == ([], [])


def test_new_settings_are_prepared(prepared):
    prepared.configure(**MQTT, supply__fuse_a=25)
    prepared.until_it_reads()
    assert (prepared.resets, "headroom_l1_a" in prepared.readings[0]) == (PREPARING, True)


@pytest.mark.parametrize("version", [VERSION, "8.0.0"])
def test_another_build_prepares_its_own_plan(prepared, tmp_path, version):
    lib = shutil.copytree(prepared.build / "lib", tmp_path / "lib")
    prepared.modules = [lib]
    if version == VERSION:
        (lib / "mepapp" / "build").write_text("another")
    else:
        (lib / "mepapp" / "__init__.mpy").write_bytes(bundles.compiled(f"VERSION = {version!r}"))
    prepared.until_it_reads()
    assert (prepared.version, prepared.resets) == (version, PREPARING)


@pytest.mark.parametrize("while_off", [False, True])
@pytest.mark.parametrize("change", ["dimensions", "another meter", "one that takes only TLS"])
def test_a_change_at_the_meter_is_prepared_and_never_misread(prepared, change, while_off):
    home = prepared
    if not while_off:
        home.until_it_reads()
    if change == "dimensions":
        home.sim.reconfigure("gen3.1")
    elif change == "another meter":
        home.connect(mepsim.Meter(replace(home.sim.profile, serial="OTHER1"), seed=1))
    else:
        home.connect(mepsim.Meter(list(mepsim.PROFILES.values())[-1]))
        home.sim.require_tls()
    home.console.clear()
    assert reads_true(home)
    assert home.resets == [METER_CHANGED, PREPARING[-1]]


@pytest.mark.parametrize("damage", ["missing", "empty", "cut short", "one bit", "not an object"])
def test_a_plan_with_any_file_damaged_is_prepared_again(tight, damage):
    prepared, whole = tight, plan_files(tight)
    assert len(whole) == 5
    for name, data in whole.items():
        half = len(data) // 2
        (prepared.folder / PLAN / name).unlink()
        if damage != "missing":
            flipped = data[:half] + bytes([data[half] ^ 1]) + data[half + 1 :]
            left = {"empty": b"", "cut short": data[:half], "one bit": flipped}
            prepared.put(PLAN + name, left.get(damage, b"[1]"))
        prepared.start_afresh()
        assert reads_true(prepared)
        assert prepared.resets == PREPARING, name
        assert plan_files(prepared) == whole


def test_a_plan_does_not_depend_on_how_much_of_the_heap_happens_to_be_free(prepared):
    whole = plan_files(prepared)
    shutil.rmtree(prepared.folder / PLAN)
    prepared.run(0.1, "modules['stand_in'].ballast = bytearray(5000)")
    prepared.until_it_reads()
    assert plan_files(prepared) == whole


def test_a_power_cut_at_any_write_of_preparing_leaves_a_board_that_prepares_again(tight):
    """A file that was open at the cut may be left with all, half or none of its contents."""
    home, flashes = tight, []

    def flash():
        return {path: path.read_bytes() for path in home.folder.rglob("*") if path.is_file()}

    def note():
        cuts = [flash()]
        how, path = home.writes[-1] if home.writes else ("", "")
        if how == "open":
            data = cuts[0][home.folder / path]
            cuts += [cuts[0] | {home.folder / path: data[:size]} for size in (0, len(data) // 2)]
        flashes.extend(cut for cut in cuts if cut not in flashes)

    home.configure(**MQTT, mqtt__prefix="new", supply__fuse_a=25)
    home.before_write = note
    home.until(lambda: home.said("web page: "), 60, step=0.1)
    home.before_write, whole = lambda: None, plan_files(home)
    assert len(flashes) > 15
    for files in flashes:
        home.start_afresh()
        shutil.rmtree(home.folder / "state")
        for path, data in files.items():
            home.put(path, data)
        home.until_it_reads()
        assert (home.resets in (PREPARING, PREPARING[1:], []), plan_files(home)) == (True, whole)


@pytest.mark.parametrize(
    "full", ["", PLAN, PLAN + "plan", PLAN + "discovery", PLAN + "seal", "state/boot"]
)
def test_a_full_flash_causes_no_loop_of_resets(home, full):
    home.facts["HEAP"] = TIGHT_HEAP if "discovery" in full else home.facts["HEAP"]
    home.configure(**MQTT)
    home.full = [full]
    assert reads_true(home)
    home.sim.reconfigure("gen3.1")
    home.run(400)
    assert reads_true(home)
    assert home.post({}).body["settings"]["wifi.ssid"] == "home"
    assert (len(home.resets) < 7, None in home.resets) == (True, False)


@pytest.mark.parametrize("baud", [9600, 19_200])
def test_a_silent_meter_gets_its_page_and_is_picked_up_when_it_answers(home, baud):
    home.configure(**MQTT)
    home.line.faults.silent = True
    home.until(lambda: home.said("web page: "), 60)
    home.resets.clear()
    home.writes.clear()
    home.run(600)
    assert "Content-Type: text/html" in home.request("GET", "/").head
    assert list(home.get("/api/readings")) == ["no_data"]
    assert (home.resets, home.writes) == ([], [])

    home.sim.session().baud_code = BAUD_RATES.index(baud)
    home.line.faults.silent = False
    home.until_it_reads(600)
    assert home.get("/api/status")["outputs"]["mqtt"]
    assert home.resets == [METER_CHANGED, PREPARING[-1]]
    home.start_afresh()
    assert (home.until_it_reads() < 10, home.resets) == (True, [])


def test_a_wrong_key_gets_its_page_and_causes_no_resets(home):
    home.configure(**MQTT, meter__key="k" * 20)
    home.until(lambda: home.said("web page: "), 60)
    home.resets.clear()
    home.run(600)
    assert ("key" in home.get("/api/status")["problem"], home.resets) == (True, [])


@pytest.mark.parametrize("heap", [1_000_000, SMALL_HEAP])
def test_a_wrong_key_with_pushed_prices_names_the_key_and_not_the_memory(home, heap):
    home.facts["HEAP"] = heap
    home.configure(**MQTT | EXTRAS_OFF, meter__key="k" * 20, prices__spot="pushed")
    home.until(lambda: home.said("web page: "), 60)
    home.run(30)
    status = home.get("/api/status")
    for part in ("mqtt", "plots", "prices"):
        assert status["outputs"][part].startswith("waiting for the meter: ")
        assert "key" in status["outputs"][part]
    assert ("key" in status["problem"], bool(home.said(status["problem"]))) == (True, True)
    assert "memory" not in str([*status.values(), home.console])


def test_a_meter_that_keeps_changing_comes_down_to_one_plan_an_hour(home):
    def three_hours():
        home.resets.clear()
        home.writes.clear()
        for _ in range(36):
            home.run(300)
            home.sim.reconfigure(home.sim.profile)
        assert None not in home.resets
        return home.resets.count(METER_CHANGED), len(home.resets), len(home.writes)

    home.configure(meter__refresh_s=10)
    plans, resets, writes = three_hours()
    assert (plans <= 12, resets <= 26, writes < 400) == (True, True, True)
    plans, resets, writes = three_hours()
    assert (plans in (2, 3), resets <= 6, writes < 100) == (True, True, True)
    home.until_it_reads(3700)


def test_what_does_not_fit_is_named_however_much_an_esp32_calls_free(home):
    """`gc.mem_free()` is nearly a million here."""
    home.facts["HEAP"] = SMALL_HEAP
    screen = {"screen__type": "ssd1306", "screen__clock": 22, "screen__data": 21}
    home.configure(**MQTT | screen | {"mqtt__url": "mqtts://127.0.0.1", "meter__register": True})
    home.until(lambda: home.said("security: "), 60)
    left_out = home.said("not started: the board has too little memory")
    assert [line for line in left_out if line.startswith("mep: mqtt: ")]
    home.run(60)
    assert (home.resets, len(home.readings) > 35) == (PREPARING, True)


def test_the_status_names_what_is_left_out(home):
    home.facts["HEAP"] = SMALL_HEAP
    home.configure(**ONLINE, mqtt__url="mqtts://127.0.0.1", meter__security="tls")
    home.connect(mepsim.Meter(list(mepsim.PROFILES.values())[-1]))
    home.until(lambda: home.said("security: tls"), 60)
    assert home.get("/api/status")["outputs"]["mqtt"].startswith("not started")


def test_an_esp32_with_psram_leaves_nothing_out(home):
    home.facts["HEAP"], home.heap = SMALL_HEAP, "2M"
    home.configure(**MQTT | {"mqtt__url": "mqtts://127.0.0.1", "meter__register": True})
    home.until(lambda: home.said("registered"), 90)
    assert not home.said("not started")
