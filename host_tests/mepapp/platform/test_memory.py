"""The scope for code on demand: who gets room when, and what is forgotten."""

import asyncio
import json
import sys

import pytest

from mepapp.platform import http, memory
from support import micropython
from support.grid import Site, received
from support.rig import now

ROOM = 10_000
BALLAST = 40_000


@pytest.fixture
def scarce(monkeypatch):
    monkeypatch.setattr(memory, "scarce", True)
    monkeypatch.setattr(memory, "collect", lambda: ROOM + memory._RESERVE)
    monkeypatch.setattr(memory, "_forget", lambda _: None)  # CPython's own imports must stay
    yield
    assert (memory._open, memory._waiting) == ([], [])


async def job(needs, seconds=1, patience_ms=0):
    """Returns the second in which it got room."""
    async with memory.on_demand(needs, patience_ms):
        started = int(now())
        await asyncio.sleep(seconds)
    return started


async def started(*given):
    task = asyncio.create_task(job(*given))
    await asyncio.sleep(0)
    return task


@pytest.mark.parametrize(
    ("needs", "seconds"),
    [
        ([6000, 4000], [0, 0]),
        ([6000, 4001], [0, 1]),
        ([6000, 6000, 6000, 6000], [0, 1, 2, 3]),
        ([6000, 10_000, 1], [0, 1, 2]),  # a small one does not overtake
        ([3000, 3000, 3000, 3000, 3000], [0, 0, 0, 1, 1]),
        ([1, 99_000, 1], [0, 1, 2]),  # what can never fit has the board to itself
    ],
)
async def test_jobs_get_room_in_the_order_in_which_they_asked(scarce, needs, seconds):
    assert await asyncio.gather(*map(job, needs)) == seconds


async def test_what_one_job_gives_back_goes_to_the_next_while_a_third_runs(scarce):
    assert await asyncio.gather(job(4000, 10), job(6000), job(6000)) == [0, 0, 1]


async def test_a_long_job_learns_that_another_waits(scarce):
    async with memory.on_demand(ROOM):
        assert not memory.wanted()
        other = await started(1)
        assert memory.wanted()
    assert (await job(ROOM), await other) == (1, 0)
    assert not memory.wanted()


async def test_patience_ends_in_no_room_and_frees_the_queue(scarce):
    first, impatient = await started(6000, 10), await started(6000, 1, 2000)
    behind = await started(1000)
    with pytest.raises(memory.NoRoom):
        await impatient
    assert now() == pytest.approx(2, abs=0.1)
    assert (await behind, await first) == (2, 0)


async def test_one_that_is_cancelled_while_it_waits_holds_nobody_up(scarce):
    first, cancelled, behind = await started(6000, 10), await started(6000), await started(4000)
    await asyncio.sleep(3)
    cancelled.cancel()
    assert (await behind, await first) == (3, 0)


async def test_one_that_is_cancelled_inside_gives_its_room_back(scarce):
    other, cancelled, behind = await started(1, 10), await started(6000, 99), await started(6000)
    await asyncio.sleep(3)
    cancelled.cancel()
    assert (await behind, await other) == (3, 0)


async def test_an_error_passes_through_and_gives_the_room_back(scarce):
    other = await started(1, 10)
    with pytest.raises(ZeroDivisionError):
        async with memory.on_demand(6000):
            raise ZeroDivisionError
    assert (await job(6000), await other) == (0, 0)


async def test_a_plain_scope_does_not_wait(scarce):
    full = await started(ROOM)
    with memory.on_demand(ROOM):
        assert now() == 0
    await full


async def test_with_plenty_nothing_waits_and_nothing_is_forgotten(monkeypatch):
    assert await asyncio.gather(job(10**9), job(10**9)) == [0, 0]
    with memory.on_demand():
        monkeypatch.setitem(sys.modules, "seldom", sys)
    assert "seldom" in sys.modules


@pytest.mark.parametrize("path", ["/", "/api/readings", "/metrics", "/rpc/Shelly.GetStatus"])
@pytest.mark.parametrize(("busy_s", "status"), [(-1, b"200"), (1, b"503")])
async def test_a_client_waits_for_room_and_is_then_told_to_try_again(scarce, path, busy_s, status):
    async with Site() as site:
        readings, busy = site.state.readings, await started(ROOM, http.ROOM_MS / 1000 + busy_s)
        client = site.connect(site.web)
        client.send(f"GET {path} HTTP/1.1\r\n\r\n".encode())
        assert await received(client.recv, http.ROOM_MS / 1000 - 1.5) is None
        head = await received(client.recv, 3)
        assert (head.split()[1], b"Retry-After: 1\r\n" in head) == (status, status == b"503")
        assert site.state.readings >= readings + 4
        await busy
        assert (await site.http(path))[0] == 200
        await asyncio.sleep(1)


@pytest.fixture
def scope(unix_build, tmp_path):
    """Runs device/forgetting.py, beside a package and a module that each take much of the heap."""
    if not micropython.BINARY:
        pytest.skip("MicroPython's unix port is missing")
    (tmp_path / "package").mkdir()
    (tmp_path / "package/__init__.py").touch()
    for name in ("package/large.py", "large.py"):
        (tmp_path / name).write_text(f"table = bytearray({BALLAST})")

    def run(lasting, on_demand, running=True):
        given = json.dumps([lasting, on_demand, running])
        told = micropython.run("forgetting.py", given, folders=[unix_build / "lib", tmp_path])
        assert told["lost"] == []
        return told

    return run


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize(
    ("lasting", "name"), [([], "large"), ([], "package.large"), (["package"], "package.large")]
)
def test_what_a_scope_imports_leaves_the_heap(scope, lasting, name, running):
    told = scope(lasting, [name], running)
    assert told["left"] == []
    assert told["kept"] < BALLAST / 10 < BALLAST <= told["took"]


def test_what_was_there_before_is_neither_loaded_again_nor_forgotten(scope):
    assert scope(["package.large"], ["package.large"])["took"] < BALLAST / 10


def test_viper_code_stays_once_the_board_runs(scope):
    viper = "mep.security.digest_viper"
    assert scope(["mep.security"], [viper, "large"])["left"] == [viper]


def test_the_library_stays_only_beside_a_meter(scope):
    seldom = ["mep.history.quality", "large"]
    assert scope(["mep.channel"], seldom)["left"] == []
    left = scope(["mep.meter"], seldom)["left"]
    assert ("mep.history.quality" in left, "large" in left) == (True, False)
