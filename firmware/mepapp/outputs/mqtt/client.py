"""One connection to the broker. This is the only module that knows `chumicro_mqtt`."""

from chumicro_mqtt.client import MQTTClient, ProtocolState

from mep.runtime import Clock

from .transport import Transport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_KEEP_ALIVE_S = 20  # the broker publishes our will after one and a half of these
_PATIENCE_S = 15  # for any answer; the first includes the TLS handshake
_BUSY_MS = 10
_IDLE_MS = 100


class _Ticks:
    """Our clock, in the form that the library asks for."""

    def __init__(self, clock: Clock) -> None:
        self.ticks_ms = clock.now

    def ticks_add(self, ticks: int, ms: int) -> int:
        return ticks + ms

    def ticks_diff(self, later: int, earlier: int) -> int:
        return later - earlier


class Client:
    """Holds one outgoing message at a time. Once the connection is lost, it raises OSError."""

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        name: str,
        login: "tuple[str | None, str | None]",
        will: "tuple[str, str]",
    ) -> None:
        self._clock = clock
        self._mqtt = MQTTClient(
            transport,
            client_id=name,
            username=login[0],
            password=login[1],
            will_topic=will[0],
            will_message=will[1].encode(),
            will_qos=1,
            will_retain=True,
            keep_alive_seconds=_KEEP_ALIVE_S,
            ack_timeout_seconds=_PATIENCE_S,
            publish_retry_max=0,
            ticks=_Ticks(clock),
        )

    async def connect(self) -> None:
        self._mqtt.connect()
        await self._until(lambda: self._mqtt.state == ProtocolState.CONNECTED)

    def subscribe(self, topic: str, heard: "Callable[[bytes], None]") -> None:
        """There is room for one subscription."""
        self._mqtt.on_message = lambda _, payload: heard(bytes(payload))
        self._mqtt.subscribe(topic)

    async def publish(self, topic: str, text: str, retain: bool = False, qos: int = 0) -> None:
        """Returns once the message has left, or with `qos` 1 once the broker has it."""
        done = []
        self._mqtt.publish(
            topic, text, qos=qos, retain=retain, on_publish=lambda *_: done.append(True)
        )
        await self._until(lambda: done)

    async def idle(self) -> None:
        """Pause briefly, then listen and keep the connection alive."""
        await self._clock.sleep(_IDLE_MS)
        self._step()

    async def _until(self, condition: "Callable[[], object]") -> None:
        self._step()
        while not condition():
            await self._clock.sleep(_BUSY_MS)
            self._step()

    def _step(self) -> None:
        self._mqtt.handle(self._clock.now())
        if self._mqtt.state == ProtocolState.FAILED:
            raise OSError(str(self._mqtt.last_error))
