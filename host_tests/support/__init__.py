"""What the tests and the benchmarks share."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
VECTORS_FILE = ROOT / "host_tests" / "guide_vectors.json"


def vectors():
    return json.loads(VECTORS_FILE.read_text())


def public(name):
    """A file of the public test data. Without it, the test is skipped."""
    path = Path(os.environ.get("MEP_CAPTURES", "missing"), "public", name)
    if not path.exists():
        pytest.skip(f"MEP_CAPTURES does not name a folder with public/{name}")
    return path.read_bytes()
