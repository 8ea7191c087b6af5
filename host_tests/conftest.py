"""An `async def` test runs in virtual time, unless it is marked `real_time`."""

import asyncio
import gc
import inspect
import os

import pytest
from hypothesis import settings

from mep.channel import MODES
from mepcli.build import dist
from mepsim import virtual
from support import builds
from support.board import Board
from support.rig import Rig

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    config.addinivalue_line("markers", "real_time: uses real sockets, and so the real clock")
    config.addinivalue_line("markers", "readable: `home` runs a build that keeps its names")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Many tests wait for a real socket or process, and leave their core to another."""
    return min(2 * (os.cpu_count() or 1), 16)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    names = inspect.signature(pyfuncitem.obj).parameters
    test = pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names})
    if pyfuncitem.get_closest_marker("real_time"):
        asyncio.run(asyncio.wait_for(test, 120))
    else:
        virtual.run(test)
    return True


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every tool, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("MEP_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped where nothing may be: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _thrift(tmp_path_factory):
    """Build once for all workers, and spare the collector what the collection has loaded."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "builds"
    folder.mkdir(exist_ok=True)
    builds.share(folder)
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "xdg"))
    monkeypatch.delenv("MEP_KEY", raising=False)


@pytest.fixture(params=MODES)
def security(request):
    return request.param


@pytest.fixture
def every_mode(security, monkeypatch):
    """Run a test once in each security mode, whichever rigs it builds."""
    monkeypatch.setattr(Rig, "default_security", security)


@pytest.fixture
def board(monkeypatch, tmp_path):
    return Board(monkeypatch, tmp_path)


@pytest.fixture(scope="session")
def unix_build(tmp_path_factory):
    """It keeps the application's names, for scripts that reach into it."""
    folder = tmp_path_factory.mktemp("unix")
    dist.build("unix", folder, readable=True)
    return folder


@pytest.fixture(scope="session")
def real_build(tmp_path_factory):
    """With short names, as a board gets it."""
    folder = tmp_path_factory.mktemp("real")
    dist.build("unix", folder)
    return folder
