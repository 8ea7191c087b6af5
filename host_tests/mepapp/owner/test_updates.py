"""What is taken as an update. `test_boots` has what follows."""

import random
from pathlib import Path

import pytest

from mepapp.owner.updates import UpdateError, download, staging
from mepboot import packed
from mepcli.build import bundle
from mepcli.main import execute
from mepsim import RequestType, Status
from support import bundles
from support.product import finished
from support.rig import Rig, until

GOOD = bundles.small(board="esp32")
PENDING = Path("firmware/pending")
pytestmark = pytest.mark.usefixtures("board")


async def stage(updates, data, piece=100):
    with staging.Staging(updates) as staged:
        for at in range(0, len(data), piece):
            await staged.add(data[at : at + piece])
        await staged.finish()


def files():
    return sorted(str(path) for path in Path().glob("firmware/**/*"))


@pytest.mark.parametrize("piece", [1, 319, 320, 5000])
async def test_a_signed_bundle_becomes_pending(board, piece):
    await stage(board.updates(), GOOD + b"\xff" * 9, piece)
    assert (files(), PENDING.read_bytes()) == ([str(PENDING)], GOOD)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a bundle"),
        (b"PK" * 500, "not a bundle"),
        (GOOD[:-1], "cut short by 1 bytes"),
        (GOOD[:4] + b"\2" + GOOD[5:], "newer format"),
        (bundles.small(board="esp32", signer="another"), "not signed"),
        (bundle.pack({"a": b"1"}, "esp32", None), "not signed"),
        (bundles.small(board="esp32c3"), "another board"),
        (bundles.small("0.0.9", "esp32"), "older"),
        (bundles.small(board="esp32", size=400_000), "larger"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_what_is_refused_leaves_no_trace(board, data, cause):
    with pytest.raises(UpdateError, match=cause):
        await stage(board.updates(), data)
    assert files() == []


async def test_no_changed_byte_is_taken(board):
    updates, draw = board.updates(), random.Random(1)
    for at in [*range(packed.BODY_AT + 20), *draw.sample(range(len(GOOD)), 30)]:
        changed = bytearray(GOOD)
        changed[at] ^= 1 << draw.randrange(8)
        with pytest.raises(UpdateError):
            await stage(updates, bytes(changed), 1024)
    assert files() == []


async def test_none_is_taken_without_a_key_or_during_another(board):
    updates = board.updates()
    with staging.Staging(updates), pytest.raises(UpdateError, match="under way"):
        await stage(updates, GOOD)
    with pytest.raises(UpdateError, match="public_key is not set"):
        await stage(board.updates(public_key=None), GOOD)


async def test_packets_in_any_order_and_a_hole_that_is_filled_later(board):
    updates = board.updates()
    packets = [(n, GOOD[31 * n : 31 * n + 31]) for n in range(len(GOOD) // 31 + 1)]
    sent = [packet for packet in packets * 2 if packet[0] != 70]
    random.Random(2).shuffle(sent)
    for packet in sent:  # and the start was lost too
        download.keep(updates, *packet)
    assert await download.switch_over(updates) is False
    assert updates.notes["update"] == "refused: packet 70 is missing"
    download.keep(updates, *packets[70])
    with pytest.raises(UpdateError):  # a wrong file on the page does not cost the download
        await stage(updates, bytes(500))
    assert await download.switch_over(updates) is None
    await until(lambda: updates.supervisor.reason, 1)
    assert (files(), PENDING.read_bytes(), updates.supervisor.reason) == (
        [str(PENDING)],
        GOOD,
        "an update",
    )


async def test_through_the_meter_over_a_damaged_line(board, security):
    rig = Rig("gen4", security=security, port=2, faults={"damage": 0.05})
    firmware = rig.app("state", meter__register=True)
    updates = board.updates(firmware.supervisor)
    firmware.updates = lambda: updates
    async with firmware:
        await until(lambda: rig.sim.head_end.device(2), 60)
        damaged = rig.sim.head_end.send_update(GOOD[:-5] + bytes(5), 2, lose=0.1, repeat=0.1)
        await until(lambda: damaged.result, 900)
        assert (damaged.result, files()) == (Status.FAILED, [])
        readings = firmware.state.readings
        rig.sim.head_end.send_update(GOOD, 2, lose=0.2, repeat=0.2)
        took = await until(lambda: updates.supervisor.reason, 900)
        assert firmware.state.readings - readings > took / 6
    assert PENDING.read_bytes() == GOOD


async def test_an_upload_is_not_taken_for_the_utilitys_update(board):
    updates = board.updates()
    download.keep(updates, 0, GOOD[:54])
    await stage(updates, GOOD)
    PENDING.rename("firmware/current")
    assert (await download.switch_over(updates), files()) == (False, ["firmware/current"])


async def test_a_pc_declines_a_download():
    rig = Rig()
    async with rig.app(meter__register=True, update__public_key=bundles.public()):
        await until(rig.sim.head_end.device, 30)
        for kind in (RequestType.DOWNLOAD_START, RequestType.DOWNLOAD_SWITCHOVER):
            assert await finished(rig.sim.head_end.request(kind)) == Status.FAILED
    assert files() == []


async def test_mep_bundle_makes_what_a_board_takes(board, capsys):
    command = ["bundle", "--board", "ESP32", "--sign", "key.pem", "--output", "new.mep"]
    assert execute(command) == 2
    assert execute([*command, "--new-key"]) == 0
    out, err = capsys.readouterr()
    key = Path("key.pem")
    assert (key.stat().st_mode & 0o777, "PRIVATE" in out + err) == (0o600, False)
    await stage(board.updates(public_key=out.strip()), Path("new.mep").read_bytes(), 1024)

    text = key.read_text()
    assert (execute([*command, "--new-key"]), execute([*command[:-1], "key.pem"])) == (2, 2)
    assert key.read_text() == text
    key.write_text(text.replace("\n", " \r\n"), encoding="utf-16")
    assert bundle.public_text(bundle.load_key("key.pem")) == out.strip()
