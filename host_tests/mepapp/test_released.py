"""Boards in the field keep their loader and their files, and may go back to their old firmware."""

import hashlib
import json
import shutil
import struct
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import pytest

import mepsim
from mepapp import settings
from mepapp.owner.updates import UpdateError, staging
from mepcli.build import bundle
from mepsim import RequestType, Status
from support import ROOT, bundles
from support.home import PREPARING

RELEASED = ROOT / "host_tests" / "released" / "0.1.0"
FLASH = RELEASED / "flash"
PUBLIC_KEY = (RELEASED / "public_key.txt").read_text().strip()
SMALL = (RELEASED / "small.mep").read_bytes()
LOADER = {
    "boot.py": "793a657346a1e5c3ce593316eb5b89a8de919503867b858f1f2a5f7f3b68ffe8",
    "main.py": "fa817fe69a24a9351632c744b29fc17d9e2b53659493124eae8d1c5f81b27d61",
    "mepboot/__init__.py": "53bd859ef8cc979a44932aed514a0cb4122c11b804a1ab9ded6ef4be9a897b51",
    "mepboot/packed.py": "ef3e5ff06b0e9392dc41f0458f7122efd9e47e05964e910402f2a047931e63f1",
    "mepboot/system.py": "2f0fc56c2cffc740ccfe1e786f5b867b9e5ac045be3acb6ee7766b26b2411639",
}


def released(path):
    return json.loads((FLASH / path).read_text())


def shape(document):
    """The type of each value, and of what is in a list or under a name."""
    if isinstance(document, dict):
        return {name: shape(value) for name, value in document.items()}
    return [shape(value) for value in document] if isinstance(document, list) else type(document)


def known_to(sample, document):
    """The released firmware keeps a name that it does not know, so only its own matter."""
    if not isinstance(sample, dict):
        return document
    return {name: known_to(sample[name], document[name]) for name in document if name in sample}


@pytest.fixture
def inherited(home):
    """The released flash, at the same meter a few minutes after it was written."""
    shutil.copytree(FLASH, home.folder, dirs_exist_ok=True)
    home.connect(mepsim.Meter(start=datetime(2025, 1, 15, 15, 58), history_days=3))
    home.sim.skip(2100)
    return home


def test_the_loader_is_the_released_one():
    paths = [ROOT / "boot.py", ROOT / "main.py", *ROOT.glob("firmware/mepboot/**/*.py")]
    names = [path.relative_to(ROOT).as_posix().removeprefix("firmware/") for path in paths]
    texts = {name: path.read_text().encode() for name, path in zip(names, paths, strict=True)}
    assert {name: hashlib.sha256(text).hexdigest() for name, text in texts.items()} == LOADER


def test_the_released_settings_are_read_whole():
    loaded = settings.load(str(FLASH / "config.json"))
    expected = {
        "meter.key": mepsim.DEFAULT_BASIC_KEY,
        "meter.register": True,
        "wifi.ssid": "Åse's net",
        "wifi.password": "wifi secret",
        "web.password": "owner's secret",
        "update.public_key": bytes.fromhex(PUBLIC_KEY),
        "prices.import": [3100, 2000],
        "prices.currency": "DKK",
        "supply.fuse_a": 25_000,
        "inputs.pulses": [4],
        "mqtt.url": "mqtt://127.0.0.1",
        "mqtt.user": "me",
        "mqtt.password": "mqtt secret",
        "console.format": "json",
    }
    assert {name: loaded[name] for name in expected} == expected


def test_a_board_goes_on_from_the_released_state(inherited):
    home, last = inherited, json.loads((RELEASED / "reading.json").read_text())
    home.until_it_reads()
    lasting = [name for name in last if "yesterday" in name or "peak" in name]
    assert len(lasting) >= 4
    assert {name: home.readings[0][name] for name in lasting} == {n: last[n] for n in lasting}
    home.run(30)
    assert set(last) <= set(home.readings[-1])
    assert home.get("/api/status")["last_error"] == "RuntimeError: a sample crash"
    assert (home.resets, list(home.folder.rglob("*.bad"))) == (PREPARING, [])
    assert ("rename", "state/security.json") not in home.writes

    home.put("firmware/current", SMALL)  # which update.json says that the utility switched to
    again = home.sim.head_end.request(RequestType.DOWNLOAD_SWITCHOVER)
    home.until(lambda: again.result, 30)
    assert again.result == Status.SUCCESS
    home.pulse(4, 2)
    home.run(1, "raise KeyboardInterrupt")
    assert home.stored("state/uplink.json")["counts"] == {"4": 9}


def test_what_is_written_today_has_the_released_versions_and_types(home):
    home.connect(mepsim.Meter(start=datetime(2025, 1, 15, 15, 50), history_days=3))
    (home.folder / "config.json").unlink()
    home.run(1)
    sections = {name: inner for name, inner in released("config.json").items() if name != "version"}
    given = {f"{name}.{key}": inner[key] for name, inner in sections.items() for key in inner}
    assert home.post(given | {"update.public_key": bundles.public()}).status == 200
    home.run(40)
    home.pulse(4, 1)
    home.run(1020)
    until_midnight = -int(home.sim.model.utc + 3600) % 86_400  # when the days are saved
    home.sim.set_clock(until_midnight - 60)
    home.run(120)
    home.sim.head_end.send_update(bundles.small(size=100))
    home.until(lambda: "an update" in home.resets, 60)
    for sample in FLASH.rglob("*.json"):
        path = sample.relative_to(FLASH)
        then = released(path)
        today = known_to(then, home.stored(path))
        assert (today["version"], shape(today)) == (then["version"], shape(then)), path


async def test_a_released_bundle_is_understood_and_refused_only_for_its_age(board, monkeypatch):
    async def stage():
        with staging.Staging(board.updates(board="unix", public_key=PUBLIC_KEY)) as staged:
            await staged.add(SMALL)
            await staged.finish()

    with pytest.raises(UpdateError, match="older than"):
        await stage()
    monkeypatch.setattr(staging, "VERSION", "0.1.0")
    await stage()
    assert Path("firmware/pending").read_bytes() == SMALL


def entries(packed):
    """The contents by the CRC of each path. The format gives them no order."""
    count = int.from_bytes(packed[320:322], "little")
    index, body = packed[322 : 322 + 8 * count], packed[322 + 8 * count :]
    names, ends = zip(*struct.iter_unpack("<II", index), strict=True)
    return dict(zip(names, [body[a:b] for a, b in pairwise((0, *ends))], strict=True))


def test_bundles_are_packed_as_they_were():
    today = bundle.pack({"greeting/__init__.py": b"WORD = 'hello'\n"}, "unix", None, "0.1.0")
    assert (today[:32], entries(today)) == (SMALL[:32], entries(SMALL))
    assert today[32:64] == hashlib.sha256(today[320:]).digest()
