"""A JSON parser for files that people edit.

MicroPython's own lets missing commas and repeated names pass, and never says where a fault is.
This one names the line. It forgives a comma before a closing bracket, skips comments from // or #
to the end of the line, and refuses a comma that may be a decimal one.
"""

from mepapp.platform import SettingsError
from mepapp.platform.textfile import from_code_units

from . import schema

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_DEEPEST = 6
_RUN = 32  # characters at a time: a list of a long string's would need a large block of heap
_SPACE = " \t\n\r\u00a0"
_WORDS = {"true": True, "false": False, "null": None}
_ESCAPES = {'"': '"', "\\": "\\", "/": "/", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}


def parse(text: str) -> "Any":
    """Names come back trimmed and in lower case."""
    return _Parser(text).document()


def has_comments(text: str) -> bool:
    parser = _Parser(text)
    if parser.peek():
        parser.document()
    return parser.commented


class _Parser:
    def __init__(self, text: str) -> None:
        self.commented = False
        self._chars = iter(text)
        self._line = 1
        self._char = ""
        self._take()

    def document(self) -> "Any":
        value = self.value(0, "")
        if self.peek():
            raise self.error("there is more after the closing bracket")
        return value

    def error(self, problem: str) -> SettingsError:
        return SettingsError(f"line {self._line}: {problem}")

    def peek(self) -> str:
        """The next character that is not white space or a comment; empty at the end."""
        while self._char and self._char in _SPACE + "#/":
            taken = self._take()
            if taken == "/" and self._char != "/":
                raise self.error("a comment starts with // or #, and text goes in double quotes")
            if taken in "#/":
                self.commented = True
                while self._char not in ("", "\n"):
                    self._take()
        return self._char

    def value(self, depth: int, name: str) -> "Any":
        """`name` is the dotted one that leads to it."""
        if depth > _DEEPEST:
            raise self.error("the brackets are nested too deeply")
        first = self.peek()
        if first == "{":
            return self._object(depth + 1, name and name + ".")
        if first == "[":
            return self._list(depth + 1, name)
        return self._string() if first == '"' else self._literal(self._word())

    def _take(self) -> str:
        taken = self._char
        self._line += taken == "\n"
        try:
            self._char = next(self._chars)
        except StopIteration:
            self._char = ""
        return taken

    def _items(self, closer: str) -> "Iterator[bool]":
        """For each, whether it starts with a digit, and only a comma parts it from the last."""
        self._take()
        joined = False
        while self.peek() != closer:
            if not self._char:
                raise self.error(f"the text ends before the closing {closer}")
            yield joined
            joined = self._char == ","
            if self.peek() == ",":
                self._take()
                joined = joined and "0" <= self._char <= "9"
            elif self._char != closer:
                raise self.error(f"a comma or {closer} is missing before this point")
        self._take()

    def _list(self, depth: int, name: str) -> "list[Any]":
        """Among pins, 2,3 can only be two. Among prices it may be one."""
        items, last = [], ""
        for joined in self._items("]"):
            word = "" if self._char in '{["' else self._word()
            items.append(self._literal(word) if word else self.value(depth, name))
            if joined and last.lstrip("+-").isdigit() and word.isdigit() and schema.is_price(name):
                raise self.error(
                    f"the comma in {last},{word} may be a decimal comma:"
                    f" write {last}.{word} for one price, or {last}, {word} for two"
                )
            last = word
        return items

    def _object(self, depth: int, prefix: str) -> "dict[str, Any]":
        members: dict[str, Any] = {}
        name = ""
        for joined in self._items("}"):
            if joined and type(members[name]) in (int, float):
                raise self.error('a number has a decimal comma: write it like 2.5, or like "2,5"')
            if self._char != '"':
                raise self.error("expected a name in straight double quotes")
            name = self._string().strip().lower()
            if name in members:
                raise self.error("this name is given twice")
            if self.peek() != ":":
                raise self.error("expected a colon after the name")
            self._take()
            members[name] = self.value(depth, prefix + name)
        return members

    def _string(self) -> str:
        self._take()
        text = ""
        units: list[int] = []
        try:
            while self._char != '"':
                if self._char in ("", "\n"):
                    raise self.error("the closing quote is missing")
                char = self._take()
                units.append(self._escape() if char == "\\" else ord(char))
                if len(units) >= _RUN and not 0xD800 <= units[-1] < 0xDC00:
                    text, units = text + from_code_units(units), []
            self._take()
            return text + from_code_units(units)
        except (KeyError, ValueError):
            raise self.error("a backslash starts no valid escape: write \\\\ for a backslash")

    def _escape(self) -> int:
        code = self._take()
        if code == "u":
            return int("".join([self._take() for _ in range(4)]), 16)
        return ord(_ESCAPES[code])

    def _word(self) -> str:
        word = ""
        while self._char and self._char not in _SPACE + ",:]}#/" and len(word) < 64:
            word += self._take().lower()
        return word

    def _literal(self, word: str) -> "Any":
        if word in _WORDS:
            return _WORDS[word]
        try:
            if word.strip("0123456789+-.e"):
                raise ValueError
            return int(word) if word.lstrip("-").isdigit() else float(word)
        except ValueError:
            raise self.error("expected a value: text goes in straight double quotes")
