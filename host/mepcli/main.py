"""The entry point: the commands, and one line and an exit code for whatever goes wrong."""

import os
import sys
from typing import Annotated

import typer

from mep import BadKey, MepError
from mepapp import VERSION
from mepapp.platform import SettingsError
from mepapp.platform.log import describe

from .commands import (
    baud,
    bundle,
    call,
    clock,
    configure,
    demo,
    deregister,
    doctor,
    dump,
    flash,
    log,
    mbus,
    message,
    profile,
    read,
    run,
    sim,
    table,
    tariff,
    watch,
    write,
)
from .usb import BoardError

FAILURE = 1
BAD_USAGE = 2
INTERRUPTED = 130

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    read.read,
    watch.watch,
    profile.profile,
    log.log,
    mbus.mbus,
    table.table,
    dump.dump,
    doctor.doctor,
    run.run,
    sim.sim,
    flash.flash,
    configure.configure,
    clock.clock,
    tariff.tariff,
    message.message,
    baud.baud,
    bundle.bundle,
    write.write,
    call.call,
    deregister.deregister,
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
