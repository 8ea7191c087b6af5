"""AES-GCM on CPython, from `cryptography`."""

from . import Surprise


class HostGcm:
    def __init__(self, key: bytes) -> None:
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM

        self._aead = AESGCM(key)
        self.encrypt = self._aead.encrypt

    def decrypt(self, nonce: bytes, sealed: bytes, header: bytes) -> bytes:
        from cryptography.exceptions import InvalidTag

        try:
            return self._aead.decrypt(nonce, sealed, header)
        except InvalidTag:
            raise Surprise
