"""The layout of every table that the guide describes. Only the host needs these.

`notation` and `kinds` are the language, `reader` fetches and decodes, `masking` makes a table
safe to pass on, and the other modules hold the declarations.
"""

from . import (
    calendars,
    clients,
    configuration,
    devices,
    dimensions,
    display,
    identity,
    load_profile,
    logs,
    quality,
    registers,
    security,
    status,
)
from .notation import Table

_SUBJECTS = (
    identity,
    dimensions,
    status,
    configuration,
    security,
    registers,
    quality,
    calendars,
    display,
    load_profile,
    logs,
    devices,
    clients,
)

LAYOUTS: dict[str, Table] = {
    table.name: table
    for table in sorted(
        (t for subject in _SUBJECTS for t in subject.TABLES), key=lambda t: t.number
    )
}
