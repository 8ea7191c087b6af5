from itertools import groupby

from support import bundles, micropython


@micropython.needs_micropython
def test_a_cut_at_any_write_leaves_the_old_or_the_new(unix_build, tmp_path):
    paths = [tmp_path / str(minor) for minor in (1, 2, 3)]
    for path, size in zip(paths, (9000, 20_000, 5000), strict=True):
        path.write_bytes(bundles.small(f"{path.name}.0.0", size=size))
    (tmp_path / "key").write_bytes(bytes.fromhex(bundles.public()))
    found = micropython.run(
        "power_cuts.py", tmp_path / "key", *paths, heap="16M", folders=[unix_build / "lib"]
    )
    networks, counts, versions = (
        [key for key, _ in groupby(column)] for column in zip(*found, strict=True)
    )
    assert len(found) > 1000
    assert networks == [f"net {n:02}" for n in range(13)]
    assert counts == list(range(13))
    # A cut while an update is pending tries it, and one during its trial goes back.
    assert versions == [1, 2, 1, 2, 3, 2, 3]
