"""The fuzz tests, with many more seeds."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator

from support import ROOT
from support.fuzz import TIMES

from . import Result

SEEDS_TIMES = 15


def fuzz() -> Iterator[Result]:
    for path in sorted((ROOT / "host_tests").rglob("test_fuzz_*.py")):
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "-s", "--tb=short", path],
            cwd=ROOT,
            env={TIMES: str(SEEDS_TIMES), **os.environ},
            capture_output=True,
            text=True,
        )
        cases = sum(map(int, re.findall(r"fuzzed (\d+) cases", done.stdout)))
        if done.returncode:
            print(done.stdout + done.stderr, file=sys.stderr)
        yield Result(
            f"fuzzing {path.stem.removeprefix('test_fuzz_')}",
            f"{cases} cases passed" + (", and a test failed" if done.returncode else ""),
            not done.returncode and cases > 0,
        )
