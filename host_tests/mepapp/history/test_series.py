"""The files that the history is stored in."""

import pytest

from mepapp.history.archive import Archive
from mepapp.history.series import Series

MARK = (120, 18_204_517, None)


def test_the_record_is_as_documented(tmp_path):
    Series(str(tmp_path), 0).put({3 * 336 + 1: MARK})
    assert (tmp_path / "3").read_bytes().hex() == "00" * 12 + "88" + "65c7150100" + "ff" * 5 + "39"


@pytest.mark.parametrize("mark", [MARK, (-720, 0, 0), (840, None, 10**12)])
def test_a_record_comes_back_and_its_neighbours_stay_unknown(mark, tmp_path):
    series = Series(str(tmp_path), 0)
    assert series.get(335) is None
    series.put({335: mark, 337: mark})
    assert [series.get(n) for n in range(334, 339)] == [None, mark, None, mark, None]


@pytest.mark.parametrize("rest", [b"", b"\0", b"\xff"])
def test_half_a_write_is_no_record(rest, tmp_path):
    mark = (60, 18_204_517, 6_931_082)
    Series(str(tmp_path), 0).put({0: mark, 1: mark})
    whole = (tmp_path / "0").read_bytes()
    for length in range(12, 24):
        (tmp_path / "0").write_bytes(whole[:length] + rest * (24 - length))
        series = Series(str(tmp_path), 0)
        assert (series.get(0), series.get(1)) == (mark, None)


@pytest.mark.parametrize(
    ("name", "least", "files"), [("quarters", 62 * 96, 20), ("days", 3653, 12)]
)
@pytest.mark.parametrize("limited", [True, False])
def test_what_is_kept(name, least, files, limited, tmp_path):
    series, last = (
        getattr(Archive({"folder": str(tmp_path), "limited": limited}, None), name),
        30 * 336,
    )
    for start in range(0, last, 48):
        series.put(dict.fromkeys(range(start, start + 48), MARK))
    series.put({last: MARK})  # a file has just been begun, and another removed for it
    series.put({0: MARK})  # too old to push anything out
    assert all(series.get(last - back) for back in range(least + 1))
    assert len(list((tmp_path / name).iterdir())) == (files if limited else 31)
    assert bool(series.get(0)) != limited
