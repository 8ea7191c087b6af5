"""An MQTT 3.1.1 broker that notes when it hears what."""

import io
import json
import struct
from dataclasses import dataclass

from paho.mqtt.client import topic_matches_sub

_PORT = 1883
_CONNECT, _CONNACK, _PUBLISH, _PUBACK = 1, 2, 3, 4
_SUBSCRIBE, _SUBACK, _PINGREQ, _PINGRESP, _DISCONNECT = 8, 9, 12, 13, 14
_HAS_WILL, _WILL_RETAINED = 0x04, 0x20


@dataclass(frozen=True)
class Message:
    at: float
    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 0

    def json(self):
        return json.loads(self.payload)


class Broker:
    """`heard` has every message from the board, wills too, and `connects` when it logged in."""

    def __init__(self, host, timers):
        self.heard = []
        self.retained = {}
        self.connects = []
        self.sessions = []
        self.timers = timers
        self._listeners = host.tcp.listeners
        self._open()

    def messages(self, pattern="#", since=0):
        recent = (message for message in self.heard if message.at >= since)
        return [message for message in recent if topic_matches_sub(pattern, message.topic)]

    def publish(self, topic, payload, retain=False):
        """As another client would, such as Home Assistant."""
        self._pass_on(Message(self.timers.now, topic, payload, retain))

    def restart(self, down_s=2):
        """Connections are reset, nothing retained is kept, and the port is closed for a while."""
        del self._listeners[_PORT]
        for session in list(self.sessions):
            session.will = None
            session.connection.reset()
        self.retained.clear()
        self.timers.after(down_s, self._open)

    def hear(self, message):
        self.heard.append(message)
        self._pass_on(message)

    def _open(self):
        self._listeners[_PORT] = lambda connection: self.sessions.append(_Session(self, connection))

    def _pass_on(self, message):
        if message.retain and message.payload:
            self.retained[message.topic] = message
        elif message.retain:
            self.retained.pop(message.topic, None)
        for session in self.sessions:
            session.offer(message, session.filters)


class _Session:
    def __init__(self, broker, connection):
        self.connection = connection
        self.client_id = self.will = None
        self.filters = []
        self._broker = broker
        self._keep_alive_s = 0
        self._silence = None
        connection.on_change = self._on_change

    def offer(self, message, filters, retained=False):
        if any(topic_matches_sub(each, message.topic) for each in filters):
            topic = message.topic.encode()
            self._send(_PUBLISH, struct.pack(">H", len(topic)) + topic + message.payload, retained)

    def _on_change(self):
        while packet := _take_packet(self.connection.received):
            self._obey(*packet)
            self._expect_more()
        if self.connection.finished and self in self._broker.sessions:
            self._broker.sessions.remove(self)
            self.connection.close()
            if self.will:
                self._broker.hear(Message(self._broker.timers.now, *self.will))

    def _expect_more(self):
        if self._silence:
            self._silence.cancel()
        if self._keep_alive_s:
            patience = 1.5 * self._keep_alive_s
            self._silence = self._broker.timers.after(patience, self.connection.reset)

    def _obey(self, kind, flags, body):
        if (kind == _CONNECT) != (self.client_id is None):
            raise ValueError(f"MQTT: CONNECT comes first and once, but here is a packet {kind}")
        if kind == _CONNECT:
            self._connect(body)
        elif kind == _PUBLISH:
            self._publish(flags, body)
        elif kind == _SUBSCRIBE:
            self._subscribe(body)
        elif kind == _PINGREQ:
            self._send(_PINGRESP)
        elif kind == _DISCONNECT:
            self.will = None
            self.connection.close()
        else:
            raise ValueError(f"MQTT: the board sent a packet {kind}, which nothing asked for")

    def _connect(self, body):
        protocol = _field(body)
        level, flags, self._keep_alive_s = struct.unpack(">BBH", body.read(4))
        if (protocol, level) != (b"MQTT", 4):
            raise ValueError(f"MQTT: the board speaks {protocol} at level {level}")
        client_id = _field(body)
        for earlier in [each for each in self._broker.sessions if each.client_id == client_id]:
            earlier.connection.reset()
        self.client_id = client_id
        if flags & _HAS_WILL:
            self.will = _field(body).decode(), _field(body), bool(flags & _WILL_RETAINED)
        self._broker.connects.append(self._broker.timers.now)
        self._send(_CONNACK, b"\0\0")

    def _publish(self, flags, body):
        topic, qos = _field(body).decode(), flags >> 1 & 3
        if qos:
            self._send(_PUBACK, body.read(2))
        now = self._broker.timers.now
        self._broker.hear(Message(now, topic, body.read(), bool(flags & 1), qos))

    def _subscribe(self, body):
        packet_id, filters = body.read(2), []
        while wanted := _field(body):
            filters.append(wanted.decode())
            body.read(1)  # the QoS that it asks for. All are granted 0.
        self.filters += filters
        self._send(_SUBACK, packet_id + bytes(len(filters)))
        for message in self._broker.retained.values():
            self.offer(message, filters, retained=True)

    def _send(self, kind, body=b"", flags=0):
        head, size = bytearray([kind << 4 | flags]), len(body)
        while size > 127:
            head.append(size & 127 | 128)
            size >>= 7
        self.connection.send(head + bytes([size]) + body)


def _take_packet(buffer):
    """Remove the first packet, if it is whole, and return its kind, flags and body."""
    size = 0
    for place, digit in enumerate(buffer[1:5]):
        size |= (digit & 127) << 7 * place
        start = place + 2
        if digit < 128:
            if len(buffer) < start + size:
                break
            packet = buffer[0] >> 4, buffer[0] & 15, io.BytesIO(buffer[start : start + size])
            del buffer[: start + size]
            return packet
    return None


def _field(body):
    return body.read(int.from_bytes(body.read(2), "big"))
