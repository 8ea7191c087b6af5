"""Asking the owner for the settings that most boards need."""

import contextlib
import getpass
import json
import sys
from dataclasses import dataclass
from typing import Any

from mepapp.platform import SettingsError, log
from mepapp.settings import editing, jsontext, schema

_REMOVE = "-"
_ANY_KEY = {"meter.key": "0" * 16}  # for checking other settings while there is none


@dataclass(frozen=True)
class Question:
    name: str
    text: str
    after: str | None = None  # it is asked only if that setting has a value
    only_for: str | None = None  # or only if it has this one
    required: bool = False


QUESTIONS = (
    Question("meter.key", "The MEP key from your utility", required=True),
    Question("wifi.ssid", "Wi-Fi network"),
    Question("wifi.password", "Wi-Fi password", "wifi.ssid"),
    Question("web.password", "Owner's password, for changes through the web page", "wifi.ssid"),
    Question("mqtt.url", "MQTT broker, as HOST or mqtts://HOST with no login", "wifi.ssid"),
    Question("mqtt.user", "MQTT user", "mqtt.url"),
    Question("mqtt.password", "MQTT password", "mqtt.url"),
    Question("p1.port", "TCP port for P1 telegrams", "wifi.ssid"),
    Question("screen.type", "Screen, ssd1306 or st7789"),
    Question("screen.bus", "Its I2C or SPI bus", "screen.type"),
    Question("screen.clock", "GPIO of its SCL or SCK", "screen.type", required=True),
    Question("screen.data", "GPIO of its SDA or MOSI", "screen.type", required=True),
    Question("screen.dc", "GPIO of its DC", "screen.type", "st7789", required=True),
    Question("screen.cs", "GPIO of its CS", "screen.type", "st7789"),
    Question("screen.reset", "GPIO of its reset", "screen.type", "st7789"),
    Question("screen.backlight", "GPIO of its backlight", "screen.type", "st7789"),
    Question("screen.size", "Its size, 240x240, 320x240 or 240x135", "screen.type", "st7789"),
    Question("console.format", "Readings on USB, text, json or off"),
)
# What cannot stay once a setting is removed.
_GOES_WITH = {"wifi.ssid": ("web.port", "mqtt.url", "p1.port")}


def ask(before: dict[str, Any], board: Any) -> dict[str, Any]:
    """Every setting, after the owner has had a say."""
    values = _usable(before, board)
    log(f"Enter keeps what is in brackets, and {_REMOVE} removes it. Secrets are not shown")
    for question in QUESTIONS:
        if _applies(question, values, board):
            values = _settle(question, values, board)
    return values


def typed(name: str, text: str) -> Any:
    """What was typed for a setting: as a number, truth or list where the setting takes that."""
    check = schema.SETTINGS[name][0]
    if schema.is_price(name) and text.lstrip().startswith("["):
        try:
            jsontext.parse(f'{{"{name}": {text}}}')  # which knows a decimal comma
        except SettingsError as error:
            raise SettingsError(str(error).replace("line 1", name)) from None
    with contextlib.suppress(ValueError, RecursionError):
        value = json.loads(text)
        if isinstance(value, int | float | list):
            check(value)
            return value
    try:
        check(text)
    except UnicodeError:
        raise SettingsError(f"{name} is not Unicode text") from None
    except ValueError as problem:
        raise SettingsError(f"{name} {problem}") from None
    return text


def agreed(question: str) -> bool:
    print(f"{question} [y/N]: ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _usable(before: dict[str, Any], board: Any) -> dict[str, Any]:
    """As much of a file, which may be broken, as can run."""
    values: dict[str, Any] = {}
    for name in filter(before.__contains__, schema.SETTINGS):
        try:
            editing.changed({}, _ANY_KEY | values | {name: before[name]}, board)
            values[name] = before[name]
        except SettingsError:
            log(f"leaving out {name}")
    return values


def _applies(question: Question, values: dict[str, Any], board: Any) -> bool:
    if question.after is None:
        return question.name != "wifi.ssid" or bool(board.WIFI)
    earlier = str(values.get(question.after, "")).strip().lower()
    return bool(earlier) and question.only_for in (None, earlier)


def _settle(question: Question, values: dict[str, Any], board: Any) -> dict[str, Any]:
    name = question.name
    while True:
        try:
            answer = _prompt(question, values.get(name))
            if answer.strip() == _REMOVE:
                changes = dict.fromkeys((name, *_GOES_WITH.get(name, ())))
            else:
                changes = {name: typed(name, answer)} if answer else {}
            if question.required and (values | changes).get(name) is None:
                raise SettingsError(f"{name} is needed")
            return editing.given(editing.changed(values, changes, board))
        except SettingsError as error:
            log(str(error))
        except UnicodeError:
            log(f"{name} is not Unicode text")
        except EOFError:
            print(file=sys.stderr)
            raise SettingsError("the input ended, and nothing was changed") from None


def _prompt(question: Question, value: Any) -> str:
    if value is None:
        value = schema.SETTINGS[question.name][1]
    elif editing.is_secret(question.name, value):
        value = "stored"
    default = (
        "" if value is None and question.required else f" [{'none' if value is None else value}]"
    )
    prompt = f"{question.text}{default}: "
    if question.name in editing.SECRETS and sys.stdin.isatty():
        return getpass.getpass(prompt, sys.stderr)
    print(prompt, end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    if not line:
        raise EOFError
    if not sys.stdin.isatty():
        print(file=sys.stderr)
    return line.rstrip("\r\n")
