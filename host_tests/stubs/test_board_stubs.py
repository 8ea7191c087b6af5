"""The firmware's use of `machine`, `network`, `esp32` and `rp2`, against each port's stubs.

`make lint` fetches the stubs and runs this. Only the hardware's modules are taken from them: the
rest of the firmware also runs on CPython, and is checked against that.
"""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
STUBS = ROOT / "build" / "stubs"
MODULES = ("machine.pyi", "network.pyi", "esp32.pyi", "esp32", "rp2", "_mpy_shed")
SETTINGS = """
[mypy]
ignore_missing_imports = True
check_untyped_defs = True
mypy_path = stubs, firmware, {lib}
"""
# The stubs let WLAN.config take any keyword. These are the ones that both ports take in 1.25, by
# ports/esp32/network_wlan.c and extmod/network_cyw43.c.
RADIO_KEYWORDS = {"channel", "hostname", "key", "pm", "security", "ssid", "txpower"}
ESP32_CALL = 'if sys.platform == "esp32":', "reconnects"  # a guard, and what may stand under it
# ports/rp2/rp2_pio.c takes a state machine's number alone, which the stubs do not know.
STUBS_FAULT = 'Missing positional argument "program" in call to "StateMachine"'

MISTAKES = [
    ("mepapp/platform/wifi.py", "radio.isconnected()", "radio.is_connected()", "is_connected"),
    ("mepapp/platform/radio.py", ".PM_POWERSAVE", ".PM_POWER_SAVE", "PM_POWER_SAVE"),
    ("mepapp/platform/radio.py", "txpower=", "tx_power=", "tx_power"),
    ("mepapp/platform/uart.py", "rxbuf=", "rxbuff=", "UART"),
    ("mepapp/platform/watchdog.py", "Pin.PULL_UP", "Pin.PULLUP", "PULLUP"),
    ("mepboot/system.py", "WDT(timeout=", "WDT(time_out=", "time_out"),
    ("mepboot/system.py", "machine.reset_cause()", "machine.reset_reason()", "reset_reason"),
]
ESP32_MISTAKE = "mepapp/platform/radio.py", ".idf_heap_info(", ".heap_info(", "heap_info"


@pytest.fixture(params=["esp32", "rp2"])
def folder(request, tmp_path):
    """A copy of the firmware, beside one port's stubs."""
    port = STUBS / request.param
    assert (port / "machine.pyi").exists(), "run `make lint`, which fetches the stubs"
    (tmp_path / "stubs").mkdir()
    for name in filter(lambda name: (port / name).exists(), MODULES):
        (tmp_path / "stubs" / name).symlink_to(port / name)
    shutil.copytree(ROOT / "firmware", tmp_path / "firmware")
    (tmp_path / "mypy.ini").write_text(SETTINGS.format(lib=ROOT / "lib"))
    return tmp_path


def findings(folder):
    """Those about the firmware. The stubs have faults of their own."""
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "firmware"],
        cwd=folder,
        env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
        capture_output=True,
        text=True,
    )
    assert done.returncode in (0, 1), done.stdout + done.stderr
    assert "source files" in done.stdout, done.stdout + done.stderr
    lines = [line.removeprefix("firmware/") for line in done.stdout.splitlines()]
    found = [line for line in lines if line.startswith("mep") and ": error: " in line]
    found = [line for line in found if STUBS_FAULT not in line]
    for path in (folder / "firmware").rglob("*.py"):
        lines = path.read_text().splitlines()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) == "config":
                where = f"{path.relative_to(folder / 'firmware').as_posix()}:{node.lineno}"
                unknown = {keyword.arg for keyword in node.keywords} - RADIO_KEYWORDS
                if ESP32_CALL[0] in lines[node.lineno - 2]:
                    unknown.discard(ESP32_CALL[1])
                found += [f"{where}: not every port's WLAN.config takes {arg}" for arg in unknown]
    return found


def test_the_firmware_uses_only_what_the_port_has(folder):
    assert findings(folder) == []


def test_mistakes_are_caught(folder):
    mistakes = MISTAKES + [ESP32_MISTAKE] * any((folder / "stubs").glob("esp32*"))
    for name, right, wrong, _ in mistakes:
        path = folder / "firmware" / name
        assert right in path.read_text()
        path.write_text(path.read_text().replace(right, wrong))
    found = findings(folder)
    for name, _, wrong, sign in mistakes:
        assert [line for line in found if line.startswith(name) and sign in line], wrong
