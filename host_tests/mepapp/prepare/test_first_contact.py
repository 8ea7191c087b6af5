"""A board under `auto`, through its stages, at a meter that takes the opening frames badly."""

import pytest


@pytest.mark.parametrize(
    ("answer", "deaf_s", "mode", "within_s"),
    [
        ("unknown_rubbish", 0, "rc4", 20),
        ("unknown_ignored", 2, "rc4", 20),
        ("unknown_ignored", 30, "rc4", 90),
        ("unknown_rubbish", 30, "digest", 240),
    ],
)
def test_a_board_gets_through(home, answer, deaf_s, mode, within_s):
    setattr(home.line.faults, answer, True)
    home.line.faults.unknown_deafens = deaf_s
    home.sim.accepts_rc4 = mode == "rc4"
    home.until_it_reads(within_s)
    assert home.stored("state/security.json")["mode"] == mode

    (home.folder / "state/plan/seal.json").unlink()
    home.start_afresh()
    home.until_it_reads(15)
