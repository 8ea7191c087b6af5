"""The entry point: the commands, and one line and an exit code for whatever goes wrong."""

import os
import sys
from typing import Annotated

import typer

from mep import BadKey, MepError
from mepapp import VERSION
from mepapp.platform import SettingsError
from mepapp.platform.log import describe

from . import (
    configuring,
    control,
    demo,
    doctor,
    dump,
    flashing,
    logs,
    mbus,
    profile,
    reading,
    running,
    sim,
    tables,
    updating,
    writing,
)
from .usb import BoardError

FAILURE = 1
BAD_USAGE = 2
INTERRUPTED = 130

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    reading.read,
    reading.watch,
    profile.profile,
    logs.log,
    mbus.mbus,
    tables.table,
    dump.dump,
    doctor.doctor,
    running.run,
    sim.sim,
    flashing.flash,
    configuring.configure,
    control.clock,
    control.tariff,
    control.message,
    control.baud,
    updating.bundle,
    writing.write,
    writing.call,
    writing.deregister,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Read an OSGP electricity meter through its MEP port. With no meter, try: mep demo"""
    if version or context.invoked_subcommand is None:
        print(f"osgp-mep {VERSION}" if version else context.get_help())
        raise typer.Exit


def _usage(error: typer.TyperException) -> str:
    message: str = error.format_message()  # type: ignore[attr-defined,unused-ignore]
    if "extra argument" in message:  # which may well be the rest of a key
        return "unexpected extra argument: put a value that has spaces in quotes"
    return message


def execute(arguments: list[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        code = app(arguments, prog_name="mep", standalone_mode=False)
        sys.stdout.flush()
        return code or 0
    except typer.TyperException as error:
        message, code = _usage(error), BAD_USAGE
    except (SettingsError, BadKey) as error:
        message, code = str(error), BAD_USAGE
    except BoardError as error:
        message, code = str(error), FAILURE
    except MepError as error:
        message, code = f"{error}. {error.advice}", FAILURE
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        message, code = describe(error), FAILURE
    print("mep:", " ".join(message.split()), file=sys.stderr)
    return code


def main() -> None:
    sys.stdout.reconfigure(line_buffering=True, errors="replace")  # type: ignore[union-attr]
    sys.exit(execute(sys.argv[1:]))
