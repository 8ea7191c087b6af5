"""What a board has stored after a year at the emulated meter."""

import functools
import tempfile
from datetime import datetime
from pathlib import Path

import mepsim
from mepapp.history.series import PAGE, ZERO, Series

METER, PRICES = "state/history/EMU0037001", "state/prices/1-EUR-pushed"
_OFFSET_MIN, _WH_A_QUARTER = 60, 100
_EUR = int.from_bytes(b"EUR", "little")


@functools.cache
def files():
    """Whole files of real records. The newest of each series are left for the firmware to write."""
    now = int(datetime.fromisoformat(mepsim.Meter().truth()["time"]).timestamp()) // 900

    def registers(quarter):
        return _OFFSET_MIN, _WH_A_QUARTER * (quarter - now + 2 * PAGE * 96), 0

    series = {  # the quarters in each record, how many files, how many are left out, and a record
        f"{METER}/quarters": (1, 18, 2, registers),
        f"{METER}/days": (96, 1, 1, lambda day: registers(96 * day - _OFFSET_MIN // 15)),
        f"{METER}/costs": (96, 1, 1, lambda day: (_OFFSET_MIN, ZERO + 288, _EUR)),
        PRICES: (2, 10, 1, lambda number: (0, ZERO + number % 9000, ZERO + number % 7000)),
    }
    with tempfile.TemporaryDirectory() as top:
        for folder, (quarters, count, left_out, record) in series.items():
            end = now // quarters // PAGE + 1 - left_out
            for page in range(end - count, end):
                numbers = range(page * PAGE, (page + 1) * PAGE)
                Series(f"{top}/{folder}").put({number: record(number) for number in numbers})
        paths = sorted(path for path in Path(top).rglob("*") if path.is_file())
        return {path.relative_to(top).as_posix(): path.read_bytes() for path in paths}
