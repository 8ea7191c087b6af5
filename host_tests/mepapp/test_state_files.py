"""Whatever becomes of a file in the state folder, the readings go on and the file is kept."""

import asyncio
import json
import os
from datetime import UTC, datetime

import pytest

import mepsim
from mepapp.platform.storage import Store
from support import ROOT
from support.rig import Rig, until

RELEASED = ROOT / "host_tests/released/0.1.0/flash/state"
THEN = datetime(2025, 1, 15, 18, tzinfo=UTC)
SPOILT = [
    ("days", {"today": {"energy_import_wh": "18233643"}}),
    ("days", {"yesterday": {"energy_import_wh": None}}),
    ("days", {"today": {"energy_import_wh": 1.5}}),
    ("days", {"day": True}),
    ("days", {"version": "1"}),
    ("peaks", {"month": ["2432", 1736956800]}),
    ("peaks", {"window": [2432]}),
    ("peaks", {"month": [[], {}]}),
    ("security", {"mode": "rot13"}),
    ("uplink", {"counts": {"4": "7"}}),
    ("uplink", {"unsent": [7]}),
    ("uplink", {"unsent": ["xyz"]}),
    ("uplink", {"unique_id": "mine"}),
    ("uplink", {"serials_below": -5}),
]


def released(folder, name, **changes):
    text = json.dumps(json.loads((RELEASED / f"{name}.json").read_text()) | changes)
    (folder / f"{name}.json").write_text(text)
    return text


async def reading(folder, sim=None, **settings):
    rig = Rig(sim=sim or mepsim.Meter(start=THEN), security="auto")
    async with rig.app(folder, history__plots=False, **settings) as app:
        await until(lambda: app.state.live, 30)
        await asyncio.sleep(12)
        assert (app.state.live, app.supervisor.last_error) == (True, None)
        return app.state.values()


@pytest.mark.parametrize(("name", "changes"), SPOILT)
async def test_a_wrong_value_sets_its_file_aside(tmp_path, capsys, name, changes):
    text = released(tmp_path, name, **changes)
    await reading(tmp_path, meter__register=name == "uplink")
    assert (tmp_path / f"{name}.json.bad").read_text() == text
    assert capsys.readouterr().err.count(f"{name}.json is damaged") == 1


@pytest.mark.parametrize("name", ["days", "peaks"])
async def test_a_newer_releases_figures_are_left_alone(tmp_path, capsys, name):
    text = released(tmp_path, name, version=2)
    await reading(tmp_path)
    assert (tmp_path / f"{name}.json").read_text() == text
    assert capsys.readouterr().err.count("written by a newer release") == 1


async def test_peaks_that_name_no_meter_carry_on_across_a_change_of_meter(tmp_path):
    released(tmp_path, "peaks")
    assert (await reading(tmp_path))["power_import_peak_month_w"] == 2432
    replaced = await reading(tmp_path, mepsim.Meter("ct", start=THEN))
    assert replaced["power_import_peak_month_w"] == 2432


def test_a_file_that_cannot_even_be_moved_stops_nothing(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    (tmp_path / "a.json").write_text("[" * 100_000)
    monkeypatch.setattr(os, "replace", refuse)
    assert Store(str(tmp_path)).load("a", {"version": 1}) == {"version": 1}
