import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mepapp.prepare import client_name, meter_id
from mepapp.settings.broker import parse_url


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("mqtt://broker", ("broker", 1883, False, None, None)),
        (" MQTTS://Broker.example/ ", ("broker.example", 8883, True, None, None)),
        ("mqtt://me@192.0.2.1:99", ("192.0.2.1", 99, False, "me", None)),
        ("mqtt://Me:a@b:c/%25%C3%a5@[::1]:1", ("::1", 1, False, "Me", "a@b:c/%å")),
    ],
)
def test_url(text, parts):
    assert parse_url(text) == parts


@pytest.mark.parametrize(
    "text",
    [
        *("secret", "http://secret", "mqtt://", "mqtt://u:secret@", "mqtt://u:secret"),
        *("mqtt://secret:0", "mqtt://secret:65536", "mqtt://secret:", "mqtt://secret/path"),
        *("mqtt://se..cret", "mqtt://[::1", "mqtt://u:secret%@h", "mqtt://u:secret%ff@h"),
    ],
)
def test_a_bad_url_is_refused_and_not_quoted(text):
    with pytest.raises(ValueError, match=r"^must be") as caught:
        parse_url(text)
    assert "cret" not in str(caught.value)


def test_checking_a_url_does_not_load_the_client():
    code = "import sys, mepapp.settings.broker; print('mepapp.outputs.mqtt' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@given(st.text(min_size=1))
def test_any_serial_gives_a_safe_id_of_its_own(serial):
    assert re.fullmatch(r"[A-Za-z0-9_-]{1,45}", meter_id(serial))
    assert len({meter_id(serial + end) for end in ("", "/", "+", "_")}) == 4


def test_ids_are_stable():
    assert meter_id("ELON-0042") == "ELON-0042"
    assert meter_id("a/b") == "ab_c14cddc033f6"
    assert client_name("a/b") == "mepc14cddc033f64b9dea80"
