"""Signed bundles for tests."""

import functools
import tempfile
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import rsa

from mepapp import VERSION
from mepcli.build import bundle, dist

_NOT_NEEDED = tuple(f"mepapp/outputs/{name}/" for name in ("mqtt", "p1", "screen", "grid"))


@functools.cache
def key(name):
    return rsa.generate_private_key(bundle.EXPONENT, bundle.KEY_BITS)


def public():
    return bundle.public_text(key("ours"))


def small(version=VERSION, board="unix", signer="ours", size=3000):
    """A bundle that verifies, with nothing in it to run."""
    files = {
        "mepapp/data.bin": bytes(n * 7 % 251 for n in range(size)),
        "version": version.encode(),
    }
    return bundle.pack(files, board, key(signer), version)


def firmware(lib, version, sources, without=()):
    """The application as built, without its larger outputs, and with these modules replaced."""
    files = {
        name: data
        for name, data in bundle.contents(lib).items()
        if name.startswith("mepapp/") and not name.startswith(_NOT_NEEDED + without)
    }
    for module, source in {"__init__": f"VERSION = {version!r}", **sources}.items():
        del files[f"mepapp/{module}.mpy"]
        files[f"mepapp/{module}.mpy"] = compiled(source)
    return bundle.pack(files, "unix", key("ours"), version)


def whole(lib, board="unix"):
    return bundle.pack(bundle.contents(lib), board, key("ours"))


def for_board(board, heap=None, without=()):
    """As `mep bundle` makes it, less the paths that start with any of `without`."""
    files = dist.bundle_files(board, heap)
    kept = {path: data for path, data in files.items() if not path.startswith(without)}
    return bundle.pack(kept, board, key("ours"))


def compiled(source):
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "module.py").write_text(source)
        assert mpy_cross.run(str(Path(folder, "module.py"))).wait() == 0
        return Path(folder, "module.mpy").read_bytes()
