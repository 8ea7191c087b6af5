"""Changing `config.json` without ever leaving a broken one.

What is written has no comment, decimal comma or bare host: an update may be undone, and an earlier
firmware reads none of them.
"""

import json

from mepapp.platform import CONFIG, SettingsError
from mepapp.platform.textfile import MOST_BYTES

from . import Settings, jsontext, schema

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

COMMENTED = CONFIG + ".commented"  # where a file with comments is kept, once it is replaced
SECRETS = ("meter.key", "wifi.password", "web.password", "mqtt.password")
# A password is for one network or broker, and must not follow the settings to another.
BOUND_TO = (("wifi.password", "wifi.ssid"), ("mqtt.password", "mqtt.url"))


def given(text: str) -> "dict[str, Any]":
    """The settings in a file's text by dotted name, as written. Their values are not checked."""
    return schema.flatten(jsontext.parse(text)) if text.strip() else {}


def is_secret(name: str, value: object) -> bool:
    return name in SECRETS or (name == "mqtt.url" and "@" in str(value))


def shown(values: "dict[str, Any]") -> "dict[str, Any]":
    """For the settings page: each setting as it was given, and which are kept secret."""
    secrets = [name for name in values if is_secret(name, values[name])]
    plain = {name: None if name in secrets else values.get(name) for name in schema.SETTINGS}
    return {"settings": plain, "secrets": secrets}


def changed(before: "dict[str, Any]", changes: "dict[str, Any]", board: "Any" = None) -> str:
    """The text of a file with these changes, of which None removes a setting.

    Raises SettingsError unless the result would run, on `board` if one is given.
    """
    after = dict(before)
    for secret, place in BOUND_TO:
        if changes.get(place, before.get(place)) != before.get(place):
            after.pop(secret, None)
    after.update(changes)

    document: dict[str, Any] = {}
    for name, value in after.items():
        section, _, inner = name.partition(".")
        if value is not None and inner:
            document.setdefault(section, {})[inner] = value
        elif value is not None and name != "version":
            raise SettingsError("a setting's name has two parts, as in meter.key")
    settings = Settings(document)
    if board:
        settings.check_for(board)

    version = settings["version"]
    del settings  # a board has little room for the text, and none for a second copy of it
    pieces = _pieces(version, document)
    if sum([len(piece.encode()) for piece in pieces]) > MOST_BYTES:
        raise SettingsError(f"the settings would be larger than {MOST_BYTES} bytes")
    return "".join(pieces)


def _pieces(version: int, document: "dict[str, Any]") -> "list[str]":
    pieces = [f'{{\n  "version": {version}']
    for section in sorted(document):
        inside, start = document[section], f',\n  "{section}": {{\n'
        for name in sorted(inside):
            value = json.dumps(_plain(section + "." + name, inside[name]))
            pieces.append(f'{start}    "{name}": {value}')
            start = ",\n"
        pieces.append("\n  }")
    pieces.append("\n}\n")
    return pieces


def _plain(name: str, value: "Any") -> "Any":
    """The value, which is sound, as every firmware reads it."""
    checked, pointed = schema.value_of(name, value), _with_points(value)
    if name == "mqtt.url":
        return checked
    try:
        if schema.value_of(name, pointed) == checked:
            return pointed
    except SettingsError:
        pass
    return checked if isinstance(checked, list) else value  # its commas are no decimal ones


def _with_points(value: "Any") -> "Any":
    if isinstance(value, list):
        return [_with_points(each) for each in value]
    if isinstance(value, dict):
        return {name: _with_points(value[name]) for name in value}
    if isinstance(value, str) and not value.lower().strip(" \t\r\n+-,0123456789e"):
        return value.replace(",", ".")
    return value
