"""Answering with a file, which is streamed from flash."""

import os
import sys

from mep.runtime import MICROPYTHON

from .http import OK, PIECE, Refusal, Request
from .sockets import attempt

# The released loader reads any file of a bundle whole into the heap, unless its name ends so.
PACKED_PAGE = ".gz.mpy"
_CRUMB = 60  # bytes at a time, while the heap has no room for a piece


async def answer_file(request: Request, path: str, kind: str, headers: str = "") -> None:
    size = os.stat(path)[6]
    with open(path, "rb") as file:
        await request.answer(OK, kind, (), f"{headers}Content-Length: {size}\r\n")
        while size > 0 and request.method != "HEAD":  # a file of a bundle does not end by itself
            piece = attempt(file.read, min(size, PIECE))
            piece = piece or await request.connection.patiently(file.read, min(size, _CRUMB))
            size -= len(piece)
            await request.connection.send(piece)


def source(path: str) -> "list[bytes]":
    """A page in pieces. In its file, `@@NAME@@` stands for the file of that name beside it."""
    with open(path, "rb") as file:
        pieces = file.read().split(b"@@")
    for n in range(1, len(pieces), 2):
        pieces[n] = source(path[: path.rfind("/") + 1] + pieces[n].decode())[0]
    return pieces


async def answer_page(request: Request, name: str, headers: str) -> None:
    """A page among our own files. The build has joined and compressed a board's."""
    kind = "text/html; charset=utf-8"
    for folder in sys.path if MICROPYTHON else (__file__[: __file__.rfind("mepapp")],):
        for packed in (PACKED_PAGE, ""):
            path = f"{folder or '.'}/mepapp/{name}{packed}"
            try:
                os.stat(path)
            except OSError:
                continue
            return await (
                answer_file(request, path, kind, headers + "Content-Encoding: gzip\r\n")
                if packed
                else request.answer(OK, kind, source(path), headers)
            )
    raise Refusal("404 Not Found")
