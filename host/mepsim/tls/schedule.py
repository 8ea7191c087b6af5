"""From the pre-shared key to the record keys and Finished messages (RFCs 4279, 5246, 5487)."""

import hashlib
import hmac

from mepsim.tls.encoding import vector
from mepsim.tls.records import Cipher

MASTER_SIZE = 48
KEY_BLOCK_SIZE = 72  # two 32-byte keys, then two 4-byte salts
VERIFY_SIZE = 12


class Schedule:
    """The secrets of one session."""

    def __init__(self, psk: bytes, client_random: bytes, server_random: bytes) -> None:
        premaster = vector(2, bytes(len(psk))) + vector(2, psk)
        self._master = _prf(premaster, b"master secret", client_random + server_random, MASTER_SIZE)
        block = _prf(self._master, b"key expansion", server_random + client_random, KEY_BLOCK_SIZE)
        self.client = Cipher(block[:32], block[64:68])
        self.server = Cipher(block[32:64], block[68:])

    def verify_data(self, label: bytes, transcript: bytes) -> bytes:
        return _prf(self._master, label, hashlib.sha384(transcript).digest(), VERIFY_SIZE)


def _prf(secret: bytes, label: bytes, seed: bytes, size: int) -> bytes:
    output = b""
    link = label + seed
    while len(output) < size:
        link = hmac.digest(secret, link, "sha384")
        output += hmac.digest(secret, link + label + seed, "sha384")
    return output[:size]
