"""What the tests and the benchmarks share."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[2]
VECTORS_FILE = ROOT / "host_tests" / "guide_vectors.json"


def vectors():
    return json.loads(VECTORS_FILE.read_text())
