"""An update on a flash that has no room for two bundles beside the history."""

import os
from pathlib import Path

import pytest

from mepapp.owner.updates import UpdateError, staging
from support import bundles
from support.home import ONLINE

BLOCK = 4096
DISCOVERY, METER = Path("state/plan/discovery"), Path("state/history/A")
BUNDLE = bundles.small(board="esp32", size=10 * BLOCK)  # eleven blocks, and one to spare


def crowd(monkeypatch, free):
    files = {METER / f"quarters/{n}": BLOCK - 64 for n in (998, 999, 1000, 1001)}
    files |= {DISCOVERY: 3 * BLOCK - 99, METER / "days/1": 12, METER / "filled.json": 40}
    for path, size in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(size))

    def statvfs(_):
        """As littlefs counts: each folder's two blocks once more."""
        return BLOCK, BLOCK, 212, free - 2 * sum(path.is_dir() for path in Path().rglob("*"))

    monkeypatch.setattr(os, "statvfs", statvfs)
    return lambda: [path.name for path in files if not (path.exists() and path.stat().st_size)]


async def install(board):
    with staging.Staging(board.updates()) as staged:
        await staged.add(BUNDLE)
        await staged.finish()


@pytest.mark.parametrize(
    ("free", "names"),
    [
        (12, ""),
        (9, "discovery"),
        (7, "998 999 discovery filled.json"),
        (5, "998 999 1000 1001 discovery filled.json"),
    ],
)
async def test_no_more_goes_than_the_bundle_needs(board, monkeypatch, free, names):
    gone = crowd(monkeypatch, free)
    await install(board)
    assert (gone(), DISCOVERY.exists()) == (names.split(), True)
    assert Path("firmware/pending").read_bytes() == BUNDLE


async def test_nothing_goes_in_vain(board, monkeypatch):
    gone = crowd(monkeypatch, 4)
    with pytest.raises(UpdateError, match="install it over USB"):
        await install(board)
    assert gone() == []


def test_a_trial_does_without_discovery_and_the_plan_is_then_made_whole(home):
    home.configure(**ONLINE, mqtt__url="mqtt://127.0.0.1")
    home.put("firmware/pending", bundles.whole(home.build / "lib"))
    home.full = [str(DISCOVERY)]
    home.until(lambda: home.said("update: on trial"), 60)
    assert home.stored("state/plan/plan.json")["parts"]["mqtt"]["discovery"] is None
    home.full = []
    home.until(lambda: home.slots() == ["current"], 120)
    home.until_it_reads()
    assert home.stored("state/plan/plan.json")["parts"]["mqtt"]["discovery"] == "homeassistant"
    assert (home.folder / DISCOVERY).stat().st_size > 10_000
    assert not home.said("the flash is full")


def test_a_trial_with_no_room_for_its_plan_either_is_kept(home):
    home.configure(**ONLINE, mqtt__url="mqtt://127.0.0.1")
    home.put("firmware/pending", bundles.whole(home.build / "lib"))
    home.full = [str(DISCOVERY), "state/plan/plan.json"]
    home.until(lambda: home.said("update: on trial"), 60)
    home.full = []
    home.until(lambda: home.slots() != ["trial"], 120)
    assert home.slots() == ["current"]
