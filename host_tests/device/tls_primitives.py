"""Puts the cases in a file through our SHA-384, HMAC and GCM, in viper or in plain Python."""

import hashlib
import json
import sys

from mep.security.tls import Surprise, gcm, primitives, sha384

assert not hasattr(hashlib, "sha384"), "this would test the runtime's SHA-384, not ours"
assert gcm._absorb is not gcm.absorb
assert sha384._compress is not sha384.compress
if sys.argv[2] == "plain":
    gcm._absorb, gcm._mix, sha384._compress = gcm.absorb, gcm.mix, sha384.compress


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
