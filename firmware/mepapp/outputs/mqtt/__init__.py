"""Readings to an MQTT broker, with Home Assistant's discovery.

Nothing more is imported until it runs, so that checking a URL does not load the client.
"""

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...app import App


async def run(app: "App") -> None:
    from .connection import Connection
    from .publisher import MeterPublisher

    connections = [Connection(app, "mqtt", MeterPublisher(app))]
    if topic := app.settings["mqtt.dabbler_topic"]:
        from .dabbler import DabblerPublisher

        # A connection has only one will, and these topics need their own.
        connections.append(Connection(app, "mqtt_dabbler", DabblerPublisher(app.state, topic)))
    tasks = [asyncio.create_task(connection.run()) for connection in connections]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
