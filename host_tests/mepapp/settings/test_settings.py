import json
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.load_settings import outcome
from mep import baud, channel
from mepapp import settings
from mepapp.platform import SettingsError
from mepapp.settings import editing, jsontext, schema
from mepapp.settings.parts import parts_of
from mepcli.build import dist
from support import micropython

KEY = "AbCdEfGh12345678"
CLEAN = f'{{\n "meter": {{\n  "key": "{KEY}",\n  "security": "rc4",\n  "refresh_s": 0.5\n }}\n}}\n'
SAVED = [
    *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
    CLEAN.encode("utf-32"),
    b"\xfe\xff" + CLEAN.encode("utf-16-be"),
    CLEAN.replace("\n", "\r\n").encode(),
    CLEAN.replace("\n", "\r").encode(),
    CLEAN.replace("meter", " Meter").replace("rc4", "RC4 ").replace(KEY, f" {KEY} ").encode(),
    CLEAN.replace("0.5", '"0.5",').replace(" ", "\u00a0").encode(),
    CLEAN.replace("0.5", '"0,5"').encode(),
    ("# på\n// {\n" + CLEAN.replace(",", ', // "a,').replace("0.5", "0.5#1,5") + "//").encode(),
    CLEAN.replace("\n", " # x\r").replace(":", "// x\n:").encode("utf-16"),
    *((f"#{'x' * n}" + "\U0001f50c" * 200 + f"\n{CLEAN}").encode("utf-16") for n in (0, 1)),
    ("# a line of comment\r\n" * 600 + CLEAN).encode("utf-16"),
]
BROKEN = [
    ("", "the file is empty"),
    ("[]", "must be one object"),
    ("{}", "meter.key is missing"),
    (CLEAN.replace('",', '"', 1), "line 4: a comma or } is missing"),
    (CLEAN.replace(f'"{KEY}"', KEY), "line 3: expected a value"),
    (CLEAN.replace(f'"{KEY}"', f"“{KEY}”"), "line 3: expected a value"),
    (CLEAN.replace(f'"{KEY}"', "1234567890123456"), "meter.key must be in double quotes"),
    (CLEAN.replace(KEY, KEY + "\\q"), "line 3: a backslash"),
    (CLEAN.replace(KEY, KEY[:12]), "this one has 12 characters"),
    (CLEAN.replace("security", "key"), "line 4: this name is given twice"),
    (CLEAN.replace("security", "secuirty"), "did you mean meter.security?"),
    (CLEAN.replace("meter", "metre"), "did you mean meter?"),
    (CLEAN.replace("security", KEY), "is not a setting"),
    (f'{{"key": "{KEY}"}}', "did you mean meter.key?"),
    (CLEAN.replace("rc4", KEY), "meter.security must be one of auto"),
    (CLEAN.replace("0.5", "0.4"), "meter.refresh_s must be a number from 0.5 to 10"),
    (CLEAN.replace("0.5", '"nan"'), "meter.refresh_s must be a number"),
    (CLEAN.replace("0.5", "true"), "meter.refresh_s must be a number"),
    (CLEAN.replace("0.5", "0,5"), "line 5: a number has a decimal comma: write it like 2.5, or"),
    (CLEAN.replace(f'"{KEY}"', "1234567890123456,7"), "line 3: a number has a decimal comma"),
    ('{"prices": {"fees": [{"per_kwh": 0,05}]}}', "a number has a decimal comma"),
    ('{"prices": {"import": [2,35, 1,85]}}', "write 2.35 for one price, or 2, 35 for two"),
    ('{"prices": {"import": [0.5, 1,2]}}', "line 1: the comma in 1,2 may be a decimal comma"),
    ('{"Prices.Export": [-0,05]}', "write -0.05 for one price"),
    ('{"voltage": {"hold_s": "1,800"}}', "voltage.hold_s must be written without a comma"),
    ('{"web": {"port": "8,000"}}', "could also mark thousands"),
    ('{"prices": {"import": "2,35, 1,85"}}', "prices.import must be a number"),
    ("/* note */" + CLEAN, "line 1: a comment starts with // or #"),
    ("// note\n# note\n" + CLEAN.replace("0.5", "x"), "line 7: expected a value"),
    ('{"meter": 1}', "meter must be an object"),
    ('{"version": 2, "later": 1}', "for a newer release"),
    (CLEAN[:-3], "line 6: a comma or } is missing"),
    ("[" * 5000, "nested too deeply"),
    (" " * 20_000, "larger than 16384 bytes"),
    (b'{"meter": "\xe6"}', "save it as UTF-8"),
]


@pytest.fixture(
    params=["cpython", pytest.param("micropython", marks=micropython.needs_micropython)]
)
def load(request, tmp_path):
    def load_all(contents):
        paths = [tmp_path / f"{n}.json" for n in range(len(contents))]
        for path, data in zip(paths, contents, strict=True):
            path.write_bytes(data if isinstance(data, bytes) else data.encode())
        if request.param == "micropython":
            return micropython.run("load_settings.py", *paths)
        return [outcome(str(path)) for path in paths]

    return load_all


def test_a_file_reads_the_same_however_it_was_saved(load):
    assert load(SAVED) == [[KEY.encode().hex(), "rc4", 500]] * len(SAVED)


def test_a_broken_file_names_the_cause_and_never_the_key(load):
    for message, (_, cause) in zip(load([text for text, _ in BROKEN]), BROKEN, strict=True):
        assert cause in message
        assert KEY[:12].lower() not in message.lower()


def read(name, typed):
    return settings.Settings(jsontext.parse(f'{{"meter.key": "{KEY}", "{name}": {typed}}}'))[name]


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("prices.import", '["2,35", " 1,85 "]', [23_500, 18_500]),
        ("prices.import", '"1,234"', [12_340]),
        ("prices.import", "[2, 35]", [20_000, 350_000]),
        ("prices.import", "[2 ,35]", [20_000, 350_000]),
        ("prices.import", "[0.31,0.2,1,0.5]", [3100, 2000, 10_000, 5000]),
        ("prices.export", '"-0,05"', [-500]),
        ("prices.fees", '{"per_kwh": "0,05"}', [[5000, 0, 1440, 127, [1, 1], [12, 31]]]),
        ("voltage.hold_s", '"1,8"', 1800),
        ("inputs.debounce_ms", '"20,0"', 20),
        ("inputs.pulses", "[2,3]", [2, 3]),
        ("inputs.pulses", '"2,0"', [2, 0]),
        ("wifi.password", '"1,5 # a // b"', "1,5 # a // b"),
        ("mqtt.url", '" broker.lan "', "mqtt://broker.lan"),
        ("mqtt.url", '"192.0.2.1:1884"', "mqtt://192.0.2.1:1884"),
        ("mqtt.url", '"me:pw@[::1]"', "mqtt://me:pw@[::1]"),
        ("mqtt.url", '"broker:8883"', "mqtts://broker:8883"),
        ("mqtt.url", '"mqtt://broker:8883"', "mqtt://broker:8883"),
    ],
)
def test_a_value_as_people_type_it(name, typed, value):
    assert read(name, typed) == value


def test_what_is_written_has_nothing_that_the_release_cannot_read():
    typed = {
        "meter.key": KEY,
        "prices.import": ["2,35", 1, 2],
        "prices.fees": [{"per_kwh": "0,05", "days": "sat,sun"}],
        "supply.fuse_a": "12,5",
        "inputs.pulses": "2,0",
        "mqtt.url": "broker",
        "mqtt.password": "12,5",
    }
    plain = {
        "prices.import": ["2.35", 1, 2],
        "prices.fees": [{"per_kwh": "0.05", "days": "sat,sun"}],
        "supply.fuse_a": "12.5",
        "inputs.pulses": [2, 0],
        "mqtt.url": "mqtt://broker",
    }
    text = editing.changed({}, typed)
    assert schema.flatten(json.loads(text)) == editing.given(text) == typed | plain | {"version": 1}


def test_only_a_comment_counts_as_one():
    texts = ("", CLEAN, '{"a": "mqtt://b#c"}', "{} #", "// a\n{}")
    assert [jsontext.has_comments(text) for text in texts] == [False, False, False, True, True]


@pytest.mark.parametrize(
    ("meant", "names"),
    [
        ("mqtt.url", "mqtt.host mqtt.server mqtt.broker mqtt.port mqtt.hostname mqtt_host host"),
        ("shelly.udp_ports", "shelly.enabled shelly.port"),
        ("mqtt.user", "mqtt.username mqtt.login username mqtt_username"),
        ("mqtt.password", "mqtt.pass mqtt_password mqtt.pasword"),
        ("wifi.password", "wifi.psk wifi.key wifi.pass"),
        ("network.bind", "web.host web.bind network.address"),
        ("meter.port", "meter.device meter.url"),
        ("meter.baud", "meter.baudrate baudrate"),
        ("meter.key", "key meter.password"),
        ("prices.vat_percent", "prices.vat vat"),
        ("screen.data", "screen.sda"),
        ("wifi", "wlan"),
        ("screen", "display"),
    ],
)
def test_another_programs_name_is_answered_with_ours(meant, names):
    for name in names.split():
        with pytest.raises(SettingsError) as caught:
            read(name, 1)
        assert str(caught.value) == f"{name!r} is not a setting: did you mean {meant}?"


names = st.text("abc_", max_size=4)
leaves = st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.text() | st.floats(-9, 9)


@given(st.dictionaries(names, st.lists(leaves) | st.dictionaries(names, leaves)), st.booleans())
def test_the_parser_agrees_with_pythons(document, escaped):
    assert jsontext.parse(json.dumps(document, ensure_ascii=escaped, indent=1)) == document


@given(st.integers(0, len(CLEAN)), st.text('{}[]",:\\u0e-', max_size=4), st.integers(0, 4))
def test_no_text_raises_anything_else(at, inserted, removed):
    try:
        chosen = settings.Settings(jsontext.parse(CLEAN[:at] + inserted + CLEAN[at + removed :]))
    except SettingsError:
        return
    assert len(chosen["meter.key"]) == 16


@pytest.mark.parametrize("before", range(28, 35))
def test_a_surrogate_pair_anywhere_in_a_long_string(before):
    text = "x" * before + "\U0001f50c" * 40
    assert jsontext.parse(json.dumps(text)) == text


def for_board(name, **sections):
    """The parts that these settings make on that board."""
    board = SimpleNamespace(**dist.facts(name))
    given = settings.Settings({"meter": {"key": KEY}} | sections)
    given.check_for(board)
    return parts_of(given, board, "state")


@pytest.mark.parametrize(
    ("board", "kind", "bus"),
    [("esp32c3", "ssd1306", 0), ("esp32c3", "st7789", 1), ("pico_w", "ssd1306", 1)],
)
def test_a_screen_gets_a_bus_that_the_board_has(board, kind, bus):
    assert for_board(board, screen={"type": kind})["screen"]["bus"] == bus


def test_a_bus_that_the_board_lacks_is_refused():
    with pytest.raises(SettingsError, match=r"screen\.bus must be 0 for"):
        for_board("esp32c3", screen={"type": "ssd1306", "bus": 1})


@pytest.mark.parametrize("gpio", [34, 35, 36, 39])
@pytest.mark.parametrize("name", ["screen.dc", "screen.clock", "p1.tx", "setup.button"])
def test_an_esp32s_input_only_pins_are_refused(name, gpio):
    section, inner = name.split(".")
    with pytest.raises(SettingsError, match=f"{name} names GPIO {gpio}, which is an input only"):
        for_board("esp32", **{section: {inner: gpio}})


def test_the_choices_are_the_librarys():
    assert schema.RATES == baud.RATES
    for name in ("MODES", "KEY_TYPES", "DEFAULT_CLIENT_ID"):
        assert getattr(schema, name) == getattr(channel, name)
