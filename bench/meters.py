"""Thousands of drawn meters, each with a story, and every output held against the truth.

`python -m bench.meters 17 230` plays only those seeds, and tells what each is.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from support import drawn

from . import Result

METERS = 2000
_SEEDS_TO_A_TASK = 10


def meters(count: int = METERS) -> Iterator[Result]:
    values = 0
    faults: Counter[str] = Counter()
    with ProcessPoolExecutor() as pool:
        for verdict in pool.map(drawn.trial, range(count), chunksize=_SEEDS_TO_A_TASK):
            values += verdict.values.total()
            faults.update({fault.kind for fault in verdict.faults})
            if verdict.faults:
                print(verdict, file=sys.stderr)
    yield Result(
        "drawn meters",
        f"{values} values from {count} meters;"
        f" {faults['wrong']} meters with a wrong value, and {faults['missing']} with one missing",
        values > 0 and not faults,
    )


if __name__ == "__main__":
    print(*map(drawn.trial, map(int, sys.argv[1:])), sep="\n")
