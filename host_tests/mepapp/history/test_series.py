"""The files that the history is stored in."""

import pytest

from mepapp.history.series import Series

MARK = (120, 18_204_517, None)


def test_the_record_is_as_documented(tmp_path):
    Series(str(tmp_path)).put({3 * 336 + 1: MARK})
    assert (tmp_path / "3").read_bytes().hex() == "00" * 12 + "88" + "65c7150100" + "ff" * 5 + "39"


@pytest.mark.parametrize("mark", [MARK, (-720, 0, 0), (840, None, 10**12)])
def test_a_record_comes_back_and_its_neighbours_stay_unknown(mark, tmp_path):
    series = Series(str(tmp_path))
    assert series.get(335) is None
    series.put({335: mark, 337: mark})
    assert [series.get(n) for n in range(334, 339)] == [None, mark, None, mark, None]


@pytest.mark.parametrize("rest", [b"", b"\0", b"\xff"])
def test_half_a_write_is_no_record(rest, tmp_path):
    mark = (60, 18_204_517, 6_931_082)
    Series(str(tmp_path)).put({0: mark, 1: mark})
    whole = (tmp_path / "0").read_bytes()
    for length in range(12, 24):
        (tmp_path / "0").write_bytes(whole[:length] + rest * (24 - length))
        series = Series(str(tmp_path))
        assert (series.get(0), series.get(1)) == (mark, None)
