"""Opening a serial device or a pyserial URL by its name. For CPython only."""

import errno

from .errors import PortError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from serial import Serial

_WRITE_TIMEOUT_S = 2


class BadPort(PortError):
    """The name leads to no port that we may open, so trying again at once will not help."""


def open_serial(name: str, baud: int) -> "Serial":
    """With RTS raised, and for us alone."""
    try:
        import serial
    except ImportError:
        raise BadPort("opening a port by its name takes pyserial: pip install pyserial")
    try:
        return serial.serial_for_url(
            name, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
    except (ValueError, KeyError, TypeError):
        raise BadPort(f"{name} is neither a serial device nor a pyserial URL")
    except OSError as error:
        raise _explain(name, error)


def _explain(name: str, error: OSError) -> PortError:
    cause = error.__context__
    if error.errno == errno.ENOENT:
        return BadPort(f"the port {name} does not exist")
    if error.errno == errno.EACCES:
        return BadPort(f"no permission to open {name}: join its group, often dialout")
    if error.errno == errno.EISDIR or "Could not configure" in str(error):
        return BadPort(f"{name} is not a serial port")
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return PortError(f"another program has {name} open")
    if cause and not isinstance(cause, OSError):
        return BadPort(f"{name} is not a valid pyserial URL, such as socket://HOST:PORT")
    return PortError(f"{name} cannot be opened: {getattr(cause, 'strerror', None) or error}")
