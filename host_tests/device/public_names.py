"""Imports the given modules, and tells the public names of each and of its classes."""

import json
import sys


def public(holder):
    return sorted({name for name in dir(holder) if name[0] != "_"} - {"TYPE_CHECKING"})


for name in sys.argv[1:]:
    __import__(name)
found = {}
for name in sys.argv[1:]:
    found[name] = public(sys.modules[name])
    for member in found[name]:
        value = getattr(sys.modules[name], member)
        if isinstance(value, type) and getattr(value, "__module__", None) == name:
            found[f"{name}.{member}"] = public(value)
print(json.dumps(found))
