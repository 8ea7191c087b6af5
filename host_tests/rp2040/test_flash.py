"""`mep flash` and `mep configure` as a newcomer runs them, on a stock image."""

import json
import subprocess
import sys

import mepboot
import mepsim
from mepcli.usb import chips, copying, images
from support.rig import KEY, capable
from support.rp2040 import Board, board_name, image

PATIENCE_S = 600  # a busy emulated board is some thirty times slower than a real one


def mep(*arguments, answers=""):
    command = [sys.executable, "-m", "mepcli", *arguments, "--timeout", str(PATIENCE_S)]
    done = subprocess.run(command, input=answers, capture_output=True, text=True, timeout=2400)
    assert done.returncode == 0, done.stdout + done.stderr
    assert KEY.decode() not in done.stdout + done.stderr
    return done.stdout.splitlines(), done.stderr


def test_the_stock_image_is_recognised():
    target = chips.target(board_name(image()))
    assert images.load(str(image()), target).runtime.wifi == (target.name == "pico_w")


def test_from_an_empty_board_to_a_reading_and_through_a_second_flash():
    name = board_name(image())
    build = copying.build(name).files
    meter = mepsim.Meter(capable("gen3.7", "digest"))
    energies = set()
    meter.on_request.append(lambda _: energies.add(meter.truth()["energy_import_wh"]))
    answers = [KEY.decode(), *[""] * (name == "pico_w"), "", "json"]

    with Board(image(), {"notes.txt": b"mine"}, mepsim.Line(meter)) as board:
        with board.serial_port() as port:
            said, _ = mep("flash", "--board", name, "--port", port)
            assert said[0].endswith("started by the console")
            assert said[-1] == "mep: config.json does not exist. Run `mep configure`"
            assert build.items() <= board.files().items()

            said, _ = mep("configure", "--port", port, answers="\n".join(answers) + "\n")
            assert json.loads(said[-1])["energy_import_wh"] in energies

        # What an older release and its updates might have left, and the firmware running again.
        left = ["lib/mepboot/old.mpy", mepboot.FAILED]
        board.execute(
            "import os\n'firmware' in os.listdir() or os.mkdir('firmware')\n"
            f"for path in {[*left, 'state/counted']}:\n"
            "    with open(path, 'w') as file: file.write('42')"
        )
        before = board.files()
        board.power_cycle()
        seen = len(board.lines)
        board.run_until(lambda: any(text[:1] == "{" for _, text in board.lines[seen:]), 60)

        resets = board.resets
        with board.serial_port() as port:
            said, notes = mep("flash", "--board", name, "--port", port, "--image", str(image()))
        after = board.files()

    assert "already" in notes
    assert f"writing 2 of {len(build)} files, and removing 2" in notes
    assert json.loads(said[-1])["energy_import_wh"] in energies
    assert board.resets == resets + 1  # and none by the watchdog
    assert set(after) == set(before) - set(left)
    for path in set(after) - {"state/boot.json"}:
        assert after[path] == before[path], path
