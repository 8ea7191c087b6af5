"""Sharing the slow part of a build among the workers of one run of the tests."""

import contextlib
import functools
import hashlib
import os
import pickle

from mepcli.build import dist


def share(folder):
    """Whoever has first shrunk the sources, or compiled them, leaves that in `folder`."""
    dist._sources = _kept(folder, dist._sources)
    dist._compiled = _kept(folder, dist._compiled)


def _kept(folder, make):
    @functools.cache
    def kept(*arguments):
        path = folder / hashlib.sha256(repr(arguments).encode()).hexdigest()
        with contextlib.suppress(FileNotFoundError):
            return pickle.loads(path.read_bytes())
        made, draft = make(*arguments), path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(made))
        draft.replace(path)
        return made

    return kept
