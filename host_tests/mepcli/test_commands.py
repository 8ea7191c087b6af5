"""The `mep` command as a user runs it, against `mep sim`."""

import contextlib
import json
import os
import pkgutil
import re
import signal
import subprocess
import sys

import pytest

import mepsim
from mepcli import commands
from mepcli.commands import demo
from mepcli.emulation.emulated import EmulatedPort
from mepcli.main import execute
from mepcli.meter import connection
from mepcli.table_names import table_number
from mepsim import virtual
from support.rig import KEY

KEY = KEY.decode()
MEP = [sys.executable, "-m", "mepcli"]


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*MEP, *arguments], stdout=subprocess.PIPE, text=True, **options) as run:
        try:
            yield run
        finally:
            run.kill()


@pytest.fixture(scope="module")
def port():
    with started("sim", "--profile", "gen3.1") as sim:
        yield sim.stdout.readline().strip()


@pytest.fixture
def mep(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = execute([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def wired(monkeypatch):
    """The name of a port that leads to a meter in this process, and in virtual time."""
    meter = mepsim.Meter("gen3.1")

    @contextlib.contextmanager
    def opened(*_):
        yield EmulatedPort(mepsim.Line(meter), chunk=512)

    monkeypatch.setattr(connection.ports, "opened", opened)
    monkeypatch.setattr(connection, "until_stopped", virtual.run)
    return "emulated"


def test_demo_ends_by_itself(mep, monkeypatch):
    monkeypatch.setattr(demo, "until_stopped", virtual.run)
    code, out, err = mep("demo", "--count", 3)
    assert code == 0
    assert "registered, with handle" in err
    assert [" W " in line and " kWh" in line for line in out.splitlines()] == [True] * 3
    assert "head end: record 0: uptime_s" in err
    assert not re.search("0x|[0-9a-f]{12}", err)


@pytest.mark.parametrize("arguments", [[], ["-h"], ["--help"]])
def test_the_help_lists_every_command(mep, arguments):
    code, out, _ = mep(*arguments)
    modules = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    assert (code, sorted(re.findall(r"^  (\w+)  ", out, re.MULTILINE))) == (0, modules)
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize("name", commands.NAMES)
def test_each_command_has_its_help(mep, name):
    code, out, _ = mep(name, "-h")
    assert (code, out) == mep(name, "--help")[:2]
    assert (code, out.startswith(f"Usage: mep {name} ")) == (0, True)


def test_the_help_loads_no_command():
    code = "import sys; from mepcli.main import execute; execute(['-h']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mepcli.commands" in loaded
    slow = ("mepcli.commands.", "typer", "asyncio", "mepsim")
    assert not [name for name in loaded if name.startswith(slow)]


@pytest.mark.parametrize("arguments", [["-h"], ["read", "-h"], ["sim"], ["watch"]])
def test_a_closed_pipe_is_a_quiet_end(arguments, port):
    reach = ["--port", port, "--key", KEY, "--security", "rc4"] if arguments == ["watch"] else []
    gone, pipe = os.pipe()
    os.close(gone)
    with open(pipe, "wb") as stdout:
        done = subprocess.run(
            [*MEP, *arguments, *reach],
            env={**os.environ, "PYTHONUNBUFFERED": ""},
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=subprocess.PIPE,
            text=True,
            timeout=60,
        )
    assert done.returncode == 0
    assert not re.search("pipe|error|exception", done.stderr, re.IGNORECASE)


def test_read_with_a_key_file_from_notepad(mep, wired, tmp_path):
    (tmp_path / "key.txt").write_text(KEY + " \r\n", encoding="utf-16")
    code, out, err = mep("read", "--port", wired, "--key-file", "key.txt", "--security", "RC4")
    assert (code, err) == (0, "")
    assert out.startswith("Meter\n")
    assert len(re.findall(r"^  Voltage( +2\d\d\.\d{3}){3} +V$", out, re.MULTILINE)) == 1


def test_a_meter_over_tcp(mep):
    with started("sim", "--tcp", "0") as sim:
        url = sim.stdout.readline().strip()
        code, out, _ = mep("table", "BT21", "--hex", "--port", url, "--key", KEY)
    assert (code, bytes.fromhex(out[8:])) == (0, mepsim.Meter().table(21))


def test_watch_prints_complete_objects(mep, wired, monkeypatch):
    monkeypatch.setenv("MEP_KEY", KEY.encode().hex(":"))
    code, out, _ = mep("watch", "--port", wired, "--json", "--count", 2)
    _, single, _ = mep("read", "--port", wired, "--json")
    assert code == 0
    assert [set(json.loads(line)) for line in out.splitlines()] == [
        set(json.loads(out.splitlines()[0]))
    ] * 2
    assert set(json.loads(single)) < set(json.loads(out.splitlines()[0]))


def test_table(mep, wired):
    def table(*arguments):
        code, out, _ = mep("table", *arguments, "--port", wired, "--key", KEY, "--security", "rc4")
        assert code == 0
        return out

    assert json.loads(table("bt21", "--json"))["present_values"] == 26
    assert table("21", "--hex") == "     0  3f 0e 0c 0f 08 00 01 04 08 1a\n"
    assert "0: 0 energy_import_wh" in table("BT22")
    assert len(json.loads(table("BT23", "--json"))["tariff_4"]["demands"]) == 8


def test_run_reads_its_settings_and_stops_tidily(port, tmp_path):
    (tmp_path / "config.json").write_text(json.dumps({"meter": {"key": KEY, "port": port}}))
    with started("run", cwd=tmp_path, stderr=subprocess.PIPE) as run:
        assert " kWh" in run.stdout.readline()
        run.send_signal(signal.SIGTERM)
        assert run.wait() == 0
        assert "Traceback" not in run.stderr.read()


def test_doctor_saves_a_trace(mep, wired, tmp_path):
    code, out, _ = mep("doctor", "--port", wired, "--key", KEY, "--trace", "trace.txt")
    assert code == 0
    assert [line[:2] for line in out.splitlines()] == ["ok"] * 4
    assert "3f 0e 0c 0f 08 00 01 04 08 1a" in (tmp_path / "trace.txt").read_text()


@pytest.mark.parametrize("command", ["read", "watch"])
def test_a_wrong_key_is_one_line_and_exit_1(mep, wired, command):
    code, out, err = mep(command, "--port", wired, "--key", "certainly the wrong1")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "rejects the key" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["read", "--port", "loop://"], "no key given"),
        (["read", "--key", KEY], "no port given"),
        (["read", "--port", "loop://", "--key", KEY[:15]], "this one has 15 characters"),
        (["read", "--port", "loop://", "--key-file", KEY], "the key file does not exist"),
        (["read", "--port", "loop://", "--key-file", "."], "the key file cannot be read"),
        (["read", "--port", "loop://", "--key", "01", KEY], "put a value that has spaces in"),
        (["read", "--port", "nowhere", "--key", KEY], "the port nowhere does not exist"),
        (["read", "--port", "/dev/null", "--key", KEY], "is not a serial port"),
        (["read", "--port", "what://x", "--key", KEY], "neither a serial device nor"),
        (["read", "--port", "socket://127.0.0.1", "--key", KEY], "not a valid pyserial URL"),
        (["read", "--port", "loop://", "--key", KEY, "--security", "x"], "must be one of auto"),
        (["watch", "--port", "loop://", "--key", KEY, "--refresh", "0"], "from 0.5 to 10"),
        (["table", "XT1", "--port", "loop://", "--key", KEY], "named like BT28"),
        (["doctor", "--port", "loop://", "--key", KEY, "--trace", "a/b"], "cannot be written"),
        (["run", "--config", "none.json"], "none.json does not exist"),
        (["demo", "--count", "0"], "--count"),
        (["demo", "--profile", "gen9"], "must be one of"),
        (["sim", "--fault", "gremlins"], "gremlins"),
        (["frobnicate"], "No such command"),
        (["Raed"], "Did you mean read"),
        ([f"--key={KEY}", "read"], "name the command first"),
        (["read", "--jsn"], "--json"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(mep, arguments, cause):
    code, out, err = mep(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert KEY[:15] not in err


@pytest.mark.parametrize("name", ["ET04", " et4 ", "MT04", "2052", "0x804"])
def test_the_names_of_a_table(name):
    assert table_number(name) == 2052


def test_writing_commands_act_only_when_allowed(mep, wired):
    def run(*arguments):
        return mep(*arguments, "--port", wired, "--key", KEY, "--security", "rc4")

    for command in (["write", "ET50", "ab"], ["call", "EP17", "00"], ["deregister"]):
        code, _, err = run(*command)
        assert (code, "--allow-writes" in err) == (2, True)
    assert run("table", "ET50", "--hex")[1].startswith("     0  00 00 00")
    assert run("write", "ET50", "ab:cd", "--offset", 1, "--allow-writes")[0] == 0
    assert run("table", "ET50", "--hex")[1].startswith("     0  00 ab cd")
    code, _, err = run("call", "EP17", "00 e8 03", "--allow-writes")
    assert (code, "EP17 failed" in err) == (1, True)


def test_a_person_at_mep_sim_drives_a_registered_mep_run(mep, tmp_path):
    def wait_for(stream, text):
        assert any(text in line for line in iter(stream.readline, ""))

    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started("sim", **pipes) as sim:
        reach = ["--port", sim.stdout.readline().strip(), "--key", KEY]
        with started("run", *reach, "--register", "--state", tmp_path / "state", **pipes) as run:
            wait_for(run.stderr, "registered, with handle 1000")
            print("read\nwrite hello", file=sim.stdin, flush=True)
            wait_for(sim.stderr, "head end: record 0: uptime_s")
            assert "kWh" in run.stdout.readline()
            wait_for(run.stderr, "message: hello")
    assert json.loads((tmp_path / "state" / "uplink.json").read_text())["version"] == 1
