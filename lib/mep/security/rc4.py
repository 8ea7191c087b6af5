"""RC4 as the guide applies it (Appendix B)."""

from ..runtime import fastest

_CONSTANT = b"\x38\x8b\x8f\xbc\x36\xa8\x55\x85\x87\xaf\xc9\x0f\xb2\x3a\x3b\x99"


def scramble(box: bytearray, key: bytes, data: bytearray, size: int) -> None:
    """XOR `data` with the stream of a 16-byte key. `box` is 256 bytes of working space."""
    box[:] = bytes(range(256))
    j = 0
    for i in range(256):
        j = (j + box[i] + key[i & 15]) & 0xFF
        box[i], box[j] = box[j], box[i]
    j = 0
    for index in range(size):
        i = (index + 1) & 0xFF
        j = (j + box[i]) & 0xFF
        box[i], box[j] = box[j], box[i]
        data[index] ^= box[(box[i] + box[j]) & 0xFF]


_scramble = fastest("mep.security.digest_viper", scramble)


def rc4(key: bytes, data: bytes, skip: int = 0) -> bytes:
    """Encrypt or decrypt `data`, starting `skip` bytes into the key's stream."""
    work = bytearray(bytes(skip) + data)
    _scramble(bytearray(256), key, work, len(work))
    return bytes(work[skip:])


def base_key(key: bytes) -> bytes:
    return rc4(key, _CONSTANT)


def exchange_key(base: bytes, request_digest: bytes) -> bytes:
    """The key whose one stream covers a request and then its reply."""
    mixed = bytearray(base)
    for index, byte in enumerate(request_digest):
        mixed[index] ^= byte
    return bytes(mixed)
