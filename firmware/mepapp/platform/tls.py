"""TLS to a broker or a service. The handshake is left to the first reads and writes."""

import binascii

from mep.dates import DAY, from_seconds
from mep.runtime import MICROPYTHON

from . import SettingsError
from .textfile import read_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def wrapper(
    host: str,
    ca_file: "str | None",
    time: "Callable[[], int | None]",
    notes: "dict[str, str]",
    label: str,
) -> "Callable[[Any], Any]":
    """What secures a socket, and accepts only a server whose certificate and name are right.

    `label` starts with the section of the settings.
    """
    try:
        context = _trusting(ca_file, label.split("_")[0])
    except SettingsError as problem:
        notes[label] = str(problem)
        raise

    def wrap(plain: "Any") -> "Any":
        if MICROPYTHON:
            _set_rtc(time())
        return context.wrap_socket(plain, server_hostname=host, do_handshake_on_connect=False)

    return wrap


def _trusting(ca_file: "str | None", section: str) -> "Any":
    if MICROPYTHON:
        import tls

        if not ca_file:
            scheme, other = ("mqtts", "broker") if section == "mqtt" else ("https", "service")
            raise SettingsError(f"{scheme}:// needs {section}.ca_file, to verify the {other} with")
        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED
    else:
        import ssl

        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if ca_file:
        _load_authorities(context, ca_file, section)
    else:
        context.load_default_certs()
    return context


def _load_authorities(context: "Any", path: str, section: str) -> None:
    blocks = read_text(path).split("-----BEGIN CERTIFICATE-----")[1:]
    try:
        for block in blocks:
            der = binascii.a2b_base64(block.split("-")[0])  # not every board reads PEM
            if MICROPYTHON:
                context.load_verify_locations(der)
            else:
                context.load_verify_locations(cadata=der)
    except (OSError, ValueError):
        blocks = []
    if not blocks:
        raise SettingsError(f"{section}.ca_file must hold certificates in PEM form")


def _set_rtc(utc: "int | None") -> None:
    """mbedTLS holds a certificate against the board's own date, which only the meter can give."""
    import machine

    if utc is not None and hasattr(machine, "RTC"):
        year, month, day, hour, minute, second = from_seconds(utc)
        machine.RTC().datetime((year, month, day, (utc // DAY + 3) % 7, hour, minute, second, 0))
