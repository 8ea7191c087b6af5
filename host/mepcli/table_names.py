"""Tables and procedures as people name them."""

import re

from mep.tables.layout import EXTENDED
from mepapp.platform import SettingsError


def table_number(name: str) -> int:
    """The table called BT28, ET4, MT04, 28, 2052 or 0x804."""
    return _number(name, "T", "a table is named like BT28 or ET04, or by its number")


def procedure_number(name: str) -> int:
    return _number(name, "P", "a procedure is named like EP17 or BP05, or by its number")


def _number(name: str, letter: str, complaint: str) -> int:
    text = name.strip().upper()
    if match := re.fullmatch(rf"([BEM]){letter} ?0*(\d{{1,4}})", text, re.ASCII):
        if int(match[2]) < EXTENDED:
            return int(match[2]) + (0 if match[1] == "B" else EXTENDED)
    elif re.fullmatch(r"\d{1,4}|0X[\dA-F]{1,4}", text, re.ASCII):
        number = int(text, 16 if "X" in text else 10)
        if number < 2 * EXTENDED:
            return number
    raise SettingsError(complaint)
