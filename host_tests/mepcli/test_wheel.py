"""What an installed package has, now that there is no checkout beside it."""

import os
import subprocess
import sys
import zipfile

import pytest

from support import ROOT

# Where the wheel has each part of the checkout.
PLACES = {"lib": "", "firmware": "", "host": "", "boards": "mepcli/board_files/boards/"}


def test_the_wheel_has_every_file_and_finds_its_boards(tmp_path):
    builders = pytest.importorskip("hatchling.builders.wheel")
    (wheel,) = builders.WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path), versions=["standard"]
    )
    wanted = {"mepcli/board_files/boot.py", "mepcli/board_files/main.py"}
    for folder, place in PLACES.items():
        paths = (path for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts)
        wanted |= {place + p.relative_to(ROOT / folder).as_posix() for p in paths if p.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted
        archive.extractall(tmp_path / "site")

    found = subprocess.check_output(
        [sys.executable, "-c", "from mepcli.build import dist; print(dist.board_file('pico'))"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert found == f"{tmp_path}/site/mepcli/board_files/boards/pico.py\n"
