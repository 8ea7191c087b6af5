import contextlib

import pytest

from support import micropython
from support.home import Home


@pytest.fixture
def home(unix_build, tmp_path):
    if not micropython.BINARY:
        pytest.skip("MicroPython's unix port is missing")
    (tmp_path / "flash").mkdir()
    with contextlib.closing(Home(unix_build, tmp_path / "flash")) as home:
        yield home
