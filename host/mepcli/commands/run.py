"""`mep run`."""

import os
from typing import Annotated

from mepapp.desktop import Desktop
from mepapp.platform import log
from mepapp.settings import effect

from ..meter import port as ports
from ..meter.connection import Connection, meter_command
from ..options import Refresh, option
from ..service import state_folder
from ..service.spool import spooled

DEFAULT_CONFIG = "config.json"


@meter_command
async def run(
    connection: Connection,
    config: Annotated[
        str | None, option(f"The settings. Default {DEFAULT_CONFIG}, if it exists.", "FILE")
    ] = None,
    state: Annotated[
        str | None, option("Where to keep counters. Default ~/.local/state/osgp-mep.", "DIR")
    ] = None,
    register: Annotated[
        bool, option("Become a device that the utility sees. Agree it first.", None, "--register")
    ] = False,
    register_again: Annotated[
        bool, option("Register even after the utility has removed us.", None, "--register-again")
    ] = False,
    http: Annotated[str | None, option("Serve the web page on this port.", "PORT")] = None,
    p1: Annotated[
        str | None, option("Serve P1 telegrams on this TCP port.", "PORT", "--p1")
    ] = None,
    mqtt: Annotated[str | None, option("Publish to mqtt://HOST or mqtts://HOST.", "URL")] = None,
    bind: Annotated[str | None, option("The servers' address. Default 127.0.0.1.", "HOST")] = None,
    refresh: Refresh = None,
) -> None:
    """Run the firmware on this computer. Options win over the settings file."""
    if config is None and os.path.exists(DEFAULT_CONFIG):
        config = DEFAULT_CONFIG
    overrides = {
        "meter.refresh_s": refresh,
        "meter.register": register or register_again or None,
        "web.port": http,
        "p1.port": p1,
        "mqtt.url": mqtt,
        "network.bind": bind,
    }
    settings = connection.settings(config, **overrides)
    for name in ("web.port", "p1.port", "sunspec.port"):
        if settings[name]:
            ports.free_tcp_port(settings["network.bind"], settings[name])
    for number in settings["shelly.udp_ports"]:
        ports.check_udp_port(settings["network.bind"], number)
    with spooled():
        for warning in effect.warnings(settings):
            log(warning)
        with (
            state_folder.claimed(state) as folder,
            ports.opened(settings["meter.port"], settings["meter.baud"]) as port,
        ):
            app = Desktop(settings, port, state_folder=folder, register_again=register_again)
            async with app:
                if app.parts.keys() & {"shelly_http", "homewizard"}:
                    from ..service.announcing import announce

                    app.supervisor.start("mdns", announce, app.parts, app.state, app.notes)
                await app.supervisor.ended()
