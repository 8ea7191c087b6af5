"""A real Mosquitto on loopback, and paho to hear what passes through it."""

import asyncio
import datetime
import getpass
import os
import shutil
import socket
import subprocess
import time

import paho.mqtt.client as paho
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

BINARY = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin")
needs_mosquitto = pytest.mark.skipif(not BINARY, reason="Mosquitto is not installed")

USER, PASSWORD = "meter", "p@ss:w/ord"


def free_ports(count):
    probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


def certificate(path):
    """Write a self-signed certificate for localhost, with its key beside it."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "localhost")])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    made = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False)
        .add_extension(x509.BasicConstraints(True, None), True)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    path.write_bytes(made.public_bytes(pem))
    path.with_suffix(".key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return path


class Mosquitto:
    """Open to all on `port`; wants the password on `login_port`; speaks TLS on `tls_port`."""

    def __init__(self, folder):
        self.port, self.login_port, self.tls_port = free_ports(3)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.ca_file = certificate(folder / "broker.pem")
        self._listeners = []
        self._config = folder / "mosquitto.conf"
        passwords = folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, USER, PASSWORD], check=True)
        self._config.write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nset_tcp_nodelay true\n"
            f"listener {self.login_port} 127.0.0.1\npassword_file {passwords}\n"
            f"listener {self.tls_port} 127.0.0.1\nallow_anonymous true\n"
            f"certfile {self.ca_file}\nkeyfile {self.ca_file.with_suffix('.key')}\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._process = subprocess.Popen([BINARY, "-c", self._config], stderr=subprocess.DEVNULL)
        while self._process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.01)
        raise RuntimeError("Mosquitto did not start")

    def kill(self):
        self._process.kill()
        self._process.wait()
        while self._listeners:
            self._listeners.pop().client.socket().close()

    def listen(self):
        self._listeners.append(Listener(self.port))
        return self._listeners[-1]


class Listener:
    """Hears every topic. A message counts as retained only if it was there before the listener."""

    def __init__(self, port):
        self.messages = []
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        subscribed = []
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        while not subscribed:
            assert self.client.loop(0.1) == paho.MQTT_ERR_SUCCESS

    def texts(self, topic):
        return [
            message.payload.decode()
            for message in self.messages
            if paho.topic_matches_sub(topic, message.topic)
        ]

    async def until(self, condition):
        async with asyncio.timeout(30):
            while not condition():
                heard = len(self.messages)
                self.client.loop(0)
                await asyncio.sleep(0.005 if heard == len(self.messages) else 0)

    async def last(self, topic, text=None):
        """The latest text on `topic`, once there is one, or once it is `text`."""
        await self.until(lambda: (found := self.texts(topic)) and text in (None, found[-1]))
        return self.texts(topic)[-1]
