"""RC4 as the guide applies it (Appendix B)."""

from . import twins

_CONSTANT = b"\x38\x8b\x8f\xbc\x36\xa8\x55\x85\x87\xaf\xc9\x0f\xb2\x3a\x3b\x99"


scramble = twins("digest").scramble


def rc4(key: bytes, data: bytes, skip: int = 0) -> bytes:
    """Encrypt or decrypt `data`, starting `skip` bytes into the key's stream."""
    work = bytearray(skip + len(data))
    work[skip:] = data
    scramble(bytearray(256), key, work, len(work))
    return bytes(memoryview(work)[skip:])


def base_key(key: bytes) -> bytes:
    return rc4(key, _CONSTANT)


def exchange_key(base: bytes, request_digest: bytes) -> bytes:
    """The key whose one stream covers a request and then its reply."""
    mixed = bytearray(base)
    for index, byte in enumerate(request_digest):
        mixed[index] ^= byte
    return bytes(mixed)
