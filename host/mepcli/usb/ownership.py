"""Which of a board's files we put there, and so may remove."""

import json
import re

import mepboot

from .files import DRAFT, Files, digest

RECORD = "lib/osgp-mep.json"  # what `mep flash` last installed
SCRIPTS = ("boot.py", "main.py")
FOLDERS = ("lib/mep/", "lib/mepapp/", "lib/mepboot/", mepboot.PARTS + "/")

_BUNDLES = (mepboot.INCOMING, mepboot.PENDING, mepboot.TRIAL, mepboot.CURRENT, mepboot.FAILED)
_FILES = (RECORD, "lib/board.mpy", *_BUNDLES)
_VERSION = 1
_DIGEST_SIZE = 16
# What 0.1.0, which kept no record, could leave outside our folders.
_UNRECORDED_FOLDER = "lib/chumicro_mqtt"
_UNRECORDED = re.compile(r"lib/(ssd1306|microdot|chumicro_mqtt/client|_o\d+)\.mpy")


def record(files: dict[str, bytes]) -> bytes:
    digests = {path: digest(data)[:_DIGEST_SIZE] for path, data in files.items()}
    return json.dumps({"version": _VERSION, "files": digests}).encode()


class Ownership:
    """Outside our own folders, a name is not enough: the contents must be ours too."""

    def __init__(self, board: Files) -> None:
        self._board = board
        self._recorded = _recorded(board)

    def has(self, path: str) -> bool:
        name = path.removesuffix(DRAFT)
        if name in _FILES or path.startswith(FOLDERS):
            return True
        if name != path:  # left by a run that was cut off
            return name in (*SCRIPTS, *self._recorded) or bool(_UNRECORDED.fullmatch(name))
        if path in SCRIPTS:
            return b"import mepboot" in self._board.read(path)
        recorded = self._recorded.get(path)
        if recorded and recorded == self._board.digest(path)[:_DIGEST_SIZE]:
            return True
        return self._is_unrecorded(path)

    def has_folder(self, folder: str) -> bool:
        inside = folder + "/"
        known = (*_FILES, *self._recorded, _UNRECORDED_FOLDER + "/")
        return inside.startswith(FOLDERS) or any(path.startswith(inside) for path in known)

    def _is_unrecorded(self, path: str) -> bool:
        """A compiled module starts by naming its source file. Ours give no ".py"."""
        found = _UNRECORDED.fullmatch(path)
        if not found:
            return False
        name = found[1].replace("/", ".").encode()
        # The header, two counts, and twice the name's length.
        start = rb"M\x06..(?:[\x80-\xff]*[\0-\x7f]){2}" + re.escape(
            bytes([2 * len(name)]) + name + b"\0"
        )
        return bool(re.match(start, self._board.head(path), re.DOTALL))


def _recorded(board: Files) -> dict[str, object]:
    """Nothing, if the record is missing, damaged or in a form that we do not know."""
    try:
        saved = json.loads(board.read(RECORD)) if RECORD in board.sizes else None
    except ValueError:
        return {}
    match saved:
        case {"version": version, "files": dict(files)} if version == _VERSION:
            return files
    return {}
