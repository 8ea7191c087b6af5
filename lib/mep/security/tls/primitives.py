"""SHA-384, HMAC and AES-GCM: the runtime's own where it has them, and else ours."""

import hashlib

from ...runtime import MICROPYTHON
from .. import module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .gcm import Gcm
    from .gcm_host import HostGcm

_BLOCK_SIZE = 128

if hasattr(hashlib, "sha384"):

    def sha384(data: bytes) -> bytes:
        return hashlib.sha384(data).digest()

else:
    from .sha384 import sha384


class Hmac:
    """HMAC-SHA384 under one key."""

    def __init__(self, key: bytes) -> None:
        if len(key) > _BLOCK_SIZE:
            key = sha384(key)
        rest = _BLOCK_SIZE - len(key)
        self._inner = bytes([byte ^ 0x36 for byte in key]) + b"\x36" * rest
        self._outer = bytes([byte ^ 0x5C for byte in key]) + b"\x5c" * rest

    def digest(self, data: bytes) -> bytes:
        return sha384(self._outer + sha384(self._inner + data))

    def expand(self, seed: bytes, size: int) -> bytes:
        """TLS 1.2's pseudorandom function. `seed` starts with the label."""
        output, link = b"", seed
        while len(output) < size:
            link = self.digest(link)
            output += self.digest(link + seed)
        return output[:size]


def aes_gcm(key: bytes) -> "Gcm | HostGcm":
    cipher: Gcm | HostGcm = (
        module("tls.gcm").Gcm(key) if MICROPYTHON else module("tls.gcm_host").HostGcm(key)
    )
    return cipher
