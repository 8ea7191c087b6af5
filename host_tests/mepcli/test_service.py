"""`mep run` as a service."""

import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import string
import subprocess
import sys
import time
import urllib.request

import pytest

from mepapp.platform import SettingsError
from mepapp.settings import Settings
from mepcli.service import spool, state_folder
from support import ROOT
from support.rig import KEY, free_port

UNIT = (ROOT / "systemd/osgp-mep.service").read_text()
UNUSED = {"password": "only for a board"}
MEP = [sys.executable, "-m", "mepcli"]


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*MEP, *arguments], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def full_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writer, b"\n")
    os.set_blocking(writer, True)
    return reader, writer


def replies_counted(port, least):
    for _ in range(300):
        with contextlib.suppress(OSError):
            answer = urllib.request.urlopen(f"http://127.0.0.1:{port}/api/status", timeout=5)
            status = json.load(answer)
            if status["live"] and status["link"]["replies"] >= least:
                return status["link"]["replies"]
        time.sleep(0.1)
    pytest.fail("the readings have stopped")


def test_the_units_command_serves_while_nobody_reads_its_output_and_has_its_folder_alone(tmp_path):
    command = string.Template(re.search("^ExecStart=(.*)", UNIT, re.MULTILINE)[1]).substitute(
        CREDENTIALS_DIRECTORY=tmp_path, STATE_DIRECTORY=tmp_path / "state"
    )
    arguments, web = shlex.split(command)[1:], free_port()
    reader, writer = full_pipe()
    with started("sim", "--profile", "gen3.1", stdout=subprocess.PIPE, text=True) as sim:
        meter = {"key": KEY.decode(), "port": sim.stdout.readline().strip(), "security": "digest"}
        (tmp_path / "config.json").write_text(json.dumps({"meter": meter, "web": UNUSED}))
        with started(*arguments, "--http", str(web), stdout=writer, stderr=writer) as run:
            second = replies_counted(web, 1)
            refused = subprocess.run([*MEP, *arguments], capture_output=True, text=True)
            assert (refused.returncode, "--state" in refused.stderr) == (2, True)
            assert "web.password has no effect on a PC" in refused.stderr
            replies_counted(web, second + 2)
            run.send_signal(signal.SIGTERM)
            assert run.wait(30) == 0
    os.close(reader)
    os.close(writer)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is missing")
def test_systemd_finds_no_fault_with_the_unit(tmp_path):
    unit = tmp_path / "osgp-mep.service"
    unit.write_text(UNIT.replace("/opt/osgp-mep/bin/mep", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, unit.name in done.stderr) == (0, False), done.stderr


def test_the_manuals_settings_are_sound():
    page = (ROOT / "docs/owners/raspberry-pi.md").read_text()
    settings = Settings(json.loads(re.search("```json(.*?)```", page, re.DOTALL)[1]))
    assert (settings["web.port"], settings["network.bind"]) == (8080, "0.0.0.0")


def test_a_reader_that_comes_back_gets_the_latest_lines_whole():
    reader, writer = full_pipe()
    with open(writer, "w") as stream, open(reader) as lines, spool.Spool(stream) as spooled:
        for number in range(3 * spool.MOST_LINES):
            print("line", number, file=spooled)
        heard = []
        while heard[-1:] != [3 * spool.MOST_LINES - 1]:
            heard += [int(word) for word in lines.readline().split()[1:]]
    assert heard[-spool.MOST_LINES :] == list(range(2 * spool.MOST_LINES, 3 * spool.MOST_LINES))
    assert len(heard) <= spool.MOST_LINES + 1


def test_a_folder_is_free_again_once_its_run_has_ended(tmp_path):
    with state_folder.claimed(None) as folder:
        with pytest.raises(SettingsError, match="another mep run"), state_folder.claimed(folder):
            pass
        with state_folder.claimed(str(tmp_path / "other")):
            pass
    with state_folder.claimed(folder) as again:
        assert again == folder
