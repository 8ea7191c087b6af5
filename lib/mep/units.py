"""What follows from the unit that a name ends in."""

from collections import namedtuple

from .formats import decimals

# `decimals` of the integer that we hold; `scaling` names the factor that the meter leaves out.
Unit = namedtuple("Unit", ("symbol", "decimals", "scaling", "device_class"))

ENERGY = "energy"
POWER = "power"
CURRENT = "current"
VOLTAGE = "voltage"

UNITS = {
    "wh": Unit("Wh", decimals("wh"), ENERGY, "energy"),
    "varh": Unit("varh", decimals("varh"), ENERGY, "reactive_energy"),
    "vah": Unit("VAh", decimals("vah"), ENERGY, None),
    "w": Unit("W", decimals("w"), POWER, "power"),
    "var": Unit("var", decimals("var"), POWER, "reactive_power"),
    "va": Unit("VA", decimals("va"), POWER, "apparent_power"),
    "a": Unit("A", decimals("a"), CURRENT, "current"),
    "v": Unit("V", decimals("v"), VOLTAGE, "voltage"),
    "hz": Unit("Hz", decimals("hz"), None, "frequency"),
    "deg": Unit("°", decimals("deg"), None, None),
    "s": Unit("s", decimals("s"), None, "duration"),
    "min": Unit("min", decimals("min"), None, "duration"),
    "m3": Unit("m³", decimals("m3"), None, "volume"),
    "m3h": Unit("m³/h", decimals("m3h"), None, "volume_flow_rate"),
    "c": Unit("°C", decimals("c"), None, "temperature"),
}
_POWER_FACTOR = Unit("", decimals("power_factor"), None, "power_factor")
_SINE = Unit("", decimals("sin_phase"), None, None)
_MONEY = Unit("", decimals("cost_"), None, "monetary")
_COST_RATE = Unit("", decimals("cost_"), None, None)
_PRICE = Unit("", decimals("price_per_kwh"), None, None)
_COUNT = Unit("", 0, None, None)


def unit_of(name: str) -> Unit:
    if "power_factor" in name:
        return _POWER_FACTOR
    if name.startswith("cost_"):
        return _COST_RATE if name.endswith("_per_hour") else _MONEY
    if name.endswith("_per_kwh"):
        return _PRICE
    if "sin_phase" in name:
        return _SINE
    return UNITS.get(name[name.rfind("_") + 1 :], _COUNT)
