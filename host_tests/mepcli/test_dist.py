import ast
import subprocess
import sys

import pytest

from mepapp.owner.updates import MOST_BYTES
from mepcli.build import dist
from support import ROOT

ARCH_CODES = {"x64": 2, "armv6m": 4, "xtensawin": 10, "rv32imc": 11}


@pytest.mark.parametrize("board", ["pico", "pico_w", "esp32", "esp32c3", "dabbler", "ustepper"])
def test_each_board_builds_for_its_architecture(board, tmp_path):
    (tmp_path / "config.json").write_text("{}")
    dist.build(board, tmp_path)
    tops = {"boot.py", "main.py", "lib", "firmware", "config.json"}
    assert {path.name for path in tmp_path.iterdir()} == tops
    assert [path.name for path in (tmp_path / "lib").iterdir()] == ["mepboot"]
    assert not list((tmp_path / "lib").rglob("*.py"))
    assert (tmp_path / "firmware/current").stat().st_size < MOST_BYTES
    dist.compile_into(board, tmp_path / "lib")
    header = (tmp_path / "lib/mep/security/digest_viper.mpy").read_bytes()
    assert (header in (tmp_path / "firmware/current").read_bytes()) == (board != "pico_w")
    assert (header[:2], header[2] >> 2) == (b"M\x06", ARCH_CODES[dist.facts(board)["ARCH"]])


def test_an_unknown_board_is_one_line(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "mepcli.build.dist", "uno", tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert done.stderr.startswith("mep: the board must be one of dabbler, esp32,")


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("lib/mep", {"mepapp", "mepcli", "mepsim", "machine", "network"}),
        ("firmware/mepapp", {"mepcli", "mepsim"}),
        ("host/mepsim", {"mep", "mepapp", "mepcli"}),
    ],
)
def test_imports_point_one_way(package, barred):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    assert "asyncio" in imported
    assert not imported & barred
