"""Packing a board's files into one bundle, and signing it. The format is `mepboot.packed`'s."""

import hashlib
import os
import struct
import zlib
from pathlib import Path, PurePosixPath

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from mepapp import VERSION
from mepapp.platform import SettingsError
from mepapp.platform.textfile import read_text
from mepboot import packed

from ..saving import writing

KEY_BITS = 8 * packed.SIGNATURE_SIZE
EXPONENT = 65537


def pack(
    files: dict[str, bytes], board: str, key: rsa.RSAPrivateKey | None, version: str = VERSION
) -> bytes:
    """With no key the bundle is not signed, and can only be put on a board over USB."""
    folders = {str(parent) for name in files for parent in PurePosixPath(name).parents[:-1]}
    entries = list({**dict.fromkeys(folders, b""), **files}.items())
    # `mepbundle` searches the index in this order.
    entries.sort(key=lambda entry: struct.pack("<I", zlib.crc32(entry[0].encode())))
    if len({zlib.crc32(name.encode()) for name, _ in entries}) != len(entries):
        raise SettingsError("two paths in the bundle have the same CRC: rename one")
    index, end = struct.pack(packed.COUNT, len(entries)), 0
    for name, data in entries:
        end += len(data)
        index += struct.pack(packed.ENTRY, zlib.crc32(name.encode()), end)
    body = index + b"".join(data for _, data in entries)

    about = (*map(int, version.split(".")), board.encode(), len(body))
    head = struct.pack(
        packed.HEAD, packed.MAGIC, packed.FORMAT, *about, hashlib.sha256(body).digest()
    )
    if key is None:
        return head + bytes(packed.SIGNATURE_SIZE) + body
    return head + key.sign(head, padding.PKCS1v15(), hashes.SHA256()) + body


def contents(lib: Path) -> dict[str, bytes]:
    """What a bundle holds of a build's lib folder: all but the part that starts it."""
    paths = {path.relative_to(lib).as_posix(): path for path in lib.rglob("*") if path.is_file()}
    return {name: p.read_bytes() for name, p in paths.items() if not name.startswith("mepboot/")}


def public_text(key: rsa.RSAPrivateKey) -> str:
    """The value for the setting update.public_key."""
    return f"{key.public_key().public_numbers().n:x}"


def new_key(path: str) -> rsa.RSAPrivateKey:
    key = rsa.generate_private_key(EXPONENT, KEY_BITS)
    text = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    with writing(path):
        try:
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(text)
        except FileExistsError:
            raise SettingsError(f"{path} exists, and is left as it is: drop --new-key") from None
    return key


def load_key(path: str) -> rsa.RSAPrivateKey:
    text = "\n".join(line.strip() for line in read_text(path).splitlines() if line.strip())
    try:
        key = serialization.load_pem_private_key(text.encode(), None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise SettingsError(f"{path} is not a private key in PEM form without a password") from None
    if not (
        isinstance(key, rsa.RSAPrivateKey)
        and (key.key_size, key.public_key().public_numbers().e) == (KEY_BITS, EXPONENT)
    ):
        raise SettingsError(f"{path} must be an RSA key of {KEY_BITS} bits, with exponent 65537")
    return key
