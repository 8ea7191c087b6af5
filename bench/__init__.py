"""Speed, memory and long runs: `make bench`, or `make bench ARGS="wire soak"` for some."""

import sys
from dataclasses import dataclass
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "host_tests"))


@dataclass
class Result:
    what: str
    figure: str
    met: bool | None = None  # None where there is no target
