"""The owner's routes and the plots on a Pico W, within its heap and its 8 KB of stack."""

import json

import pytest

import mepsim
from mepapp.start import LEAN_START
from mepcli import dist
from support import ROOT, bundles
from support.rig import KEY
from support.rp2040 import Board, board_name, image

pytestmark = pytest.mark.skipif(board_name(image()) != "pico_w", reason="it takes a Pico W's image")

# The benchmark's stand-ins for the radio and the broker, with another task in place of its watcher.
STAND_INS = (ROOT / "bench/device/firmware.py").read_text().split("class Stopwatch")[0]
MAIN = """
class Client:
    def __init__(self, path, name):
        self.head = "POST %s HTTP/1.0\\r\\nHost: osgp-mep\\r\\nX-Password: password\\r\\n" % path
        self.head += "Content-Length: %d\\r\\n\\r\\n" % os.stat(name)[6]
        self.body, self.get_extra_info = open(name, "rb"), None
    async def read(self, most):
        head, self.head = self.head, ""
        return head.encode() or self.body.read(most)
    def write(self, data):
        if data.startswith(b"HTTP"):
            print("@" + data[:12].decode())
    async def drain(self):
        pass
    wait_closed = drain

async def act(app):
    await app.state.changed(0)
    if app.settings["mqtt.url"] and not app.lean:
        from mepapp.outputs.mqtt import transport
        transport.connect = connect
    while app.unstarted:
        await asyncio.sleep_ms(250)
    app.poller.schedule.background_patience_ms = 0
    await ACTION(app)
    gc.collect()
    print("@" + json.dumps([app.notes, app.supervisor.last_error, gc.mem_free()]))

async def posts(app):
    from mepapp.outputs.web.server import Server
    await asyncio.sleep(3)
    server = Server(app)
    app.restart = bool
    for path, name in (("settings", "none"), ("update", "upload"), ("settings", "change")):
        client = Client("/api/" + path, name)
        await asyncio.create_task(server.serve(client, client))

async def plots(app):
    while not (app.state.bars and app.state.bars.marks["hours"] or app.supervisor.restarts):
        await asyncio.sleep(1)
    print("@" + json.dumps(app.state.bars.series("days")[-2][1]))

import os
from mepapp.app import App
run = App.run
async def run_and_act(app):
    asyncio.create_task(act(app))
    await run(app)
App.run = run_and_act
sys.modules["network"] = Network()
"""


def told(folder, action, sim, **more):
    dist.build("pico_w", folder)
    config = {
        "meter": {"key": KEY.decode(), "security": "rc4"},
        "wifi": {"ssid": "stand-in"},
        "web": {"password": "password"},
        "update": {"public_key": bundles.public()},
        "console": {"format": "off"},
    }
    (folder / "config.json").write_text(json.dumps(config | more))
    (folder / "acting.mpy").write_bytes(
        bundles.compiled(STAND_INS + MAIN.replace("ACTION", action))
    )
    (folder / "main.py").write_text("import acting\nacting.mepboot.main()")
    with Board(image(), folder, mepsim.Line(sim)) as board:
        board.run_until(
            lambda: [t for _, t in board.lines if t.startswith(("@[", "Traceback"))], 150
        )
        print(board.console)
        *answers, end = [text[1:] for _, text in board.lines if text.startswith("@")]
        notes, error, _ = json.loads(end)
        assert error is None
        return answers, notes, board.files()


@pytest.mark.parametrize(("reason", "status"), [("", 503), (LEAN_START, 200)], ids=["full", "lean"])
def test_settings_and_an_update_beside_mqtt(tmp_path, reason, status):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/boot.json").write_text(json.dumps({"reason": reason}))
    upload = bundles.small(board="pico_w", size=20_000)
    for name, data in {"none": b"{}", "change": b'{"supply.fuse_a": 25}', "upload": upload}.items():
        (tmp_path / name).write_bytes(data)
    answers, _, files = told(
        tmp_path, "posts", mepsim.Meter(), mqtt={"url": "mqtt://broker.invalid"}
    )
    assert answers == [f"HTTP/1.0 {status}"] * 3
    if not reason:
        assert "history" in json.loads(files["state/update.json"])["left_out"]
        return
    assert files["firmware/pending"] == upload
    assert json.loads(files["config.json"])["supply"] == {"fuse_a": 25}


def test_the_plots_fit_beside_the_page(tmp_path):
    sim = mepsim.Meter(history_days=3)
    (yesterday,), notes, _ = told(tmp_path, "plots", sim)
    first, last = [each.values[0] for each in sim.logged() if each.end % 86_400 == 22 * 3600][-2:]
    assert int(yesterday) == last - first
    assert "plots" not in notes
