"""The order of pin changes on a board, with a stand-in for `machine`."""

import importlib
import sys
from types import SimpleNamespace

import pytest

import mep
from mep.runtime import Clock
from mepapp.metering import Line
from mepapp.platform import SettingsError
from mepapp.settings import Settings
from mepapp.settings.parts import parts_of
from mepcli.build import dist


@pytest.fixture
def machine(monkeypatch):
    fake = SimpleNamespace(levels={}, history=[], uarts=[])

    class Pin:
        OUT = 1

        def __init__(self, number, mode=None, value=None):
            self.number = number
            self.value(value)

        def value(self, level=None):
            if level is not None and fake.levels.get(self.number) != level:
                fake.levels[self.number] = int(level)
                fake.history.append((Clock().now(), self.number, int(level)))
            return fake.levels.get(self.number)

    class UART:
        def __init__(self, number, tx, rx, **options):
            fake.uarts.append({"id": number, "tx": tx.number, "rx": rx.number, **options})

        def any(self):
            return 0

        def deinit(self):
            pass

    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(Pin=Pin, UART=UART))
    monkeypatch.delitem(sys.modules, "mepapp.platform.uart", raising=False)
    return fake


def line_on(board):
    uart = importlib.import_module("mepapp.platform.uart")
    port = uart.BoardPort(SimpleNamespace(**dist.facts(board)), 9600)
    parts = parts_of(Settings({}, {"meter.key": "k" * 16}), None, None)
    return Line(parts["line"], port, port.clock)


async def test_dabblers_module_is_powered_and_then_enabled(machine):
    line = line_on("dabbler")
    machine.history.clear()
    await line.start()
    assert [event for event in machine.history if event[1] != 17] == [(0, 32, 1), (1000, 5, 0)]
    assert Clock().now() == 2000
    assert machine.uarts[-1] == {
        "id": 2, "tx": 17, "rx": 16, "baudrate": 9600, "txbuf": 512, "rxbuf": 512
    }  # fmt: skip


def test_each_stage_lets_the_transceiver_and_then_enable_settle_before_it_asks(home):
    events = []
    for name in ("power_transceiver", "enable", "write"):

        def noted(now, value, name=name, real=getattr(home.line, name)):  # noqa: B008
            events.append((name, now, value))
            real(now, value)

        setattr(home.line, name, noted)
    home.until_it_reads()
    since = {}
    for name, now, value in events:
        if name == "write":
            assert now - since["enable"] > 0.999 < since["enable"] - since["power_transceiver"]
        elif value:
            since.setdefault(name, now)
        else:
            since.pop(name, None)
    assert len(since) == 2


async def test_an_unpowered_transceiver_has_no_high_input(machine):
    line = line_on("pico")
    await line.start()
    line.port.power(False)
    assert machine.levels == {0: 0, 2: 0, 3: 0}


async def test_a_board_without_a_power_pin_keeps_enable_off_and_tx_idle(machine):
    line = line_on("ustepper")
    await line.start()
    line.port.power(False)
    assert machine.levels == {5: 1, 7: 1}


async def test_a_uart_that_is_off_is_not_touched(machine):
    port = line_on("pico").port
    port.power(False)
    port._any = lambda: pytest.fail("polled")
    assert await port.read(0) == b""
    with pytest.raises(mep.PortError):
        port.write(b"request")


@pytest.mark.parametrize(
    ("board", "given", "complaint"),
    [
        ("esp32c3", {"p1.uart": 0, "p1.tx": 3}, "none is"),
        ("pico", {"p1.uart": 2, "p1.tx": 4}, "only UART 1"),
        ("pico", {"p1.uart": 1, "p1.tx": 4, "inputs.pulses": [21]}, "takes GPIO 21"),
        ("pico_w", {"screen.button": 25}, "does not offer"),
        ("esp32", {"inputs.alarms": [25]}, "the meter's port"),
    ],
)
def test_pins_and_uarts_that_a_board_cannot_spare(board, given, complaint):
    settings = Settings({}, {"meter.key": "k" * 16, **given})
    with pytest.raises(SettingsError, match=complaint):
        settings.check_for(SimpleNamespace(**dist.facts(board)))
