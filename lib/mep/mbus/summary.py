"""Picks a sub-meter's present main values from its records. In doubt, a value is left out."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .records import Record

_NAMES = (
    ("volume", "volume_ml"),
    ("energy", "energy_wh"),
    ("power", "power_w"),
    ("volume_flow", "flow_ml_h"),
    ("flow_temperature", "flow_temperature_mc"),
    ("return_temperature", "return_temperature_mc"),
)
_REGISTERS = ("volume", "energy")
# From a record's unit to the summary's: a power of ten, and a divisor.
_SCALES = {
    "m3": (6, 1),
    "m3/h": (6, 1),
    "Wh": (0, 1),
    "W": (0, 1),
    "J": (0, 3600),
    "J/h": (0, 3600),
    "C": (3, 1),
}
# The qualifiers that a main value may have, best first.
_PREFERENCE = ((), ("converted",), ("unconverted",), ("forward",))


def _scaled(records: "list[Record]") -> "int | None":
    """Their sum, rounded to the nearest, and halves away from zero."""
    total, parts = 0, 1
    for record in records:
        if not isinstance(record.value, int) or record.unit not in _SCALES:
            return None
        shift, divisor = _SCALES[record.unit]
        shift += record.exponent
        divisor *= 10 ** max(-shift, 0)
        total = total * divisor + record.value * 10 ** max(shift, 0) * parts
        parts *= divisor
    size = (2 * abs(total) + parts) // (2 * parts)
    return -size if total < 0 else size


def _main(records: "list[Record]", quantity: str, storage: int) -> "list[Record]":
    """The records with the best claim to be `quantity`. A lesser one never stands in for them."""
    found = [
        record
        for record in records
        if record.quantity == quantity
        and record.storage == storage
        and not (record.tariff or record.subunit)
    ]
    for qualifiers in _PREFERENCE:
        best = [r for r in found if r.qualifiers == qualifiers]
        now = [r for r in best if r.function == "instantaneous"]
        if now or any(r.function == "error" for r in best):
            return now
    return []


def _tariffs(records: "list[Record]") -> "list[Record]":
    """The present energy of tariffs 1 to n, one record each, if nothing else may be energy."""
    found = [
        record
        for record in records
        if not (record.storage or record.subunit or record.qualifiers == ("backward",))
        and (record.quantity or record.about or (record.tariff and "energy")) == "energy"
    ]
    for record in found:
        alike = record.qualifiers == found[0].qualifiers and record.qualifiers in _PREFERENCE
        if not alike or record.function != "instantaneous":
            return []
    return found if sorted([r.tariff for r in found]) == list(range(1, len(found) + 1)) else []


def _is_latest_capture(records: "list[Record]") -> bool:
    """Whether storage 1 is the meter's latest reading, as in DSMR, and not part of its history."""
    for record in records:
        is_register = (record.quantity or record.about) in _REGISTERS
        if record.storage > 1 or (is_register and record.storage == 0):
            return False
    return any(stamp.value for stamp in _main(records, "date_time", 1))


def summarise(records: "list[Record]", whole: bool, additive: bool = False) -> "dict[str, int]":
    """`whole` says that the meter has sent no records but these, and `additive` that its tariffs
    make up its energy. A heat meter's do not: they overlap, or count the cooling."""
    captured = whole and _is_latest_capture(records)
    summary = {}
    for quantity, name in _NAMES:
        storage = int(captured and quantity in _REGISTERS)
        values = [_scaled([record]) for record in _main(records, quantity, storage)]
        if quantity == "energy" and whole and additive and (tariffs := _tariffs(records)):
            values = [_scaled(tariffs)]
        if values and values[0] is not None and values.count(values[0]) == len(values):
            summary[name] = values[0]
    return summary
