"""Answering with a file, which is streamed from flash."""

import os

import mepapp

from .http import OK, PIECE, Request

# Any file of a bundle is read whole into the heap, unless its name ends in .mpy.
PACKED_PAGE = ".gz.mpy"
_FOLDER = mepapp.__file__[: mepapp.__file__.rfind("__init__") - 1]


async def answer_file(request: Request, path: str, kind: str, headers: str = "") -> None:
    size = os.stat(path)[6]
    with open(path, "rb") as file:
        await request.answer(OK, kind, (), f"{headers}Content-Length: {size}\r\n")
        while size > 0 and request.method != "HEAD":  # a file of a bundle does not end by itself
            piece = file.read(min(size, PIECE))
            if not piece:
                raise OSError("the file has become shorter")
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
    try:
        packed = f"{_FOLDER}/{name.split('/')[-1]}{PACKED_PAGE}"
        os.stat(packed)
    except OSError:
        return await request.answer(OK, kind, source(f"{_FOLDER}/{name}"), headers)
    return await answer_file(request, packed, kind, headers + "Content-Encoding: gzip\r\n")
