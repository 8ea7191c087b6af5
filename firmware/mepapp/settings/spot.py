"""The checks for where spot prices come from."""

from mepapp.platform import SettingsError

from . import values
from .broker import parse_url

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypedDict

    class FetchSettings(TypedDict):
        """A service. `sources` explains the last six."""

        host: str
        port: int
        tls: bool
        ca_file: str | None
        area: str
        path: str
        names: str
        per: int
        shift: int
        zone: int
        ready: int


PUSHED = "pushed"
# As in `sources`, whose code is loaded only where one of them is chosen.
CHOICES = (PUSHED, "energi-data-service", "elprisetjustnu", "energy-charts", "awattar", "pse")


def area(value: "Any") -> str:
    """It is part of a folder's name."""
    name: str = values.text(8)(value)
    if max(name) > "~" or name.upper().strip("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-"):
        raise ValueError("must be a bidding area, such as SE3 or AT")
    return name.upper()


def server(value: "Any") -> "dict[str, Any]":
    scheme, _, rest = values.text(255)(value).lower().partition("://")
    try:
        found = parse_url("mqtt://" + rest)
        if scheme not in ("http", "https") or "@" in rest:
            raise ValueError
    except ValueError:
        raise ValueError("must be like https://host or http://host:8080, with no path or login")
    tls, has_port = scheme == "https", ":" in rest.split("]")[-1]
    return {"host": found.host, "port": found.port if has_port else 443 if tls else 80, "tls": tls}


def check(given: "dict[str, Any]", plots: bool) -> None:
    """`given` is the section of the prices. It gets the `area` of a source that has only one."""
    if given["spot"] and not plots:
        raise SettingsError("prices.spot needs history.plots")
    if given["spot"] in (None, PUSHED):
        return
    from .sources import SOURCES, source_for

    name = given["spot"]
    areas = " ".join([source.areas for source in SOURCES[name]]).split()
    if len(areas) == 1:
        given["area"] = given["area"] or areas[0]
    source = source_for(name, given["area"])
    if not source:
        raise SettingsError(f"prices.area must be one of {', '.join(areas)} for {name}")
    if given["currency"] not in source.currencies.split():
        offered = source.currencies.replace(" ", " or ")
        raise SettingsError(f"prices.currency must be {offered} for {name} in {given['area']}")


def check_for_a_board(given: "dict[str, Any]", online: bool) -> None:
    if given["spot"] and not online:
        raise SettingsError("prices.spot needs wifi.ssid")
    if given["spot"] not in (None, PUSHED) and not given["ca_file"] and fetching(given)[0]["tls"]:
        raise SettingsError(
            "prices.spot needs prices.ca_file on a board, to verify the service with;"
            ' or set it to "pushed"'
        )


def fetching(given: "dict[str, Any]") -> "tuple[FetchSettings, str]":
    """All that it takes to fetch from the chosen source, and the credit that it asks for."""
    from .sources import source_for

    source = source_for(given["spot"], given["area"])
    assert source  # `check` has seen to that
    relay = given["spot_url"] or {"host": source.host, "port": 443, "tls": True}
    settings: FetchSettings = {
        "host": relay["host"],
        "port": relay["port"],
        "tls": relay["tls"],
        "ca_file": given["ca_file"],
        "area": given["area"],
        "path": source.path,
        "names": source.names.format(currency=given["currency"]),
        "per": source.per,
        "shift": source.shift,
        "zone": source.zone,
        "ready": source.ready,
    }
    return settings, source.credit
