"""`mep configure`."""

import io
import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.usb_board import READING

KEY = "12345678901234567890"
STORED = {
    "version": 1,
    "meter": {"key": KEY, "refresh_s": 3},
    "wifi": {"ssid": "home", "password": " wifi secret "},
    "web": {"password": "owner secret"},
    "mqtt": {"url": "mqtt://me:url-secret@broker"},
}


@pytest.fixture
def configure(mep, monkeypatch):
    def run(*arguments, answers=()):
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in answers)))
        done = mep("configure", *arguments)
        assert KEY[:16] not in done.out + done.err
        assert "secret" not in done.out + done.err
        return done

    return run


@pytest.fixture
def board(plug):
    board = plug("pico_w", flashed=True)
    board.put({"config.json": json.dumps(STORED).encode()})
    board.says += ["mep: Wi-Fi: 192.168.1.23"]
    return board


def config(board):
    return json.loads(board.files()["config.json"])


def test_a_pico_is_asked_nothing_about_networks(configure, plug):
    board = plug(flashed=True)
    before = board.files()
    done = configure(answers=[KEY, "", ""])
    assert (done.code, done.out.splitlines()[-1]) == (0, READING)
    assert "Wi-Fi" not in done.err
    assert config(board) == {"version": 1, "meter": {"key": KEY}}
    assert set(board.files()) == {*before, "config.json"}


def test_each_bad_answer_is_asked_again_with_its_cause(configure, board):
    (board.root / "config.json").unlink()
    answers = ["", "a secret", KEY, "home", "12345678", "secret", "owner secret", "http://broker"]
    answers += ["broker", "me", "mqtt secret", "70000", "2001", "lcd", "SSD1306", ""]
    answers += ["0", "7", "7", "", "6", "json"]
    done = configure(answers=answers)
    assert done.code == 0
    for cause in (
        "meter.key is needed",
        "this one has 8 characters",
        "web.password must be 8 to 64",
        "mqtt.url must be like",
        "p1.port must be a whole number",
        "screen.type must be one of",
        "GPIO 0, which the meter's port uses",
        "GPIO 7 is in both",
        "screen.data is needed",
    ):
        assert cause in done.err
    assert config(board) == {
        "version": 1,
        "meter": {"key": KEY},
        "wifi": {"ssid": "home", "password": "12345678"},
        "web": {"password": "owner secret"},
        "mqtt": {"url": "mqtt://broker", "user": "me", "password": "mqtt secret"},
        "p1": {"port": 2001},
        "screen": {"type": "SSD1306", "clock": 7, "data": 6},
        "console": {"format": "json"},
    }


def test_enter_keeps_everything(configure, board):
    done = configure(answers=[""] * 10)
    assert (done.code, config(board)) == (0, STORED)
    assert "Wi-Fi network [home]" in done.err
    assert "Wi-Fi password [stored]" in done.err


def test_a_password_does_not_follow_to_another_network(configure, board):
    assert "Wi-Fi password [none]" in configure(answers=["", "cafe", *[""] * 8]).err
    assert config(board)["wifi"] == {"ssid": "cafe"}


def test_leaving_wifi_drops_what_needs_it(configure, board):
    assert configure(answers=["", "-", "", ""]).code == 0
    assert set(config(board)) == {"version", "meter", "web"}


def test_the_end_of_input_changes_nothing(configure, board):
    before = board.files()
    done = configure(answers=["", "cafe"])
    assert (done.code, board.files()) == (2, before)
    assert "nothing was changed" in done.last
    board.settle(1)


def test_on_a_terminal_secrets_have_no_echo_and_ctrl_c_changes_nothing(board):
    before = board.files()
    ours, theirs = os.openpty()
    command = ["setsid", "--ctty", "--wait", sys.executable, "-m", "mepcli", "configure"]
    shown = b""
    with subprocess.Popen(
        [*command, "--port", board.port],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        # Tests that run as a background job would pass on their deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            for prompt, answer in (
                (b"utility [stored]: ", f"{KEY}\n"),
                (b"network [home]: ", "cafe\n"),
                (b"password [none]: ", "wifi secret\n"),
                (b"page [stored]: ", "\x03"),
            ):
                while not shown.endswith(prompt):
                    assert select.select([ours], [], [], 30)[0], shown
                    shown += os.read(ours, 4096)
                time.sleep(0.2)  # a signal just ahead of a read does not interrupt it
                os.write(ours, answer.encode())
            assert process.wait(30) == 130
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
    assert b"cafe" in shown
    assert KEY.encode() not in shown
    assert b"wifi secret" not in shown
    assert board.files() == before
    board.settle(1)


def test_set_changes_adds_and_removes(configure, board):
    changes = ["mqtt.url=", "Inputs.Pulses=[4, 5]", "meter.register=true", "web.password=a=secret"]
    changes += [f"meter.key={KEY[::-1]}"]
    assert configure(*[f"--set={change}" for change in changes]).code == 0
    assert config(board) == {
        "version": 1,
        "meter": {"key": KEY[::-1], "refresh_s": 3, "register": True},
        "wifi": STORED["wifi"],
        "web": {"password": "a=secret"},
        "inputs": {"pulses": [4, 5]},
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32-be"])
def test_a_file_replaces_the_settings(configure, board, encoding):
    Path("mine.json").write_text('{"wifi":\r\n{"ssid": "blåbær"}}', encoding=encoding)
    assert configure("--config", "mine.json", "--set", f"meter.key={KEY}").code == 0
    assert config(board) == {"version": 1, "meter": {"key": KEY}, "wifi": {"ssid": "blåbær"}}


@pytest.mark.parametrize(
    "broken", [b"", b'{"meter": {"key": "a secret', b"\xff\xfe\xfd", b" " * 20_000], ids=len
)
def test_a_broken_file_is_named_and_kept(configure, board, broken):
    board.put({"config.json": broken})
    done = configure("--set", f"meter.key={KEY}")
    assert done.code == 0
    assert "config.json is broken: " in done.err
    assert board.files()["config.json.bad"] == broken
    assert config(board) == {"version": 1, "meter": {"key": KEY}}


def test_the_sound_part_of_a_broken_file_gives_the_defaults(configure, board):
    board.put({"config.json": json.dumps(STORED | {"p1": {"tx": 1}}).encode()})
    done = configure(answers=[""] * 10)
    assert "leaving out p1.tx" in done.err
    assert config(board) == STORED
    assert "config.json.bad" in board.files()


def test_a_file_with_comments_is_kept(configure, board):
    commented = b"# mine\n" + json.dumps(STORED).encode()
    board.put({"config.json": commented})
    done = configure("--set", "supply.fuse_a=12,5", "--set", "screen.flip=true")
    assert "kept as config.json.commented" in done.err
    assert "warning: screen.flip has no effect" in done.err
    assert board.files()["config.json.commented"] == commented
    assert config(board)["supply"] == {"fuse_a": "12.5"}


def test_a_cut_leaves_the_old_file(configure, board):
    board.tamper = lambda data: None if b"out.close()" in data else data
    assert configure("--set", "console.format=json").code == 1
    assert config(board) == STORED


def test_what_the_board_cannot_do_is_refused(configure, plug):
    board = plug(flashed=True)
    done = configure("--set", f"meter.key={KEY}", "--set", "wifi.ssid=home")
    assert (done.code, done.last) == (2, "mep: wifi.ssid is set, but this board has no Wi-Fi")
    assert "config.json" not in board.files()


def test_a_board_without_the_firmware(configure, plug):
    plug()
    done = configure()
    assert done.code == 1
    assert "run `mep flash` first" in done.last


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--set", KEY), "NAME=VALUE"),
        (("--set", "wifi.sid=home"), "did you mean wifi.ssid"),
        (("--set", "meter.key=a secret"), "meter.key is not usable"),
        (("--set", "meter.baud=[" + "[" * 5000), "meter.baud must be one of"),
        (("--set", "wifi.ssid=\udcff"), "not Unicode"),
        (("--set", "prices.import=[2,35]"), "prices.import: the comma in 2,35"),
        (("--config", "missing.json"), "does not exist"),
        (("--config", "bad.json"), "bad.json: line 1"),
    ],
    ids=range(8),
)
def test_bad_usage_does_not_disturb_the_board(configure, board, arguments, cause):
    Path("bad.json").write_text('{"meter": {"key": a secret}}')
    done = configure(*arguments)
    assert (done.code, done.err.count("\n"), board.received) == (2, 1, 0)
    assert cause in done.err


def test_settings_that_do_not_fit_are_saved_with_a_warning(configure, board):
    screen = ["screen.type=ssd1306", "screen.clock=11", "screen.data=10"]
    assert "warning" not in configure(*(f"--set={each}" for each in screen)).err
    done = configure("--set", "mqtt.url=mqtts://broker", "--set", "meter.register=true")
    assert (done.code, config(board)["meter"]["register"]) == (0, True)
    assert "warning: This board has too little memory" in done.err
    assert "Turn off mqtt.url" in done.err
