import pytest

from mepapp.platform import SettingsError
from mepcli.commands.check import check
from support import ROOT

KEY = "AbCdEfGh12345678"


@pytest.fixture
def checked(tmp_path, capsys):
    def run(members, board=None):
        path = tmp_path / "mine.json"
        path.write_text(f'{{"meter.key": "{KEY}", {members}}}')
        check(str(path), board)
        out, err = capsys.readouterr()
        return [" ".join(line.split()) for line in out.splitlines()], err

    return run


def test_it_shows_what_was_understood_and_no_secret(checked):
    out, err = checked(
        '"prices": {"import": ["2,35", 1], "fees": {"per_kwh": "0,05"}}, "peak.from": "7:30",'
        '"mqtt.url": "me:pw@broker", "meter.baud": 9600, "web.password": "a password"'
    )
    assert out == [
        "meter.key (secret)",
        "web.password (secret)",
        "mqtt.url (secret)",
        "prices.import 2.35, 1",
        "prices.fees 0.05",
        'peak.from "7:30"',
        "No errors for a PC.",
    ]
    assert "warning: web.password has no effect on a PC" in err


def test_it_names_every_bad_value(checked, capsys):
    with pytest.raises(SettingsError, match=r"mine\.json: peak\.days must be"):
        checked('"meter.baud": 1, "peak.days": 9')
    assert "mine.json: meter.baud must be" in capsys.readouterr().err


def test_it_says_whether_it_fits_the_board(checked):
    wanted = '"wifi.ssid": "home", "meter.register": true'
    out, err = checked(wanted, "Pico2_W")
    assert (out[-1], err) == ("No errors for pico2_w, and it fits.", "")
    out, err = checked(wanted, "esp32")
    assert out[-1] == "No errors for esp32, but not all of it fits."
    assert "Turn off meter.register" in err
    with pytest.raises(SettingsError, match="this board has no Wi-Fi"):
        checked(wanted, "pico")


def test_the_sample_wants_a_key_which_a_pc_may_have_in_its_environment(capsys, monkeypatch):
    path = ROOT / "config.sample.json"
    check(sample=True)
    assert capsys.readouterr().out == path.read_text()
    monkeypatch.setenv("MEP_KEY", KEY)
    check(str(path))
    assert capsys.readouterr().out.endswith("No errors for a PC.\n")
    with pytest.raises(SettingsError, match=r"meter\.key is not usable"):
        check(str(path), "pico")
