"""`mep run`."""

import os
from typing import Annotated

from mepapp.app import App

from . import port as ports
from .connection import Connection, Refresh, meter_command, option

DEFAULT_CONFIG = "config.json"


@meter_command
async def run(
    connection: Connection,
    config: Annotated[
        str | None, option(f"The settings. Default {DEFAULT_CONFIG}, if it exists.", "FILE")
    ] = None,
    refresh: Refresh = None,
) -> None:
    """Run the firmware on this computer. Options win over the settings file."""
    if config is None and os.path.exists(DEFAULT_CONFIG):
        config = DEFAULT_CONFIG
    settings = connection.settings(config, **{"meter.refresh_s": refresh})
    with ports.opened(settings["meter.port"], settings["meter.baud"]) as port:
        await App(settings, port).run()
