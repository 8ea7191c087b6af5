"""A board in the field takes today's bundle, and a program of the owner's then has the library."""

import os
import subprocess
import sys

import pytest

import mep
from mepapp import VERSION
from support import ROOT, year
from support.rp2040 import STACK_SIZE, board_name, filesystem, image, steps
from support.rp2040.installation import Installation
from support.rp2040.rows import ROWS

RELEASE = "d8caff9"  # 0.2.0
LATER_BOOT_S = 10

pytestmark = pytest.mark.skipif(board_name(image()) != "pico_w", reason="it takes a Pico W's image")


@pytest.fixture
def released(tmp_path):
    """A Pico W's files, as that release builds them."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the release is not in this clone's history")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=tmp_path, check=True)
    command = [sys.executable, "-m", "mepcli.build.dist", "pico_w", "built"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(("lib", "firmware", "host"))}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    return filesystem.contents(tmp_path / "built")


def test_the_released_firmware_takes_the_bundle_from_a_browser(released):
    stored = {path: data for path, data in year.files().items() if path.startswith(year.METER)}
    site = Installation(ROWS["3-update"].config(), stored=released | stored)
    with site.board as board:
        site.next_readings()
        assert site.fetch("/api/status")["version"] == "0.2.0"
        board.failed_allocations.clear()
        steps.takes_an_update(site)
        assert site.fetch("/api/status")["version"] == VERSION
        assert stored.items() <= board.files().items()

        board.power_cycle()
        site.next_readings(within_s=LATER_BOOT_S)
        assert board.stack_used < STACK_SIZE


def test_a_program_has_the_whole_library_by_a_star():
    program = "from mep import *\nimport sys\nprint('mepapp' in sys.modules, *dir())\n"
    site = Installation(None, stored={"main.py": program.encode()})
    with site.board as board:
        board.run_until(lambda: ">>>" in board.console, 20)
        assert {"False", *mep.__all__} <= set(board.console.split()), board.console
        assert board.stack_used < STACK_SIZE
