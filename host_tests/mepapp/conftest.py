import contextlib
import socket
import threading
from types import SimpleNamespace

import pytest

from support import micropython
from support.home import Home


@pytest.fixture
def home(request, tmp_path):
    if not micropython.BINARY:
        pytest.skip("MicroPython's unix port is missing")
    readable = request.node.get_closest_marker("readable")
    build = request.getfixturevalue("unix_build" if readable else "real_build")
    (tmp_path / "flash").mkdir()
    with contextlib.closing(Home(build, tmp_path / "flash")) as home:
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
