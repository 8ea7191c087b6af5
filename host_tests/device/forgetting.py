"""Imports some modules for good, and then others within a scope. Tells what is left of those."""

import json
import sys

from mepapp.platform import memory


def job(names):
    with memory.on_demand():
        for name in names:
            __import__(name)
        return memory.collect()


def main(lasting, on_demand, running):
    memory.begin()
    for name in lasting:
        __import__(name)
    if running:
        memory.keep_what_is_loaded()
    known = set(sys.modules)
    job(on_demand)  # its names are never freed
    before = memory.collect()
    within = job(on_demand)
    after = memory.collect()
    left = sorted(set(sys.modules) - known)
    lost = sorted(known - set(sys.modules))
    print(json.dumps({"left": left, "lost": lost, "took": before - within, "kept": before - after}))


main(*json.loads(sys.argv[1]))
