"""What `from mep import *` brings, after these other imports, and what `import mep` has loaded."""

import json
import sys

from stand_in import Like

version, *others = sys.argv[1:]
if version == "1.25":
    sys.modules["sys"] = Like(sys, implementation=Like(sys.implementation, version=(1, 25, 0, "")))
for name in others:
    __import__(name)

import mep  # noqa: E402

loaded, found = [name for name in sys.modules if name.startswith("mep.")], {}
if version == "1.25":  # whose star takes the module's dictionary as it stands
    found = mep.__dict__
else:
    exec("from mep import *", found)
print(json.dumps({"names": list(found), "loaded": loaded}))
