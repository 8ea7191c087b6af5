"""Counts the inputs on which each viper function and its plain twin agree."""

import json
import random

from mep.security import digest_plain, digest_viper

random.seed(1)
agreed = {"stir": 0, "scramble": 0}
for size in range(500):
    key = bytes(random.getrandbits(8) for _ in range(16))
    data = bytes(random.getrandbits(8) for _ in range(size))

    cells = bytearray(8), bytearray(8)
    digest_plain.stir(cells[0], key, data, size)
    digest_viper.stir(cells[1], key, data, size)
    agreed["stir"] += cells[0] == cells[1]

    texts = bytearray(data), bytearray(data)
    digest_plain.scramble(bytearray(256), key, texts[0], size)
    digest_viper.scramble(bytearray(256), key, texts[1], size)
    agreed["scramble"] += texts[0] == texts[1]
print(json.dumps(agreed))
