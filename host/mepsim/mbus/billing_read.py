"""How a device's telegrams become an entry of ET16, ET45 or ET74."""

from mepsim.mbus.telegram import FIXED, Telegram, decrypt

FIXED_STRUCTURE, KEY_AVAILABLE, ID_FAILURE, SECURITY_FAILED = 0x02, 0x04, 0x08, 0x20
TERMINATOR = b"\0"


def unlock(telegrams: list[Telegram], key: bytes | None) -> tuple[list[Telegram], int]:
    """The telegrams, decrypted if the key fits, and the "response info" that says how it went."""
    info = FIXED_STRUCTURE if telegrams[0].ci == FIXED else 0
    if key is None:
        return telegrams, info
    plain = [opened for each in telegrams if (opened := _plain(each, key))]
    if len(plain) < len(telegrams):
        return telegrams, info | KEY_AVAILABLE | ID_FAILURE | SECURITY_FAILED
    return plain, info | KEY_AVAILABLE


def entry(timestamp: bytes, info: int, telegrams: list[Telegram]) -> bytes:
    """The whole entry, whether or not a table has room for it."""
    return timestamp + bytes([info]) + b"".join(map(_counted, telegrams))


def _plain(telegram: Telegram, key: bytes) -> Telegram | None:
    return decrypt(telegram, key) if telegram.encrypted else telegram


def _counted(telegram: Telegram) -> bytes:
    length = len(telegram.data) + (0 if telegram.ci == FIXED else len(TERMINATOR))
    return bytes([length]) + telegram.data + TERMINATOR
