"""Puts the cases in a file through our SHA-384, HMAC and GCM, in viper or in plain Python."""

import hashlib
import json
import sys

if sys.argv[2] == "plain":
    import builtins

    real = builtins.__import__

    def without_viper(name, *rest):
        if name.endswith("_viper"):
            raise ValueError("incompatible .mpy arch")
        return real(name, *rest)

    builtins.__import__ = without_viper

from mep.security.tls import Surprise, gcm, primitives

assert not hasattr(hashlib, "sha384"), "this would test the runtime's SHA-384, not ours"
twins = {name for name in sys.modules if name.endswith(("_viper", "_plain"))}
assert twins == {f"mep.security.tls.{name}_{sys.argv[2]}" for name in ("gcm", "sha384")}, twins


def outcome(key, nonce, header, data):
    cipher = gcm.Gcm(key)
    sealed = cipher.encrypt(nonce, data, header)
    assert cipher.decrypt(nonce, sealed, header) == data
    try:
        cipher.decrypt(nonce, sealed[:-1] + bytes([sealed[-1] ^ 1]), header)
        raise AssertionError("a bad tag passed")
    except Surprise:
        pass
    hmacs = primitives.Hmac(key).digest(data) + primitives.Hmac(data).digest(key)
    return (primitives.sha384(data) + hmacs + sealed).hex()


with open(sys.argv[1]) as file:
    print(json.dumps([outcome(*map(bytes.fromhex, case)) for case in json.load(file)]))
