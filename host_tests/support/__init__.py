"""What the tests and the benchmarks share."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
VECTORS_FILE = ROOT / "host_tests" / "guide_vectors.json"


def vectors():
    return json.loads(VECTORS_FILE.read_text())


def captured(name):
    """A file of the data from real devices and services. Without it, the test is skipped."""
    path = Path(os.environ.get("MEP_CAPTURES", "missing"), name)
    if not path.exists():
        pytest.skip(f"MEP_CAPTURES does not name a folder with {name}")
    return path.read_bytes()


def public(name):
    return captured("public/" + name)
