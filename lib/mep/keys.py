"""The forms in which people are given a MEP key."""

KEY_SIZE = 16  # the meter stores up to 20 bytes and uses the first 16
_STORED_SIZE = 20


def parse_key(key: "str | bytes") -> bytes:
    """The 16 key bytes in 16 to 20 bytes or ASCII characters, or in 32 or 40 hex digits.

    Hex may have spaces, colons or dashes between its bytes. Errors never quote the key.
    """
    if isinstance(key, (bytes, bytearray)):
        if not KEY_SIZE <= len(key) <= _STORED_SIZE:
            raise _bad(f"a key is 16 to 20 bytes, and this one is {len(key)}")
        return bytes(key[:KEY_SIZE])
    if not isinstance(key, str):
        raise _bad("a key is text or bytes")

    text = key.strip()
    if not all(" " <= char <= "~" for char in text):
        raise _bad("the key holds a character that is not plain ASCII")
    if KEY_SIZE <= len(text) <= _STORED_SIZE:
        return text[:KEY_SIZE].encode()

    groups = text.replace(":", " ").replace("-", " ").split()
    digits = "".join(groups)
    if len(digits) not in (2 * KEY_SIZE, 2 * _STORED_SIZE):
        raise _bad(
            "a key is 16 to 20 characters, or 32 or 40 hex digits;"
            f" this one has {len(text)} characters"
        )
    if any(len(group) % 2 for group in groups) or digits.lower().strip("0123456789abcdef"):
        raise _bad("the key is as long as a hex key, but is not pairs of hex digits")
    return bytes.fromhex(digits)[:KEY_SIZE]


def _bad(why: str) -> Exception:
    from .errors import BadKey  # whose module takes 5 KB that a board's settings page needs

    return BadKey(why)
