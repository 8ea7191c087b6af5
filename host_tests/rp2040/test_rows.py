"""Each combination that the docs promise runs in its heap, on the image's own driver and lwIP."""

import pytest

from support.rp2040 import STACK_SIZE, board_name, image
from support.rp2040.rows import ROWS

pytestmark = pytest.mark.skipif(board_name(image()) != "pico_w", reason="it takes a Pico W's image")


@pytest.mark.parametrize("row", ROWS.values(), ids=[f"row-{name}" for name in ROWS])
def test_it_runs_and_endures(row):
    site = row.install()
    with site.board:
        row.scenario(site)
        assert site.board.stack_used < STACK_SIZE
