import contextlib
import socket
import threading
from types import SimpleNamespace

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


@pytest.fixture
def slow_name_server(monkeypatch):
    """It knows no name, and says so once `answer` is set. `ended` has whether that came in time."""
    server = SimpleNamespace(asked=threading.Event(), answer=threading.Event(), ended=[])

    def look_up(*given):
        if not given[-1]:
            server.asked.set()
            server.ended.append(server.answer.wait(10))
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return server
