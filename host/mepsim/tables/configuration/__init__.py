"""Settings that a client may read and that drive nothing in the emulator."""

from mepsim.profile import Profile
from mepsim.protocol import Access, et
from mepsim.tables.configuration import calendar, control, lcd
from mepsim.tables.registry import Table

INTRODUCED = {et(80): (3, 70)}


def tables(profile: Profile) -> dict[int, Table]:
    """Every such table, those included that `INTRODUCED` puts after the profile's firmware."""
    return {
        30: Table(lcd.bt30()),
        33: Table(lcd.bt33(), Access.ADVANCED),
        50: Table(calendar.bt50(profile)),
        54: Table(calendar.bt54(profile), Access.ADVANCED),
        et(23): Table(control.et23(profile), Access.ADVANCED),
        et(46): Table(control.et46(profile)),
        et(61): Table(control.et61(profile), Access.ADVANCED),
        et(62): Table(lcd.et62(profile), Access.ADVANCED),
        et(80): Table(control.et80(), Access.ADVANCED),
        et(90): Table(lcd.et90(profile)),
    }
