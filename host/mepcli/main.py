"""The entry point: the help, and one line and an exit code for whatever goes wrong."""

import difflib
import importlib
import os
import sys

from mep import BadKey, MepError
from mepapp import VERSION
from mepapp.platform import SettingsError, describe, log

from . import commands
from .usb import BoardError

FAILURE = 1
BAD_USAGE = 2
INTERRUPTED = 130

_HELP_OPTIONS = ["-h", "--help"]
_HELP = """\
Usage: mep COMMAND [OPTIONS]

Read an OSGP electricity meter through its MEP port. No meter? Try: mep demo
{groups}
Options:
  -h, --help  Show this, or after a command its own options.
  --version   Show the version."""


def main() -> None:
    sys.stdout.reconfigure(line_buffering=True, errors="replace")  # type: ignore[union-attr]
    sys.exit(execute(sys.argv[1:]))


def execute(arguments: list[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        code = _dispatch(*arguments)
        sys.stdout.flush()
        return code
    except (SettingsError, BadKey) as error:
        message, code = str(error), BAD_USAGE
    except BoardError as error:
        message, code = str(error), FAILURE
    except MepError as error:
        message, code = f"{error}. {error.advice}", FAILURE
    except (KeyboardInterrupt, EOFError):
        return INTERRUPTED
    except BrokenPipeError:  # whoever read our output has had enough
        _stop_printing()
        return 0
    except Exception as error:
        message, code = describe(error), FAILURE
    try:
        log(" ".join(message.split()))
    except BrokenPipeError:
        _stop_printing()
    return code


def _dispatch(name: str = "--help", *arguments: str) -> int:
    if name in commands.NAMES:
        return _run(name, list(arguments))
    if name in _HELP_OPTIONS:
        print(_help())
    elif name == "--version":
        print(f"osgp-mep {VERSION}")
    elif name.startswith("-"):
        raise SettingsError("name the command first, and then its options: see mep --help")
    else:
        alike = " or ".join(difflib.get_close_matches(name.lower(), commands.NAMES))
        advice = f"Did you mean {alike}?" if alike else "See mep --help"
        raise SettingsError(f"No such command {name!r}. {advice}")
    return 0


def _help() -> str:
    lines = []
    for title, group in commands.GROUPS.items():
        lines += ["", f"{title}:", *(f"  {name:12}{job}" for name, job in group.items())]
    return _HELP.format(groups="\n".join(lines) + "\n")


def _run(name: str, arguments: list[str]) -> int:
    import typer  # slow to load, and the help above does without it

    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command()(getattr(importlib.import_module(f"{commands.__name__}.{name}"), name))
    command = typer.main.get_command(app)
    # Not by calling `app`, which would end a closed pipe with exit code 1.
    try:
        context = command.make_context(f"mep {name}", arguments, help_option_names=_HELP_OPTIONS)
        with context:
            command.invoke(context)
    except typer.Exit as ending:
        return ending.exit_code
    except typer.Abort:
        return INTERRUPTED
    except typer.TyperException as error:
        message: str = error.format_message()  # type: ignore[attr-defined,unused-ignore]
        if "extra argument" in message:  # which may well be the rest of a key
            message = "unexpected extra argument: put a value that has spaces in quotes"
        raise SettingsError(message) from None
    return 0


def _stop_printing() -> None:
    """Python flushes both streams as it exits, and would complain of the closed pipe."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
