"""A board's own bundle, compressed or not, under the released loader."""

import json
import subprocess
import zlib

import pytest

from mepcli.build import bundle, dist
from support import bundles, micropython
from support.home import ONLINE

pytestmark = micropython.needs_micropython

PROGRAM = """
import mepboot, sys
mepboot.attach()
import board, ssd1306, mep
from mep.mbus import telegram
print(board.NAME, mep.connect.__name__, telegram.__file__)
print([name for name in ("mepapp", "mepboot.packed") if name in sys.modules])
"""
READ_ALL = """
import binascii, json, mepboot, os
mepboot.attach()
import mepbundle
found = {}
for path, size in json.load(open("sizes.json")).items():
    found[path] = binascii.crc32(open("/app/" + path, "rb").read(size))
print(json.dumps([found, os.listdir("/app"), mepboot.exists("/app/mep/none.mpy")]))
"""


def run(folder, code):
    (folder / "program.py").write_text(code)
    command = micropython.command("program.py")
    environment = micropython.environment(folder / "lib")
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


@pytest.mark.parametrize("board", ["pico_w", "esp32"])
def test_a_program_imports_the_library_without_the_firmware(board, tmp_path):
    dist.build(board, tmp_path)
    (tmp_path / "lib/framebuf.py").write_text("class FrameBuffer: pass")
    assert run(tmp_path, PROGRAM) == f"{board} connect /app/mep/mbus/telegram.mpy\n[]\n"


def test_every_file_unpacks_to_what_was_compiled(tmp_path):
    dist.build("pico_w", tmp_path / "board")
    dist.compile_into("pico_w", tmp_path / "loose")
    files = bundle.contents(tmp_path / "loose")
    sizes = {path: len(data) for path, data in files.items()}
    (tmp_path / "board/sizes.json").write_text(json.dumps(sizes))
    crcs = {path: zlib.crc32(data) for path, data in files.items()}
    assert json.loads(run(tmp_path / "board", READ_ALL)) == [crcs, [], False]


def test_it_is_kept_and_goes_on_importing_with_other_loose_files_about(home):
    home.configure(**ONLINE, history__plots=False)
    for path in dist.bundle_files("pico_w"):
        home.put(f"stale/{path}", b"not a module")
    home.modules = [home.folder / "stale", *home.modules]
    home.put("firmware/pending", bundles.for_board("pico_w"))
    home.until(lambda: home.said("update: installed"), 120)
    assert home.slots() == ["current"]
    assert home.post({"supply.fuse_a": 25}).status == 200
