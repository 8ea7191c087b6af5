"""An M-Bus device's answer: its frame, its header and its encryption."""

from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from mepsim.mbus.records import FILLER

VARIABLE, FIXED = 0x72, 0x73  # CI fields
RSP_UD = 0x08
HEADER_SIZE = 12  # of the variable structure
AES_CBC = 5  # the signature's high byte
BLOCK = 16
PROOF = FILLER * 2  # what the plain text starts with


class Telegram(NamedTuple):
    ci: int
    data: bytes  # from the serial number to the last record

    @property
    def serial(self) -> bytes:
        return self.data[:4]

    @property
    def status(self) -> int:
        return self.data[5 if self.ci == FIXED else 9]

    @property
    def encrypted(self) -> bool:
        return self.ci == VARIABLE and self.data[11] == AES_CBC

    def frame(self, address: int) -> bytes:
        """The long frame that carries it on the bus."""
        body = bytes([RSP_UD, address, self.ci]) + self.data
        return bytes([0x68, len(body), len(body), 0x68]) + body + bytes([sum(body) % 256, 0x16])


def variable(header: bytes, records: bytes, key: bytes | None) -> Telegram:
    """`header` stops short of the signature. With a key, every record is encrypted."""
    if key is None:
        return Telegram(VARIABLE, header + bytes(2) + records)
    # The padding goes first, as whatever follows "more follows" is the manufacturer's data.
    plain = PROOF + FILLER * (-len(PROOF + records) % BLOCK) + records
    signature = bytes([len(plain) // BLOCK << 4, AES_CBC])
    return Telegram(VARIABLE, header + signature + _cipher(header, key).encryptor().update(plain))


def decrypt(telegram: Telegram, key: bytes) -> Telegram | None:
    """The same header ahead of the plain text, or None if the key is wrong."""
    if len(key) != BLOCK:
        return None
    header = telegram.data[:HEADER_SIZE]
    plain = _cipher(header, key).decryptor().update(telegram.data[HEADER_SIZE:])
    return Telegram(VARIABLE, header + plain) if plain.startswith(PROOF) else None


def _cipher(header: bytes, key: bytes) -> Cipher[modes.CBC]:
    serial, maker, version_and_medium, access = header[:4], header[4:6], header[6:8], header[8:9]
    return Cipher(algorithms.AES(key), modes.CBC(maker + serial + version_and_medium + access * 8))
