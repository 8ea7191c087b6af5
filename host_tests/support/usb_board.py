"""A stand-in for a board on USB: MicroPython's unix port, with its real raw REPL, behind a pty.

It does not run the firmware. After a reset it prints `says`, if it has a main.py. At a
RESET among those lines, it resets.
"""

import contextlib
import fcntl
import itertools
import json
import os
import select
import struct
import subprocess
import termios
import threading
import time
import tty

from . import micropython

READING = "12:00:00  import   512 W  230.1 V  in 1234.567 kWh"
RESET = object()
KINDS = {
    "pico": ("Raspberry Pi Pico with RP2040", False, 352),
    "pico_w": ("Raspberry Pi Pico W with RP2040", True, 212),
    "pico2": ("Raspberry Pi Pico2 with RP2350", False, 768),
    "pico2_w": ("Raspberry Pi Pico 2 W with RP2350", True, 640),
    "esp32s3": ("Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3", True, 512),
    "esp32": ("Generic ESP32 module with ESP32", True, 512),
    "esp32c3": ("ESP32C3 module with ESP32C3", True, 512),
}


class UsbBoard:
    """As with a Pico, `port` vanishes at a reset and comes back, unless `bridged`."""

    def __init__(self, folder, kind="pico", running=True, **facts):
        machine, wifi, blocks = KINDS[kind]
        self.facts = {"machine": machine, "wifi": wifi, "blocks": blocks}
        self.facts |= {"version": [1, 25, 0], "mpy": 0x1306, **facts}
        self.bridged = kind == "esp32"
        self.root = folder / "flash"
        self.root.mkdir(parents=True)
        self.port = str(folder / "port")
        self.running = running  # whether it has MicroPython
        self.says = ["mep: osgp-mep 0.1.0, started by the console", READING]
        self.resets = 0
        self.received = 0
        self.tamper = lambda data: data  # with what arrives. None is a power cut.
        self.on_bootloader = lambda: None
        self._left = folder / "left"
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._plug()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        self._unplug()

    def put(self, files):
        for name, data in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_bytes(data)

    def files(self):
        paths = [path for path in self.root.rglob("*") if path.is_file()]
        return {path.relative_to(self.root).as_posix(): path.read_bytes() for path in paths}

    def settle(self, resets):
        """Wait until it has been reset that often, and is back."""
        deadline = time.monotonic() + 10
        while self.resets < resets and time.monotonic() < deadline:
            time.sleep(0.02)
        assert self.resets == resets

    def _plug(self, watched=False):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self._watch(watched)
        os.symlink(os.ttyname(self._theirs), self.port)

    def _unplug(self):
        os.unlink(self.port)
        os.close(self._ours)
        os.close(self._theirs)

    def _serve(self):
        ending = None
        while not self._done.is_set():
            if not self.running:
                if select.select([self._ours], [], [], 0.02)[0]:
                    os.read(self._ours, 4096)
                continue
            ending = self._run(raw=ending == "soft")
            if ending == "soft":
                os.write(self._ours, b"MPY: soft reboot\r\n")
            elif ending:
                self._restart(ending)

    def _restart(self, how, said=0):
        speaks = how == "reset" and (self.root / "main.py").exists()
        if not self.bridged:
            self._unplug()
            self._done.wait(0.02)
            if how == "bootloader":
                self.on_bootloader()
            self._plug(watched=speaks)
        self.resets += 1
        if speaks and (self.bridged or self._opened()):
            noise = b"\xff\xfeets Jul 29 2019\r\nrst:0xc (SW_CPU_RESET)\r\n" * self.bridged
            lines = list(itertools.takewhile(lambda line: line is not RESET, self.says[said:]))
            os.write(self._ours, noise + "".join(f"{line}\r\n" for line in lines).encode())
            if RESET in self.says[said:] and self._heard():
                self._restart(how, said + len(lines) + 1)

    def _watch(self, on):
        """In packet mode, a read of our end begins with what the other end has done."""
        fcntl.ioctl(self._ours, termios.TIOCPKT, struct.pack("i", on))

    def _opened(self):
        """A Pico holds its output until the port is opened, which pyserial ends with a flush."""
        while not self._done.is_set():
            ready = select.select([self._ours], [], [], 0.02)[0]
            if ready and os.read(self._ours, 1)[0] & termios.TIOCPKT_FLUSHREAD:
                self._watch(False)
                return True
        return False

    def _heard(self, within_s=60):
        """Wait until all that we said has been read."""
        deadline = time.monotonic() + within_s
        while not self._done.wait(0.01) and time.monotonic() < deadline:
            if not select.select([self._theirs], [], [], 0)[0]:
                return True
        return False

    def _run(self, raw):
        script = micropython.DEVICE / "pretend_board.py"
        with subprocess.Popen(
            micropython.command("-i", script, json.dumps(self.facts)),
            cwd=self.root,
            env={**os.environ, "MICROPYPATH": ".frozen", "HOME": str(self.root.parent)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
        ) as process:
            try:
                return self._relay(process, raw)
            finally:
                process.kill()

    def _relay(self, process, raw):
        banner = b""
        while not banner.endswith(b">>> "):  # which a board that runs main.py does not show
            banner += (byte := process.stdout.read(1))
            assert byte, banner
        process.stdin.write(b"\x01" * raw)
        while not self._done.is_set():
            ready = select.select([self._ours, process.stdout], [], [], 0.02)[0]
            if process.stdout in ready:
                if not (data := process.stdout.read(4096)):
                    how = self._left.read_text() if self._left.exists() else "soft"
                    self._left.unlink(missing_ok=True)
                    if how != "soft":
                        self._heard(within_s=1)  # the command's acknowledgement
                    return how
                os.write(self._ours, data)
            if self._ours in ready:
                data = os.read(self._ours, 4096)
                self.received += len(data)
                if (data := self.tamper(data)) is None:
                    return "power"
                with contextlib.suppress(BrokenPipeError):
                    process.stdin.write(data)
        return None
