"""What people read: a reading's listing, the console's line and progress."""

import io
import re
import sys

import pytest

import mepsim
from mep import Reading
from mep.quantities import quantities
from mepapp.outputs import console
from mepcli.display.listing import listing
from mepcli.display.progress import progress_bar
from support.rig import Rig


def test_a_listing():
    raw = {"meter_serial": "A1", "time": 0, "power_import_w": 950, "power_export_w": 0}
    raw |= {"power_import_l1_w": 1200, "power_export_l3_w": 250, "frequency_hz": 50_010}
    raw |= {"voltage_l1_v": 229_950, "voltage_l3_v": 7, "energy_import_wh": 65_845_343}
    raw |= {"energy_export_t2_wh": 179, "source_201_raw": 4}
    assert listing(Reading(raw)).splitlines() == [
        "Meter",
        "  Serial number                    A1",
        "  Time (UTC)     1970-01-01T00:00:00Z",
        "",
        "Power             L1   L3  Overall",
        "  Power import  1200           950  W",
        "  Power export        250        0  W",
        "",
        "Energy                 Import  Export",
        "  Energy            65845.343          kWh",
        "  Energy, tariff 2              0.179  kWh",
        "",
        "Supply            L1     L3  Overall",
        "  Voltage    229.950  0.007           V",
        "  Frequency                   50.010  Hz",
        "",
        "Counters and other values",
        "  Source 201 raw           4",
    ]


def test_no_value_is_lost_or_given_twice():
    names = [each.name for each in quantities()] + ["sag_l1_count", "sag_l1_v", "mbus1_volume_m3"]
    raw = {name: 7_000_000 + number for number, name in enumerate(names)}
    digits = re.findall(r"\d{7}", listing(Reading(raw)).replace(".", ""))
    assert sorted(map(int, digits)) == list(raw.values())


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_every_meter_fits_80_columns(profile):
    reading = await Rig(sim=mepsim.Meter(profile)).meter.read()
    text = listing(reading)
    assert max(map(len, text.splitlines())) <= 80
    assert "_" not in text
    line = console.line([reading.raw])
    assert len(line) <= 80
    assert re.search(r" W .* V .* A .* kWh", line)


@pytest.mark.parametrize(("scale", "end"), [(1, "in 123456.789 kWh T4"), (1000, " A")])
def test_a_line_of_large_values_is_drawn_together_and_then_cut(scale, end):
    raw = {"time": 0, "power_import_w": 43_470 * scale, "power_export_w": 0, "tariff": 4}
    raw |= {"energy_import_wh": 123_456_789 * scale}
    for phase in "123":
        raw |= {f"voltage_l{phase}_v": 230_000, f"current_l{phase}_a": 63_000 * scale}
    line = console.line([raw])
    assert len(line) <= 80
    assert line.endswith(end)


@pytest.mark.parametrize(("total", "told"), [(70, range(0, 70, 7)), (3, range(3))])
def test_progress_in_a_log_is_a_line_for_each_tenth(capsys, total, told):
    with progress_bar() as progress:
        for done in range(total):
            progress("reading", done, total)
    assert capsys.readouterr() == ("", "".join(f"mep: reading: {n} of {total}\n" for n in told))


def test_progress_on_a_terminal_is_a_bar(monkeypatch, capsys):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress_bar() as progress:
        progress("reading tables", 35, 70)
        print("a result")
    assert re.search("reading tables.*50%", terminal.getvalue())
    assert capsys.readouterr().out == "a result\n"
