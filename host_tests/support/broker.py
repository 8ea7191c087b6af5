"""As much of an MQTT broker as the firmware needs, without a process or a clock of its own."""

import errno

_CONNECT, _PUBLISH, _SUBSCRIBE, _PING = 1, 3, 8, 12


class Socket:
    """The firmware's end. What it sends goes to `heard`, and it receives what is in `inbox`."""

    def __init__(self, heard, inbox=b""):
        self.heard = heard
        self.inbox = inbox

    def send(self, data):
        self.heard(bytes(data))
        return len(data)

    def recv(self, most):
        if not self.inbox:
            raise BlockingIOError(errno.EAGAIN, "nothing has come")
        data, self.inbox = self.inbox[:most], self.inbox[most:]
        return data

    def close(self):
        pass


class Broker:
    """One MQTT connection. It takes whatever it is sent, and tells `published`."""

    def __init__(self, published):
        self.socket = Socket(self._heard)
        self._published = published
        self._unread = b""

    def _heard(self, data):
        self._unread += data
        while len(self._unread) > 1:
            size = 0
            for at, byte in enumerate(self._unread[1:5]):
                size |= (byte & 127) << 7 * at
                if byte < 128:
                    break
            end = at + 2 + size
            if len(self._unread) < end:
                return
            packet, self._unread = self._unread[:end], self._unread[end:]
            self.socket.inbox += self._answer(packet[0], packet[at + 2 :])

    def _answer(self, head, body):
        if head >> 4 == _SUBSCRIBE:
            return b"\x90\3" + body[:2] + b"\0"
        if head >> 4 != _PUBLISH:
            return {_CONNECT: b"\x20\2\0\0", _PING: b"\xd0\0"}[head >> 4]
        end = 2 + int.from_bytes(body[:2], "big")
        number = body[end : end + 2] if head & 6 else b""
        self._published(body[2:end].decode(), body[end + len(number) :])
        return number and b"\x40\2" + number
