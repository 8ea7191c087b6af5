"""The contract catches a lasting import of code on demand. `make lint` runs this."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mepapp
from contracts.on_demand import violations
from mepcli.build import dist, shrink

ROOT = Path(__file__).parents[2]
WEB, ROUTES = "mepapp.outputs.web", "mepapp.outputs.web.routes"
IMPORT = f"from {ROUTES} import respond"


def found_with(module, code):
    modules = dist._modules(mepapp)
    tree = modules.get(module) or modules[module + ".__init__"]
    tree.body += shrink.parse(code.encode()).body
    return {(each.importer, each.module) for each in violations(modules)}


@pytest.mark.parametrize(
    ("module", "code", "loaded"),
    [
        (WEB, "from .routes import respond", ROUTES),
        (WEB, "from . import routes as seldom", ROUTES),
        (WEB, "from .metrics import pieces", WEB + ".metrics"),  # which a route imports if asked
        (WEB, f"def outside_any_scope():\n {IMPORT}", ROUTES),
        (WEB, f"def in_another_with():\n with open('file'):\n  {IMPORT}", ROUTES),
        ("mepapp.metering.schedule", "import mepapp.metering.recovery", "mepapp.metering.recovery"),
        ("mepapp.onboard", "from mepapp.owner.desk import Desk", "mepapp.owner.desk"),
        ("mepapp.parts", f"def _a_new_part():\n {IMPORT}", ROUTES),
        ("mepapp.app", "from mepapp.parts import PARTS", "mepapp.parts"),
    ],
)
def test_a_lasting_import_is_caught(module, code, loaded):
    assert (module, loaded) in found_with(module, code)


@pytest.mark.parametrize(
    ("module", "code"),
    [
        (WEB, f"if TYPE_CHECKING:\n {IMPORT}"),
        (WEB, f"async def route(request):\n async with request.room(1):\n  {IMPORT}"),
        ("mepapp.app", f"def job():\n with memory.on_demand():\n  {IMPORT}"),
        ("mepapp.outputs.mqtt.login", IMPORT),
        ("mepapp.owner.stage", IMPORT),
        ("mepapp.prepare.meter", IMPORT),
        ("mepapp.prepare.meter", "with on_demand():\n import mepapp.metering.state"),
    ],
)
def test_types_scopes_and_other_stages_may_import(module, code):
    assert found_with(module, code) == set()


def test_import_linter_reports_it(tmp_path):
    shutil.copytree(ROOT / "firmware", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "mepapp/outputs/web/__init__.py").open("a") as file:
        print(IMPORT, file=file)
    done = subprocess.run(
        [Path(sys.executable).with_name("lint-imports"), "--no-cache", "--contract", "on-demand"],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, f"{WEB} -> {ROUTES}" in done.stdout) == (1, True), done.stdout
