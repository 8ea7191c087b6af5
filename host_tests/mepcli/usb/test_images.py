"""`mep flash --image`, with a folder for the UF2 drive and a script for esptool."""

import itertools
import json
import shutil
import struct
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from mepcli.usb import copying, finding

OWNERS = {"config.json": b'{"meter": {"key": "0123456789abcdef"}}', "state/uplink.json": b"17"}
BANNER = b"3.4.0; MicroPython v1.26.1 on 2025-09-11"
ESPTOOL = """#!{python}
import json, pathlib, sys
here = pathlib.Path(__file__).parent
with open(here / "calls", "a") as calls:
    print(json.dumps(sys.argv[1:]), file=calls)
if (here / "broken").exists():
    sys.exit("Connecting...\\nA fatal error occurred: Failed to connect to ESP32.\\nSee the manual")
if "read-flash" in sys.argv:
    pathlib.Path(sys.argv[-1]).write_bytes((here / "blocks").read_bytes())
"""


def uf2(program=BANNER, family=0xE48BFF56):
    program = bytes(240) + program  # so that it straddles two blocks
    parts = [program[at : at + 256] for at in range(0, len(program), 256)]
    return b"".join(
        struct.pack(
            "<8I476sI",
            *(0x0A324655, 0x9E5D5157, 0x2000, 0x10000000 + 256 * number, 256, number, len(parts)),
            *(family, part, 0x0AB16F30),
        )
        for number, part in enumerate(parts)
    )


def rp2350(program=BANNER, family=0xE48BFF59):
    """As picotool writes it: first comes a block of the absolute family, which says 0 of 2."""
    head = (0x0A324655, 0x9E5D5157, 0xA000, 0x10FFFF00, 256, 0, 2, 0xE48BFF57)
    return struct.pack("<8I476sI", *head, b"\xef" * 256, 0x0AB16F30) + uf2(program, family)


def application(chip=0):
    program = BANNER + bytes(70_000)
    return struct.pack("<BB10xH10xII", 0xE9, 1, chip, 0, len(program)) + program + bytes(48)


def esp(chip=0, vfs=None):
    table = struct.pack("<2sBBII16sI", b"\xaa\x50", 0, 0, 0x10000, 0x1F0000, b"factory", 0)
    if vfs:
        table += struct.pack("<2sBBII16sI", b"\xaa\x50", 1, 0x81, vfs, 0x1000, b"vfs", 0)
    start = 0 if chip else 0x1000
    loader = application(chip)[:24].ljust(0x8000 - start, b"\xff")
    return loader + table.ljust(0x8000, b"\xff") + application(chip)


def image(data):
    Path("image").write_bytes(data)
    return "image"


def mount(folder, name="RPI-RP2"):
    folder.mkdir(parents=True)
    (folder / "INFO_UF2.TXT").write_text(f"UF2 Bootloader v3.0\nBoard-ID: {name}\n")
    return folder / "micropython.uf2"


def once(condition, action):
    def watch():
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            if condition():
                return action()
            time.sleep(0.01)
        return None

    thread = threading.Thread(target=watch)
    thread.start()
    return thread


@pytest.fixture
def tools(tmp_path, monkeypatch):
    folder = tmp_path / "bin"
    folder.mkdir()
    (folder / "esptool").write_text(ESPTOOL.format(python=sys.executable))
    (folder / "esptool").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(folder / "python"))
    return folder


def calls(tools):
    path = tools / "calls"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def test_a_new_pico_in_its_bootloader(mep, plug, tmp_path):
    written = mount(tmp_path / "media" / "RPI-RP2")
    other = plug()
    boards = []
    waiting = once(written.exists, lambda: boards.append(plug(version=[1, 26, 1])))
    done = mep("flash", "--board", "pico", "--image", image(uf2()))
    waiting.join()
    assert done.code == 0, done.err
    assert written.read_bytes() == uf2()
    assert boards[0].files() == copying.build("pico").files
    assert other.received == 0


@pytest.mark.parametrize("data", [rp2350(), uf2(family=0xE48BFF59)], ids=["picotool", "plain"])
def test_a_pico_2_goes_from_risc_v_to_arm_by_its_own_drive(mep, plug, tmp_path, data):
    other = mount(tmp_path / "media" / "RPI-RP2")
    board = plug("pico2", machine="Raspberry Pi Pico2 with RP2350-RISCV", version=[1, 26, 1])

    def bootloader():
        once(mount(tmp_path / "media" / "RP2350", "RP2350").exists, bool).join()
        board.facts["machine"] = "Raspberry Pi Pico2 with RP2350"

    board.on_bootloader = bootloader
    done = mep("flash", "--board", "pico2", "--image", image(data))
    assert done.code == 0, done.err
    assert (tmp_path / "media/RP2350/micropython.uf2").read_bytes() == data
    assert not other.exists()


def test_a_pico_w_with_the_wrong_image_keeps_its_settings(mep, plug, tmp_path):
    board = plug(version=[1, 22, 0])
    board.put(OWNERS)

    def bootloader():
        once(mount(tmp_path / "drive").exists, bool).join()
        for path in board.root.iterdir():  # the new image has its files elsewhere
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        board.facts |= {"wifi": True, "version": [1, 26, 1]}

    board.on_bootloader = bootloader
    data = uf2(BANNER + b"CYW43")
    done = mep("flash", "--board", "pico_w", "--image", image(data), "--drive", "drive")
    assert done.code == 0, done.err
    assert (tmp_path / "drive/micropython.uf2").read_bytes() == data
    assert board.files() == copying.build("pico_w").files | OWNERS
    assert not list(tmp_path.glob("osgp-mep-*"))


def test_an_image_that_the_board_has_is_not_written(mep, plug):
    board = plug(flashed=True, version=[1, 26, 1])
    done = mep("flash", "--board", "pico", "--image", image(uf2()))
    assert (done.code, board.resets) == (0, 1)
    assert "has MicroPython 1.26.1 already" in done.err


def test_a_drive_that_never_appears(mep, plug, monkeypatch):
    seconds = itertools.count()
    monkeypatch.setattr(finding, "time", SimpleNamespace(monotonic=seconds.__next__, sleep=bool))
    plug(version=[1, 22, 0])
    done = mep("flash", "--board", "pico", "--image", image(uf2()))
    assert done.code == 1
    assert "RPI-RP2 did not appear" in done.last


def test_two_drives(mep, tmp_path):
    files = [mount(tmp_path / "media" / name) for name in ("one", "other")]
    done = mep("flash", "--board", "pico", "--image", image(uf2()))
    assert (done.code, [file.exists() for file in files]) == (1, [False, False])
    assert "choose one with --drive" in done.last


LITTLEFS, FOREIGN = bytes(8) + b"littlefs", b"spiffs"


@pytest.mark.parametrize(
    ("kind", "data", "running", "blocks", "files_at", "words"),
    [
        ("esp32", esp(), True, LITTLEFS, "0x200000", ["0x1000"]),
        ("esp32", esp(), False, LITTLEFS, "0x200000", ["0x1000"]),  # it hangs, and has settings
        ("esp32", esp(vfs=0x310000), True, FOREIGN, "0x310000", ["--erase-all", "0x1000"]),
        ("esp32c3", esp(5), False, FOREIGN, "0x200000", ["--erase-all", "0x0"]),
        ("esp32s3", esp(9), False, FOREIGN, "0x200000", ["--erase-all", "0x0"]),
    ],
    ids=["upgrade", "hung", "moved", "new", "s3"],
)
def test_an_esp32_is_erased_only_without_files_to_lose(
    mep, plug, tools, kind, data, running, blocks, files_at, words
):
    board = plug(kind, running=running, version=[1, 22, 0])
    board.bridged = True
    owners = OWNERS if running or blocks == LITTLEFS else {}
    board.put(owners)
    (tools / "blocks").write_bytes(blocks)

    def written():
        for path in board.root.iterdir() if blocks == FOREIGN else ():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        board.facts["version"], board.running = [1, 26, 1], True

    waiting = once(lambda: len(calls(tools)) == 2, written)
    done = mep("flash", "--board", kind, "--image", image(data), "--timeout", 6)
    waiting.join()
    assert done.code == 0, done.err
    options = ["--chip", kind, "--port", board.port, "--baud", "460800"]
    read, write = calls(tools)
    assert read[:-1] == [*options, "read-flash", files_at, "0x2000"]
    assert write == [*options, "write-flash", *words, str(Path("image").resolve())]
    assert board.files() == copying.build(kind).files | owners
    assert "esptool" not in sys.modules


def test_when_esptool_fails_the_settings_are_safe(mep, plug, tools, tmp_path):
    plug("esp32").put(OWNERS)
    (tools / "broken").touch()
    done = mep("flash", "--board", "esp32", "--image", image(esp()))
    assert done.code == 1
    assert "esptool failed: A fatal error occurred: Failed to connect" in done.last
    (safe,) = tmp_path.glob("osgp-mep-*")
    assert str(safe) in done.err
    assert safe.stat().st_mode & 0o077 == 0
    assert {name: (safe / name).read_bytes() for name in OWNERS} == OWNERS


def test_no_image_makes_up_for_another_chip(mep, plug, tools):
    plug("esp32c3")
    done = mep("flash", "--board", "esp32", "--image", image(esp()))
    assert (done.code, calls(tools)) == (2, [])
    assert "for an ESP32C3" in done.last


def test_without_esptool(mep, tools, monkeypatch):
    (tools / "esptool").unlink()
    monkeypatch.setenv("PATH", str(tools))
    done = mep("flash", "--board", "esp32", "--image", image(esp()))
    assert done.code == 2
    assert "pip install esptool" in done.last


BAD_IMAGES = [
    ("pico", None, "cannot be read"),
    ("pico", b"", "takes a .uf2 file"),
    ("pico", esp(), "takes a .uf2 file"),
    ("pico", uf2()[:512], "cut short"),
    ("pico", uf2()[:20], "cut short"),
    ("pico", uf2(family=0x68ED2B88), "another chip"),
    ("pico", rp2350(), "for an RP2350"),
    ("pico2", uf2(), "but pico2 is an RP2350"),
    ("pico2", rp2350(family=0xE48BFF5A), "needs the image for ARM"),
    ("pico2", rp2350()[:512], "cut short"),
    ("pico2", rp2350()[:-512], "cut short"),
    ("pico2_w", rp2350(), "but pico2_w is an RP2350 with Wi-Fi"),
    ("pico", uf2(b"CircuitPython 9.2"), "is not MicroPython"),
    ("pico", uf2(b"MicroPython v1.24.1"), "1.25 or later"),
    ("pico", uf2(BANNER + b"CYW43"), "but pico is an RP2040 without Wi-Fi"),
    ("pico_w", uf2(), "but pico_w is an RP2040 with Wi-Fi"),
    ("esp32", uf2(), "takes a .bin file"),
    ("esp32", esp(5), "for an ESP32C3"),
    ("ustepper", esp(), "but ustepper is an ESP32C3"),
    ("esp32", esp(9), "for an ESP32S3"),
    ("esp32s3", esp(), "but esp32s3 is an ESP32S3"),
    ("esp32", esp(13), "another chip"),
    ("esp32", esp()[:-100], "cut short"),
    ("esp32", application(), "has no bootloader"),
]


@pytest.mark.parametrize(("kind", "data", "cause"), BAD_IMAGES, ids=[i[2] for i in BAD_IMAGES])
def test_a_wrong_image_is_not_written(mep, tools, tmp_path, kind, data, cause):
    written = mount(tmp_path / "media" / "RPI-RP2")
    done = mep("flash", "--board", kind, "--image", "none" if data is None else image(data))
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert cause in done.err
    assert not written.exists()
    assert not calls(tools)
