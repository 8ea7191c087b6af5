"""The facts in boards/, and manifest.py."""

import runpy

import pytest

from mepcli.build import dist
from support import ROOT

PINS = ("METER_TX", "METER_RX", "ENABLE", "TRANSCEIVER_POWER", "SETUP_BUTTON", "P1_RX")


@pytest.mark.parametrize("name", sorted(set(dist.boards()) - {"unix"}))
def test_a_boards_facts_agree_with_each_other(name):
    facts = dist.facts(name)
    used = {role: facts[role] for role in PINS if isinstance(facts.get(role), int)}
    assert facts["NAME"] == name
    assert len(set(used.values())) == len(used)
    assert {*used.values(), *facts["INPUT_ONLY"]} <= set(facts["GPIOS"])
    assert {role for role in used if used[role] in facts["INPUT_ONLY"]} <= {"METER_RX", "P1_RX"}
    assert facts["HEAP"] >= 112_000
    assert bool(facts["TCP_CONNECTIONS"]) == facts["WIFI"]
    for buses in (facts["I2C_BUSES"], facts["SPI_BUSES"]):
        assert buses[0] == 1 or 1 not in buses


def test_the_manifest_lists_every_package_that_runs_on_a_board():
    listed = set()

    def package(name, base_path, opt):
        listed.add(ROOT / base_path / name)

    runpy.run_path(str(ROOT / "manifest.py"), {"package": package})
    tops = [path for top in ("lib", "firmware") for path in (ROOT / top).glob("*/__init__.py")]
    only_in_bundles = {ROOT / "firmware" / "mepbundle"}
    assert listed == {path.parent for path in tops} - only_in_bundles
