"""The tables through which a MEP client registers, posts values and gets its answers."""

from mep.tables.layout import table_name

from .kinds import BOOL, ENUM, EXTENDED_SOURCE, HEX, NI_FMAT, UINT, UINT8, UINT16, flags
from .notation import (
    NEXT,
    REST,
    Array,
    From,
    If,
    Inline,
    Private,
    Record,
    Reserved,
    Row,
    Shown,
    Since,
    Table,
)
from .scope import Scope


def _ports(scope: Scope) -> int:
    return int(scope.get("ET11.mep_channels") or 1)


_ICON = "off on flashing"
_INBOUND = Record(
    (0, "identification", Private(HEX(30))),
    *flags(30, "registered et59_response mbus_alerts delta_alerts"),
    (31, "source_icons", Array("ET11.data_sources", UINT16)),
    (NEXT, "source_values", Array("ET11.data_sources", NI_FMAT)),
    From(
        NEXT,
        (0, "house_icon", ENUM(UINT(0, 3), _ICON)),
        (0, "short_bar", ENUM(UINT(4, 7), _ICON)),
        (1, "medium_bar", ENUM(UINT(0, 3), _ICON)),
        (1, "long_bar", ENUM(UINT(4, 7), _ICON)),
    ),
    # ETSI's entry lacks the guide's last two bytes, so the table's size decides.
    size=lambda s: min(35 + 6 * s["ET11.data_sources"], len(s.result.data) // _ports(s)),
)
ET50 = Table("ET50", "MEP Inbound Data Space", (0, "clients", Array(_ports, _INBOUND)))

_CONFIGURATION = Record(
    *flags(0, "optical_dos_timer monitor_health reset_when_down reset_now 7=disabled"),
    (1, "health_timeout_s", UINT16),
    (3, "on_demand_timeout_s", UINT8),
    (4, "optical_session_timeout_s", UINT16),
    (6, "optical_session_hold_off_s", UINT16),
    Since("3.40", (8, "reset_duration_s", UINT8)),
    # From 4.0 the optical guide has this in ET55, at an offset that no document gives.
    Since("3.70", (9, "deactivate_han", BOOL(0))),
)
ET51 = Table(
    "ET51", "MEP Device Configuration", (0, "clients", Array(_ports, _CONFIGURATION)), harmless=True
)

_MESSAGE = Record((0, "length", UINT16), (2, "message", Private(HEX("length"))), valid="length")
_SHORTEST_TRANSACTION = 7
_TRANSACTION: tuple[Row, ...] = (
    (0, "size", UINT16),
    (2, "type", ENUM(UINT8, "requests responses partial_responses group_request group_denied")),
    (3, "number", UINT16),
    If(
        lambda s: s["size"] >= _SHORTEST_TRANSACTION,
        If(
            lambda s: s["type"] == "group_request",
            (5, "group_count", UINT8),
            (6, "groups", Private(Array("group_count", UINT16))),
        ),
        Inline(
            NEXT,
            Record(
                (0, "records", Array(REST, _MESSAGE, compact=True)),
                size=lambda s: max(s["size"] - 2 - s.end, 0),
            ),
        ),
        (NEXT, "repeated_number", UINT16),
    ),
    Reserved(NEXT, REST),  # what earlier transactions left
)
ET52 = Table(
    "ET52", "MEP Transaction Request Table", *_TRANSACTION, size="ET11.transaction_request_size"
)
ET53 = Table(
    "ET53", "MEP Transaction Response Table", *_TRANSACTION, size="ET11.transaction_response_size"
)

_RESULTS = "completed not_completed invalid_parameter conflict timing no_authorization unrecognized"
_RESPONSE: tuple[Row, ...] = (
    (0, "procedure", Shown(UINT(0, 11), lambda number, _: table_name(number).replace("T", "P"))),
    (2, "sequence_number", UINT8),
    (3, "result", ENUM(UINT8, _RESULTS)),
    (4, "response", Private(HEX(REST))),
)


def _response_size(scope: Scope) -> int:
    return int(4 + scope["BT00.response_data_length"])


BT08 = Table("BT08", "Procedure Response", *_RESPONSE, size=_response_size)
ET59 = Table("ET59", "MEP Procedure Response", *_RESPONSE, size=_response_size)
ET85 = Table("ET85", "MEP Procedure Response (MEP2)", *_RESPONSE, size=_response_size)

_DELTA = Record(
    (0, "source", EXTENDED_SOURCE),
    (2, "delta", UINT16),
    (4, "comparison", NI_FMAT),
    (8, "sampled", NI_FMAT),
    *flags(12, "source_invalid alert_state"),  # the second is ETSI's
    valid=lambda s: s["source"] != "255",
)
ET71 = Table(
    "ET71", "Delta Data Alerts", (0, "entries", Array("ET11.delta_sources", _DELTA)), harmless=True
)

TABLES = (BT08, ET50, ET51, ET52, ET53, ET59, ET71, ET85)
