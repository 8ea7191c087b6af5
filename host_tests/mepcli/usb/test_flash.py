"""`mep flash` on a board that has MicroPython."""

import subprocess
from types import SimpleNamespace

import mpy_cross
import pytest

from mep.errors import KeyRejected, NoReply
from mepcli.build import dist
from mepcli.usb import chips, copying, finding, ownership, repl
from support.usb_board import KINDS, READING, RESET

OWNERS = {
    "config.json": b'{"meter": {"key": "0123456789abcdef"}}',
    "state/uplink.json": b'{"counts": {"4": 17}}',
    "notes.txt": b"mine",
    "lib/mine/sensor.py": b"pass",
    "firmware/mine.bin": b"1",
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("whole_build")
def test_an_empty_board_gets_its_build_and_is_heard(mep, plug, kind):
    board = plug(kind)
    done = mep("flash", "--board", kind)
    assert (done.code, done.out.splitlines()) == (0, board.says), done.err
    assert board.files() == copying.build(kind).files
    assert board.resets == 1


def test_the_format_that_is_demanded_is_the_one_that_is_built():
    header = dist.bundle_files("pico")["mep/security/digest_viper.mpy"]
    assert (header[1], header[2] & 3) == chips.MPY_FORMAT


def test_flashing_again_writes_what_differs_and_removes_only_our_own(mep, plug):
    board, build = plug(flashed=True), copying.build("pico").files
    stale = ["lib/mep/link.py", "lib/mepapp/gone/old.mpy", "firmware/parts/0"]
    stale += [f"firmware/{name}" for name in ("incoming", "pending", "trial", "failed")]
    board.put(OWNERS | dict.fromkeys(stale, b"old"))
    board.put({"firmware/current": build["firmware/current"][::-1]})
    untouched = (board.root / "lib/mepboot/system.mpy").stat().st_mtime_ns

    done = mep("flash", "--board", "pico")
    assert done.code == 0
    assert f"writing 3 of {len(build)} files, and removing 7" in done.err
    assert board.files() == build | OWNERS
    assert (board.root / "lib/mepboot/system.mpy").stat().st_mtime_ns == untouched
    assert not (board.root / "lib/mepapp/gone").exists()
    assert not (board.root / "firmware/parts").exists()
    assert "up to date" in mep("flash", "--board", "pico").err


def compiled(source_name):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return mpy_cross.run("-s", source_name, "-", **pipes).communicate(b"old = 1")[0]


@pytest.mark.parametrize("kind", ["pico_w", "esp32"])
def test_a_bundle_takes_the_room_of_an_earlier_releases_loose_files(mep, plug, kind):
    board = plug(kind)
    loose = {f"lib/mepapp/part{number}.mpy": bytes(12_000) for number in range(63)}
    loose |= dict.fromkeys(("lib/mep/link.mpy", "lib/board.mpy", "lib/ssd1306.mpy"), b"old")
    board.put(loose | {ownership.RECORD: ownership.record(loose)})
    assert mep("flash", "--board", kind).code == 0
    assert board.files() == copying.build(kind).files
    assert [path.name for path in (board.root / "lib").iterdir() if path.is_dir()] == ["mepboot"]


@pytest.mark.usefixtures("whole_build")
def test_a_packed_board_is_compiled_once(monkeypatch):
    calls, compile_into = [], dist.compile_into
    monkeypatch.setattr(dist, "compile_into", lambda *a: calls.append(compile_into(*a)))
    copying.build.__wrapped__("pico_w")
    assert len(calls) == 1


@pytest.mark.parametrize("ours", [True, False])
def test_what_the_first_release_left_goes_and_the_owners_namesakes_stay(mep, plug, ours):
    board, build = plug("pico_w", flashed=True), copying.build("pico_w").files
    (board.root / ownership.RECORD).unlink()
    names = ("microdot", "chumicro_mqtt.client", "ssd1306", "_o0", "_o47")
    left = {f"lib/{n.replace('.', '/')}.mpy": compiled(n if ours else n + ".py") for n in names}
    board.put(left | {"lib/microdot.mpy.new": b"M"})
    assert mep("flash", "--board", "pico_w").code == 0
    assert board.files() == build | ({} if ours else left)
    assert (board.root / "lib/chumicro_mqtt").exists() != ours


OTHER_RELEASE = {"lib/extra/a.mpy": b"a" * 9000, "lib/b.mpy": b"b", "lib/ssd1306.mpy": b"other"}


def test_the_record_tells_another_releases_files_from_the_owners(mep, plug):
    board = plug(flashed=True)
    edited = {"lib/b.mpy": b"changed by the owner", "lib/c.mpy.new": b"mine"}
    board.put(OTHER_RELEASE | {ownership.RECORD: ownership.record(OTHER_RELEASE)} | edited)
    assert mep("flash", "--board", "pico").code == 0
    assert board.files() == copying.build("pico").files | edited
    assert not (board.root / "lib/extra").exists()


@pytest.mark.parametrize(
    ("release", "cut_at"),
    [
        ("other", b"os.rename('lib/osgp-mep.json.new'"),
        ("other", b"os.rename('lib/extra/a.mpy.new'"),
        ("other", b"open('lib/b.mpy.new'"),
        ("this", b"os.remove('lib/b.mpy'"),
        ("this", b"os.rmdir('lib/extra'"),
        ("this", b"os.rename('lib/osgp-mep.json.new'"),
    ],
)
def test_a_cut_between_two_releases_leaves_nothing_behind(mep, plug, monkeypatch, release, cut_at):
    board, this = plug(flashed=True), copying.build("pico").files
    other = {path: data for path, data in this.items() if path != ownership.RECORD} | OTHER_RELEASE
    other = {ownership.RECORD: ownership.record(other)} | other
    board.put(OWNERS | (other if release == "this" else {}))
    heard = bytearray()
    board.tamper = lambda data: heard.extend(data) or (None if cut_at in heard else data)
    with monkeypatch.context() as patch:
        patch.setattr(
            copying, "build", lambda _: copying.Build(other if release == "other" else this)
        )
        assert mep("flash", "--board", "pico").code == 1

    board.settle(1)
    board.tamper = lambda data: data
    assert mep("flash", "--board", "pico").code == 0
    assert board.files() == this | OWNERS
    assert not (board.root / "lib/extra").exists()


@pytest.mark.parametrize("record", [b"\xff{", b"[]", b'{"version": 2, "files": {"notes.txt": 1}}'])
def test_a_record_that_cannot_be_read_costs_the_owner_nothing(mep, plug, record):
    board = plug(flashed=True)
    board.put(OWNERS | {ownership.RECORD: record, "lib/ssd1306.mpy": b"mine"})
    assert mep("flash", "--board", "pico").code == 0
    assert board.files() == copying.build("pico").files | OWNERS | {"lib/ssd1306.mpy": b"mine"}


def test_the_owners_program_is_kept(mep, plug):
    board = plug(flashed=True)
    board.put({"main.py": b"blink()", "main.py.bak": b"older", "board.py": b"LED = 25"})
    done = mep("flash", "--board", "pico")
    assert "main.py is kept as main.py.bak1" in done.err
    kept = {"main.py.bak1": b"blink()", "main.py.bak": b"older", "board.py": b"LED = 25"}
    assert board.files() == copying.build("pico").files | kept


@pytest.mark.parametrize("after_bytes", [20_000, 50_000])
@pytest.mark.usefixtures("whole_build")
def test_a_flash_that_is_cut_off_runs_nothing_and_can_be_repeated(mep, plug, after_bytes):
    board, build = plug(flashed=True), copying.build("pico").files
    board.put(OWNERS | {"firmware/current": b"old"})
    board.tamper = lambda data: None if board.received > after_bytes else data
    done = mep("flash", "--board", "pico")
    assert (done.code, done.out) == (1, "")
    assert "stopped answering" in done.last
    assert "will not start until" in done.err
    assert not {"main.py", "boot.py"} & set(board.files())

    board.settle(1)
    board.tamper = lambda data: data
    assert mep("flash", "--board", "pico").code == 0
    assert board.files() == build | OWNERS


def test_damage_on_the_way_is_caught(mep, plug):
    board = plug()
    board.tamper = lambda data: data.replace(b"put(b'TQY", b"put(b'TQZ")
    done = mep("flash", "--board", "pico")
    assert done.code == 1
    assert "does not read back as it was written" in done.last
    assert set(board.files()) == {ownership.RECORD, "firmware/current"}


@pytest.mark.usefixtures("whole_build")
def test_too_little_room_changes_nothing(mep, plug):
    board = plug()
    before = {"main.py": b"blink()", "film": bytes(1_200_000)}
    board.put(before)
    done = mep("flash", "--board", "pico")
    assert done.code == 1
    assert "has room for 224 KB" in done.last
    assert board.files() == before


@pytest.mark.parametrize(
    ("kind", "facts", "chosen", "cause"),
    [
        ("pico", {}, "pico_w", "but pico_w is an RP2040 with Wi-Fi: use --board pico, or give"),
        ("pico_w", {}, "pico", "use --board pico_w"),
        ("esp32c3", {}, "dabbler", "use --board esp32c3 or ustepper"),
        ("esp32", {}, "pico", "use --board dabbler or esp32"),
        ("esp32", {"machine": "Module with ESP32-S3"}, "esp32", "for an ESP32S3"),
        ("pico", {"machine": "Raspberry Pi Pico2 with RP2350"}, "pico", "for an RP2350"),
        ("pico2", {"machine": "Pico2 with RP2350-RISCV"}, "pico2", "for ARM: give --image"),
        ("pico2_w", {}, "pico_w", "use --board pico2_w"),
        ("esp32s3", {}, "esp32", "use --board esp32s3"),
        ("pico", {"version": [1, 24, 1]}, "pico", "1.25 or later is needed: give --image"),
        ("pico", {"version": [2, 0, 0], "mpy": 7}, "pico", "cannot load"),
    ],
)
def test_the_wrong_board_is_refused_and_started_again(mep, plug, kind, facts, chosen, cause):
    board = plug(kind, **facts)
    done = mep("flash", "--board", chosen, "--port", board.port)
    assert (done.code, done.err.count("\n"), board.files()) == (2, 1, {})
    assert cause in done.err
    board.settle(1)


def test_no_port_or_several_is_one_line(mep, plug):
    plug("esp32")
    done = mep("flash", "--board", "pico")
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert "no board found" in done.err
    one, other = plug(flashed=True), plug()
    done = mep("flash", "--board", "pico")
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert f"({one.port}, {other.port}): choose one with --port" in done.err
    assert mep("flash", "--board", "pico", "--port", one.port).code == 0
    assert other.received == 0


def test_a_board_is_followed_to_its_new_name(bus):
    bus.append(SimpleNamespace(device="first", vid=0x2E8A, pid=5, serial_number="E66"))
    port = finding.find(None)
    bus[0].device = "second"
    assert port.device() == "second"


def test_a_silent_port(mep, plug):
    plug(running=False)
    done = mep("flash", "--board", "pico", "--timeout", 1)
    assert done.code == 1
    assert "no MicroPython answers" in done.last


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "--board"),
        (("--board", "unix"), "must be one of dabbler, esp32, esp32c3, esp32s3, pico, pico2,"),
        (("--board", "pico", "--port", "missing"), "does not exist"),
        (("--board", "pico", "--port", "."), "not a serial port"),
        (("--board", "pico", "--port", "what://"), "neither a serial device"),
        (("--board", "pico", "--timeout", "0"), "--timeout"),
        (("--board", "pico", "--drive", "."), "together with --image"),
    ],
)
def test_bad_usage(mep, arguments, cause):
    done = mep("flash", *arguments)
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert cause in done.err


WIFI = b'{"meter": {"key": "0123456789abcdef"}, "wifi": {"ssid": "home"}}'
QUIET = b'{"meter": {"key": "0123456789abcdef"}, "console": {"format": "off"}}'


@pytest.mark.parametrize(
    ("config", "says", "code"),
    [
        (None, ["no data: waiting for the meter", '{"power_import_w": 5}'], 0),
        (None, ["mep: config.json does not exist. Run `mep configure`"], 0),
        (None, ["mep: config.json: the file is empty. Run `mep configure`"], 2),
        (None, [f"mep: {NoReply()}. {NoReply.advice}"], 1),
        (None, [f"mep: {KeyRejected()}. {KeyRejected.advice}"], 1),
        (None, ["mep: MemoryError: ; restarting"], 1),
        (None, ["Traceback (most recent call last):", '  File "main.py"', "ImportError: x"], 1),
        (QUIET, ["mep: security: TLS"], 0),
        (WIFI, [READING, "mep: Wi-Fi: 192.168.1.23"], 0),
        (WIFI, [READING, "mep: Wi-Fi: the password is wrong"], 1),
    ],
)
def test_the_report_ends_once_the_outcome_is_clear(mep, plug, config, says, code):
    board = plug("esp32", flashed=True)
    board.put({"config.json": config} if config else {})
    board.says = [*says, "mep: later"]
    done = mep("flash", "--board", "esp32")
    assert (done.code, done.out.splitlines()) == (code, says)


PLAN = ["mep: osgp-mep, started by the console", "mep: restarting for a new plan"]


@pytest.mark.parametrize("kind", ["pico", "esp32"])
def test_the_report_follows_a_restart_and_waits_anew(mep, plug, monkeypatch, kind):
    board = plug(kind, flashed=True)
    board.says = [*PLAN, RESET, PLAN[0], READING]
    monkeypatch.setattr(repl, "time", SimpleNamespace(monotonic=lambda: 40 * board.resets))
    done = mep("flash", "--board", kind, "--timeout", 60)
    assert (done.code, done.out.splitlines()) == (0, [*PLAN, PLAN[0], READING]), done.err
    assert board.resets == 2


def test_a_board_that_keeps_restarting_is_a_failure(mep, plug):
    plug(flashed=True).says = [*PLAN, RESET] * 4
    done = mep("flash", "--board", "pico")
    assert done.code == 1
    assert "keeps restarting" in done.last


def test_a_board_that_says_nothing_is_a_failure(mep, plug):
    plug(flashed=True).says = []
    done = mep("flash", "--board", "pico", "--timeout", 2)
    assert done.code == 1
    assert "no word from the board within 2 s" in done.last
