"""A step: from what a payload says of its currency and unit, to the `scale` that divides it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job

# Each as it is in UTF-8 and as JSON may escape it, with its ASCII in lower case.
_CENTS = (
    b" c ct cent cents gr rp p ore \xc3\xb8re \xc3\xb6re \xc3\x98re \xc3\x96re"
    b" \\u00f8re \\u00f6re \\u00d8re \\u00d6re o\xcc\x88re o\\u0308re "
)
_SIGNS = (
    b" EUR=\xe2\x82\xac EUR=\\u20ac GBP=\xc2\xa3 GBP=\\u00a3 PLN=z\xc5\x82 PLN=z\\u0142"
    b" DKK=kr SEK=kr NOK=kr "
)


def run(job: "Job") -> str:
    said, ours = job["values"], job["prices"]["currency"]
    cents = b"true" in (said.get(b"price_in_cents"), said.get(b"use_cent"))
    scale, code = 0, ours.encode()
    for key in b"currency unit unit_of_measurement".split():
        text = said.get(key, b"").replace(b"\\/", b"/").replace(b" ", b"")
        money, _, energy = text.lower().rpartition(b"/")
        if key == b"currency":
            money, energy = text.lower(), b""
        if energy:
            per = 1000 if energy == b"mwh" else int(energy == b"kwh")
            if not per:
                raise ValueError(f"has the unit {_shown(text)}, which is not per kWh or MWh")
            if scale not in (0, per):
                raise ValueError("has more than one unit")
            scale = per
        if b" " + money + b" " in _CENTS:
            cents = True
        elif money.upper() not in (b"", code) and b" " + code + b"=" + money + b" " not in _SIGNS:
            raise ValueError(f"is in {_shown(text)}, and prices.currency is {ours}")
    usual = job.get("per") or (1000 if b"area" in said else 1)
    job["scale"] = (scale or usual) * (100 if cents else 1)
    return ".figures.seasons placing" if job["lists"] else "table checking"


def _shown(text: bytes) -> str:
    return "".join([chr(c) if chr(c) == "/" or 97 <= c | 32 <= 122 else "?" for c in text[:16]])
