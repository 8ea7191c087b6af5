"""The schedule gives the history its first frames at once, and the power goes on meanwhile."""

import pytest

from support.first_start import first_start, missed


@pytest.mark.parametrize(
    ("refresh", "register"), [(0.5, False), (1, True), (1.5, True), (9, False), (10, True)]
)
async def test_the_history_is_there_in_time(refresh, register, tmp_path):
    took = await first_start(tmp_path, refresh, register)
    assert not missed(took, refresh, register), took
