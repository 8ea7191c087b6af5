"""Room for an update beside what a board has stored, on a real littlefs."""

import functools
import hashlib

import pytest

from mepapp.owner.updates.staging import NO_ROOM
from mepcli.usb import copying
from support import bundles, micropython, year
from support.home import ONLINE

PICO_W, ESP32 = 212, 512  # blocks
BLOCK = bytes(4000)
SMALL = ("boot", "days", "peaks", "security", "uplink")
STORED = {
    **year.files(),
    # The newest file of each series, and a further series.
    **{f"{year.METER}/{name}": BLOCK for name in ("quarters/a", "quarters/b", "days/a", "costs/a")},
    **{f"{year.METER}/further/{name}": BLOCK for name in "ab"},
    f"{year.PRICES}/a": BLOCK,
    f"{year.METER}/filled.json": bytes(100),
    **{f"state/{name}.json": bytes(300) for name in SMALL},
    **{f"state/plan/{name}.json": BLOCK for name in ("draft", "plan", "shown")},
    "config.json": BLOCK,
}
pytestmark = micropython.needs_micropython


@pytest.fixture
def update(unix_build, tmp_path):
    """Takes updates of these sizes. Returns how each ended, and which files changed or went."""

    def update(blocks, files, way, *sizes):
        for path, data in files.items():
            (tmp_path / "flash" / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "flash" / path).write_bytes(data)
        for size in sizes:
            (tmp_path / str(size)).write_bytes(bundles.small(size=size))
        (tmp_path / "key").write_text(bundles.public())
        given = [blocks, tmp_path / "flash", tmp_path / "key"]
        given += [f"{way}:{tmp_path}/{size}" for size in sizes]
        endings, found = micropython.run(
            "full_flash.py", *given, heap="16M", folders=[unix_build / "lib"]
        )
        before = {path: hashlib.sha256(data).hexdigest() for path, data in files.items()}
        paths = {*before, *found} - {"state/update.json"}
        return endings, {path for path in paths if before.get(path) != found.get(path)}

    return update


@functools.cache
def pico_w():
    """Its files after a year."""
    return copying.build("pico_w").files | STORED


def test_a_pico_w_takes_two_updates_after_a_year_and_loses_nothing(update):
    size = len(pico_w()["firmware/current"])
    assert update(PICO_W, pico_w(), "browser", size, size) == (["kept"] * 2, {"firmware/current"})


def test_without_spot_prices_it_has_room_for_one_from_the_utility(update):
    files = {path: data for path, data in pico_w().items() if not path.startswith(year.PRICES)}
    size = len(files["firmware/current"])
    assert update(PICO_W, files, "utility", size) == (["kept"], {"firmware/current"})


@pytest.mark.parametrize("way", ["browser", "utility"])
def test_a_bundle_that_has_no_room_changes_nothing(update, way):
    files = pico_w() | {"mine": bytes(250_000)}
    assert update(PICO_W, files, way, 100_000) == ([NO_ROOM], set())


LOOSE = {f"lib/mep{'app' * (n % 2)}/{n % 22}/{n}.mpy": BLOCK for n in range(270)}


def test_an_esp32_that_was_flashed_with_loose_files_takes_a_second_update(update):
    files = LOOSE | STORED | {"lib/mine.py": BLOCK}
    both = update(ESP32, files, "browser", 340_000, 340_000)
    assert both == (["kept"] * 2, {"firmware/current", *LOOSE})


@pytest.mark.parametrize("way", ["browser", "utility"])
def test_loose_files_go_only_once_a_bundle_has_replaced_them(update, way):
    loose = {"lib/mep/tables/logs.mpy": BLOCK, "lib/mepapp/start.mpy": BLOCK}
    assert update(ESP32, loose, way, 100) == (["kept"], {"firmware/current"})
    assert update(ESP32, loose, way, 100, 100) == (["kept"] * 2, {"firmware/current", *loose})


def test_a_trial_with_no_room_for_its_plan_is_kept(home):
    home.configure(**ONLINE, mqtt__url="mqtt://127.0.0.1", history__plots=False)
    home.put("firmware/pending", bundles.whole(home.build / "lib"))
    home.full = ["state/plan/discovery", "state/plan/plan.json"]
    home.until(lambda: home.said("update: on trial"), 60)
    home.full = []
    home.until(lambda: home.slots() != ["trial"], 120)
    assert home.slots() == ["current"]
