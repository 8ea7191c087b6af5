"""The inner loops of GCM, for where viper cannot run."""

_BLOCK = 16
_REDUCTION = 0xE1 << 120


def absorb(state: bytearray, key: bytes, data: bytes, size: int) -> None:
    """GHASH: add each block to `state`, and multiply by `key` in GF(2^128)."""
    total = int.from_bytes(state, "big")
    for at in range(0, size, _BLOCK):
        factor = total ^ int.from_bytes(data[at : at + _BLOCK], "big")
        power, total = int.from_bytes(key, "big"), 0
        for bit in range(127, -1, -1):
            total ^= power * (factor >> bit & 1)
            power = power >> 1 ^ _REDUCTION * (power & 1)
    state[:] = total.to_bytes(_BLOCK, "big")


def mix(target: bytearray, source: bytes, size: int) -> None:
    for index in range(size):
        target[index] ^= source[index]
