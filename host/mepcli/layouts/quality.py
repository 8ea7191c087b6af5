"""Power quality: outages, sags, surges and distortion."""

from .kinds import BOOL, ENUM, INT32, LTIME_UTC, NI_FMAT, UINT8, UINT16, UINT32, flags
from .notation import NEXT, Array, From, Kind, Record, Since, Table


def _phases(kind: Kind) -> Record:
    return Record((0, "l1", kind), (NEXT, "l2", kind), (NEXT, "l3", kind))


_OUTAGE = Record(
    (0, "power_on", LTIME_UTC),
    (6, "reset_cause", ENUM(UINT8, "3=power_failure 8=brown_out")),
    (8, "power_off", LTIME_UTC),
    (14, "duration_s", UINT32),
    valid=lambda s: s.get("power_on") or s.get("power_off"),
)
_EVENTS = _phases(Record((0, "latest", LTIME_UTC), (6, "count", UINT16)))
_FREQUENCY = Record((0, "mhz", INT32), (4, "time", LTIME_UTC))
_DISTORTION_EVENT = Record(
    (0, "count", UINT16),
    (2, "latest", LTIME_UTC),
    (8, "maximum", UINT16),
    (10, "maximum_time", LTIME_UTC),
    (16, "average", UINT16),
    size=22,
)
_DISTORTION = Record(
    (0, "time_threshold", UINT16),
    (2, "threshold", UINT16),
    (4, "events", _phases(_DISTORTION_EVENT)),
)
_TRANSGRESSION = Record(
    (0, "drp_permille", UINT16), (2, "drc_permille", UINT16), (4, "time", LTIME_UTC), valid="time"
)

ET09 = Table(
    "ET09",
    "Power Quality",
    (0, "long_outage_threshold_s", UINT16),
    (2, "sag_surge_threshold_min", UINT8),
    (3, "sag_threshold_percent", UINT8),
    (4, "surge_threshold_percent", UINT8),
    (5, "over_current_threshold_percent", UINT8),
    (6, "outages", Array("ET04.power_outages_recorded", _OUTAGE, compact=True)),
    From(
        lambda s: 18 * s["ET04.power_outages_recorded"],
        (6, "sags", _EVENTS),
        (30, "surges", _EVENTS),
        (54, "minimum_frequency", _FREQUENCY),
        (64, "maximum_frequency", _FREQUENCY),
        (74, "over_current_events", _phases(UINT32)),
        (86, "phase_lost", Record(*flags(0, "l1 l2 l3"))),
        (87, "phase_losses", _EVENTS),
        (111, "latest_sag_mv", _phases(NI_FMAT)),
        (123, "latest_surge_mv", _phases(NI_FMAT)),
        (135, "short_outage_count", UINT32),
        Since("2.12", (139, "configuration_id", UINT32), (143, "sag_surge_threshold_s", UINT8)),
        Since(
            "3.10",
            (144, "power_up_hold_time_s", UINT8),
            (145, "over_current_threshold_s", UINT16),
            (147, "voltage_thd", _DISTORTION),
            (217, "current_thd", _DISTORTION),
            (287, "apparent_power_thd", _DISTORTION),
        ),
        Since("3.70", (357, "voltage_transgressions", Array(12, _TRANSGRESSION, compact=True))),
        Since(
            "4.10",
            From(
                357 + 12 * 10,
                (0, "sag_2_threshold_s", UINT16),
                (2, "sag_2_threshold_percent", UINT8),
                (3, "sags_2", _EVENTS),
                (27, "latest_sag_2_mv", _phases(NI_FMAT)),
                (39, "average_current_interval_s", UINT16),
                Since("4.21", (41, "early_sag_surge_event", BOOL(0))),
            ),
        ),
    ),
    harmless=True,
)

TABLES = (ET09,)
