import asyncio
import json
import re
import socket
import subprocess
import sys
from decimal import Decimal
from itertools import pairwise
from types import SimpleNamespace

import pytest
from dsmr_parser import telegram_specifications
from dsmr_parser.parsers import TelegramParser

import mepsim
from mepapp.outputs.p1.tariffs import Split
from mepapp.outputs.p1.telegram import DIALECTS, Telegrams
from mepapp.platform import sockets
from mepapp.settings.parts import MOST_P1_CLIENTS
from mepsim import serve
from support import micropython
from support.rig import KEY, Rig, free_port, now, until

SPECIFICATIONS = {"dsmr5": telegram_specifications.V5, "mx381": telegram_specifications.V2_2}
FORMS = {
    "dsmr5": {"8": r"\d{6}\.\d{3}\*kWh", "1.7": r"\d\d\.\d{3}\*kW", "2.7": r"\d\d\.\d{3}\*kW"},
    "mx381": {"8": r"\d{6}\.\d\d\*kWh", "1.7": r"\d{3}\.\d{3}\*kW", "2.7": r"\d{3}\.\d{3}\*kW"},
}


def parse(data, dialect="dsmr5"):
    return TelegramParser(SPECIFICATIONS[dialect]).parse(data.decode(), throw_ex=True)


async def build(profile="gen3.7", dialect="dsmr5", message="", **changes):
    values = (await Rig(profile).meter.read()).raw | changes
    obis = Rig().app(p1__port=2001).parts["p1"]["obis"]
    telegrams = Telegrams(DIALECTS[dialect], obis)
    return b"".join(telegrams.build([values], {"zone": [60, 60]}, values["time"], message)), values


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_dsmr_parser_reads_the_right_values(profile, dialect):
    data, values = await build(profile, dialect, "Hi")
    telegram = parse(data, dialect)
    used = telegram.ELECTRICITY_USED_TARIFF_1.value + telegram.ELECTRICITY_USED_TARIFF_2.value
    by_tariff = sum(values.get(f"energy_import_t{n}_wh", 0) for n in range(1, 9))
    assert 0 <= by_tariff - 1000 * used <= (0 if dialect == "dsmr5" else 18)
    assert telegram.CURRENT_ELECTRICITY_DELIVERY.value * 1000 == values["power_export_w"]
    assert bytes.fromhex(telegram.EQUIPMENT_IDENTIFIER.value).decode() == values["meter_serial"]
    assert telegram.TEXT_MESSAGE.value == "4869"
    forms = FORMS[dialect]
    assert len(re.findall(rf"1-0:[12]\.8\.[12]\({forms['8']}\)\r\n", data.decode())) == 4
    for code in ("1.7", "2.7"):
        assert re.search(rf"1-0:{code}\.0\({forms[code]}\)\r\n", data.decode())
    if dialect == "mx381":
        assert data.endswith(b"\r\n!\r\n")
        return
    assert telegram.P1_MESSAGE_TIMESTAMP.value.timestamp() == values["time"]
    volts = telegram.INSTANTANEOUS_VOLTAGE_L1.value
    assert abs(volts - Decimal(values["voltage_l1_v"]) / 1000) <= Decimal("0.05")
    assert re.search(rb"32\.7\.0\(\d{3}\.\d\*V\).*31\.7\.0\(\d{3}\*A\)", data, re.S)
    assert (b"52.7.0" in data) == (profile != "single-phase")


async def test_hostile_text_and_large_values():
    hostile = ")\r\n!0000\r\n/é" * 200
    data, _ = await build(message=hostile, meter_serial=hostile, power_import_w=250_000)
    assert (len(data) < 1500, data.count(b"!"), data.count(b"/")) == (True, 1, 1)
    assert parse(data).CURRENT_ELECTRICITY_USAGE.value == 250


def test_the_two_tariffs_are_the_meters_own_registers():
    split, meter = Split("import"), {}
    total = {"energy_import_wh": 1010}
    tariffs = [{f"energy_import_t{n}_wh": wh} for n, wh in enumerate((500, 300, 200), 1)]
    assert split.registers([total, *tariffs], meter) == [500, 500]
    assert split.registers([total, *tariffs[:2]], meter) is None
    assert split.registers([total], meter) is None
    assert split.registers([total], {}) == [1010, 0]  # another meter, which has no tariffs
    assert split.registers([], {}) is None


@pytest.mark.parametrize(
    ("dialect", "baud", "period"), [("dsmr5", 115_200, 1), ("mx381", 9600, 10)]
)
async def test_the_uart_follows_the_request_line_and_stops_without_data(
    dialect, baud, period, monkeypatch
):
    sent, line = [], SimpleNamespace(high=0)

    class UART:
        INV_TX = 1

        def __init__(self, number, **options):
            assert (number, options["baudrate"], options["invert"]) == (1, baud, 1)

        def txdone(self):
            return True

        def write(self, data):
            if data.startswith(b"/"):
                sent.append(now())

    class Pin:
        IN = PULL_DOWN = 0

        def __init__(self, *_):
            self.value = lambda: line.high

    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(UART=UART, Pin=Pin))
    rig = Rig()
    app = rig.app(p1__uart=1, p1__tx=4, p1__request=6, p1__dialect=dialect)
    app.parts["p1"]["rx"] = 21  # which only a board names
    async with app:
        await asyncio.sleep(23)
        assert not sent
        line.high = 1
        await until(lambda: sent, 0.3)
        await asyncio.sleep(40)
        rig.faults.silent = True
        silenced = now()
        await asyncio.sleep(60)
        assert (app.notes["p1"], app.supervisor.last_error) == ("no data", None)
    assert {round(b - a, 2) for a, b in pairwise(sent)} == {period}
    assert sent[-1] < silenced + 15


@pytest.mark.real_time
@pytest.mark.parametrize(
    "runtime", ["cpython", pytest.param("micropython", marks=micropython.needs_micropython)]
)
async def test_telegrams_over_tcp_to_a_bounded_number_of_clients(runtime, real_build, tmp_path):
    port, sim = free_port(), mepsim.Meter()
    command = [sys.executable, "-m", "mepcli", "run", "--state", tmp_path / "state"]
    if runtime == "micropython":
        command = micropython.command(real_build / "main.py", heap="448K")
    async with serve.on_pty(mepsim.Line(sim)) as device:
        config = {"meter": {"key": KEY.decode(), "port": device}, "p1": {"port": port}}
        (tmp_path / "config.json").write_text(json.dumps(config))
        process = await asyncio.create_subprocess_exec(
            *command,
            env=micropython.environment(real_build / "lib"),
            cwd=tmp_path,
            stdout=asyncio.subprocess.PIPE,
        )
        try:
            assert b"kWh" in await process.stdout.readline()
            for _ in range(2):  # clients that leave make room for others
                clients = []
                for _ in range(MOST_P1_CLIENTS):
                    clients.append(await asyncio.open_connection("127.0.0.1", port))
                for reader, _ in clients:
                    telegram = parse(await reader.readuntil(b"!") + await reader.readline())
                    assert telegram.ELECTRICITY_USED_TARIFF_1.value > 0
                clients.append(await asyncio.open_connection("127.0.0.1", port))
                assert await clients[-1][0].read() == b""
                for _, writer in clients:
                    writer.close()
                await asyncio.sleep(1)
        finally:
            process.kill()
            await process.wait()


async def test_a_uart_on_a_pc_is_explained():
    async with Rig().app(p1__uart=1, p1__tx=4) as app:
        await until(lambda: app.supervisor.last_error, 1)
    assert app.supervisor.last_error == "p1: p1.uart needs a board: on a PC use p1.port"


async def test_a_listener_that_fails_is_started_again(monkeypatch):
    def no_memory(*_, **__):
        monkeypatch.undo()
        raise MemoryError

    port = free_port()
    async with Rig().app(p1__port=port) as app:
        await until(lambda: app.notes.get("p1") == "sending", 20)
        monkeypatch.setattr(sockets, "Connection", no_memory)
        with socket.create_connection(("127.0.0.1", port)):
            await until(lambda: app.supervisor.restarts == {"p1": 1}, 5)
        await asyncio.sleep(2)
        with socket.create_connection(("127.0.0.1", port), 10) as client:
            await asyncio.sleep(2)
            assert client.recv(5) == b"/OSG5"


SUB_METERS = {
    f"mbus{n}_{name}": value
    for n, medium in enumerate(("gas", "water", "heat", "cold water"), 1)
    for name, value in {
        "medium": medium,
        "serial": f"1234567{n}",
        "local_time": "2025-06-18T11:00:00",
        "volume_m3": 12_785_123_900 + n * 1000,
        "energy_wh": 2_500_000,
    }.items()
}


async def test_sub_meters_sags_and_swells():
    counts = {
        f"{kind}_l{n}_count": n + 10 * (kind == "swell")
        for kind in ("sag", "swell")
        for n in (1, 2, 3)
    }
    data, _ = await build(message="x" * 300, meter_serial="9" * 30, **SUB_METERS, **counts)
    telegram = parse(data)
    assert len(data) < 1500
    assert telegram.TEXT_MESSAGE.value.startswith("7878")
    assert (telegram.VOLTAGE_SAG_L2_COUNT.value, telegram.VOLTAGE_SWELL_L3_COUNT.value) == (2, 13)
    assert [
        (
            each.MBUS_DEVICE_TYPE.value,
            str(each.MBUS_METER_READING.value),
            each.MBUS_METER_READING.unit,
        )
        for each in telegram.MBUS_DEVICES
    ] == [
        (3, "12785.124", "m3"),
        (7, "12785.125", "m3"),
        (4, "9.00", "GJ"),
        (22, "12785.127", "m3"),
    ]
    assert telegram.MBUS_DEVICES[0].MBUS_METER_READING.datetime.timestamp() == 1_750_237_200


async def test_gas_in_the_older_dialect():
    gas = {name: value for name, value in SUB_METERS.items() if name.startswith("mbus1")}
    data, _ = await build(dialect="mx381", **gas)
    assert parse(data, "mx381").GAS_METER_READING.value == Decimal("12785.124")
    del gas["mbus1_volume_m3"]  # as when it is encrypted
    assert b"0-1:" not in (await build(**gas))[0]


@micropython.needs_micropython
def test_no_message_is_an_empty_field_on_micropython_too(unix_build):
    code = (
        "from mepapp.outputs.p1.telegram import DIALECTS, Telegrams\n"
        "names = 'power_import_w', 'power_export_w'\n"
        "values = dict.fromkeys(names + ('energy_import_wh', 'energy_export_wh'), 1)\n"
        "values['utc_offset_min'] = 60\n"
        "telegrams = Telegrams(DIALECTS['dsmr5'], dict.fromkeys(names, '1.7.0'))\n"
        "print(b''.join(telegrams.build([values], {}, 1_750_000_000, '')).decode())"
    )
    environment = micropython.environment(unix_build / "lib")
    text = subprocess.check_output(micropython.command("-c", code), env=environment)
    assert b"0-0:96.13.0()\r\n" in text
