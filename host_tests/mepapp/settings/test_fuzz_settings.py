"""Any bytes in config.json give settings or one clear error, which never shows a secret."""

import importlib
import json

from device.load_settings import outcome
from device.setting_values import outcomes
from mepapp import settings
from mepapp.platform import SettingsError
from mepapp.settings import editing, jsontext, parts, schema
from support import fuzz, micropython

for _late in ("mep.rare_errors", "mepapp.settings.misnomers"):
    importlib.import_module(_late)  # or compiling it would count as a file's memory

KEY, PASSWORD = "Zq7Zq7Zq7Zq7Zq7Zq7Zq", "Xw9Xw9Xw9"
DOCUMENT = {
    "meter": {"key": KEY, "refresh_s": 2.5, "baud": 9600, "register": True},
    "wifi": {"ssid": "Café \U0001f50c", "password": PASSWORD},
    "mqtt": {"url": f"mqtts://me:{PASSWORD}@[::1]:8883"},
    "prices": {"import": [0.25, 1e-1]},
    "peak": {"from": "16:00"},
}
WORDS = [
    word.encode()
    for word in [*'{}[]",:\\\n\r\0\ufeff²', "\\u", "\\ud83d", "\\u-001", "1e999", "[" * 99, "null"]
] + [b"#", b"//", b"/", b"1,5"]
VALUES = [
    *(None, True, 0, -1, 1, 48, 0.5, 1e300, 10**40, [], [[]], [1, 1], {}, {"a": PASSWORD}),
    *(
        "",
        " ",
        "nan",
        "inf",
        "1_0",
        "²",
        "²:²",
        "٣",
        "٣-٣",
        "-1:30",
        "\0",
        "\x7f",
        "/",
        "é" * 40,
        "ßa",
    ),
    *("1,5", "1,000", ",", "-.", "2,0", "host:8883"),
    *("off", "24:00", "02-31", "mqtt://", "mqtt://a:%ff@b", "mqtt://[", "f" * 512, KEY, PASSWORD),
]
ENCODINGS = ("utf-8", "utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")


def any_file(draw):
    text = json.dumps(DOCUMENT, ensure_ascii=draw.random() < 0.5, indent=draw.choice((None, 1)))
    return fuzz.damaged(draw, text.encode(draw.choice(ENCODINGS)), WORDS)


def any_value(draw):
    section, _, name = draw.choice(list(schema.SETTINGS)).rpartition(".")
    given = {name: draw.choice(VALUES)}
    given = {section: DOCUMENT.get(section, {}) | given} if section else given
    return json.dumps(DOCUMENT | given).encode()


def check(path):
    try:
        with fuzz.bounded(calls=1_500_000, memory=200_000):
            chosen = settings.load(str(path))
    except SettingsError as error:
        said = str(error)
    else:
        json.dumps(parts.parts_of(chosen, None, "state"), allow_nan=False)
        return
    assert said.startswith(str(path))
    assert said.isprintable()
    assert len(said) < len(str(path)) + 200
    assert KEY[:6] not in said
    assert PASSWORD[:6] not in said


def test_any_file(tmp_path):
    path = tmp_path / "config.json"
    for draw in fuzz.draws(60):
        path.write_bytes(any_file(draw))
        check(path)


def test_any_value_of_any_setting(tmp_path):
    path = tmp_path / "config.json"
    for draw in fuzz.draws(30):
        path.write_bytes(any_value(draw))
        check(path)


@micropython.needs_micropython
def test_every_odd_value_of_every_setting_fares_alike_on_a_pc_and_a_board(tmp_path):
    path = tmp_path / "values.json"
    path.write_text(json.dumps(VALUES))
    theirs = micropython.run("setting_values.py", path, heap="4M")
    for name, results in outcomes(str(path)).items():
        for value, ours, other in zip(VALUES, results, theirs[name], strict=True):
            assert ours == other, (name, value)
            assert ours.get("refused", "must").startswith(("must", "is not usable")), (name, value)


def test_what_is_accepted_survives_being_written_back():
    for draw in fuzz.draws(100):
        text = any_value(draw).decode()
        try:
            before = settings.Settings(jsontext.parse(text))
        except SettingsError:
            continue
        after = settings.Settings(jsontext.parse(editing.changed(editing.given(text), {})))
        assert all(after[name] == before[name] for name in schema.SETTINGS)


def test_the_parser_agrees_with_pythons():
    def named(pairs):
        return {name.strip().lower(): value for name, value in pairs}

    for draw in fuzz.draws(400):
        text = fuzz.damaged(draw, json.dumps(DOCUMENT).encode(), WORDS).decode(errors="replace")
        try:
            ours, theirs = jsontext.parse(text), json.loads(text, object_pairs_hook=named)
        except (SettingsError, json.JSONDecodeError):  # each forgives what the other does not
            continue
        assert ours == theirs


@micropython.needs_micropython
def test_micropython_takes_and_refuses_the_same_files(tmp_path):
    paths = []
    for number, draw in enumerate(fuzz.draws(60)):
        paths.append(tmp_path / str(number))
        paths[-1].write_bytes(draw.choice((any_file, any_value))(draw))
    for at in range(0, len(paths), 200):
        some = paths[at : at + 200]
        for path, theirs in zip(some, micropython.run("load_settings.py", *some), strict=True):
            ours = outcome(str(path))
            assert theirs == ours or type(theirs) is type(ours) is str, path.read_bytes()
