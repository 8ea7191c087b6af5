"""What P1 and the Dabbler route should say, where that is not simply a value of the reading.

Such a truth is named for its consumer: "p1 voltage_l1_v" is in tenths of a volt.
"""

from mepsim import clock

from .truth import near, untold

PHASES_ADD_UP_W = 3  # or the Dabbler integration drops the sample
_SIGNS = {"import": 1, "export": -1}


def stamp(profile, utc):
    """As DSMR writes an instant: the local time, and the letter of the season that it lies in."""
    letter = "S" if clock.is_daylight_time(profile, utc) else "W"
    return f"{clock.calendar(clock.local_time(profile, utc)):%y%m%d%H%M%S}{letter}"


def from_facts(meter, facts):
    values = {"p1 tariff": min(facts["tariff"], 2)}
    if gas := meter.mbus.devices.get(0):
        read = gas.reads[-1]
        digits = "".join(f"{field:02}" for field in read.timestamp)
        values["p1 mbus1_local_time"] = digits
        values["p1 mbus1_season"] = stamp(meter.profile, read.time)[-1]
    return values


def from_present(model, present):
    profile, supply = model.profile, model.supply
    errors = {n: _error_w(profile, supply.phases[n - 1]) for n in profile.phases}
    # To make the phases add up, one of them may be given what all were out by.
    shared_error = sum(errors.values()) + profile.power_ratio
    hidden = untold(profile, present) if profile.missing_tables else ()
    averages = {name: present[name] for name in present if "average" in name and name not in hidden}
    values = {}
    for n, phase in enumerate(supply.phases, 1):
        if n not in profile.phases:
            values |= {f"dabbler {name}": 0 for name in _dabbler_phase(n)}
            continue
        values[f"p1 voltage_l{n}_v"] = near(present[f"voltage_l{n}_v"], 0.0501)
        values[f"p1 current_l{n}_a"] = near(present[f"current_l{n}_a"], 0.5001)
        for direction, sign in _SIGNS.items():
            name, watts = f"power_{direction}_l{n}_w", max(sign * phase.watts, 0)
            average = f"power_{direction}_average_l{n}_w"
            worked_out = near(watts, errors[n])
            if len(profile.phases) == 1:
                worked_out = present[f"power_{direction}_w"]
            values["p1 " + name] = worked_out if name in hidden else present.get(name, worked_out)
            values["dabbler " + name] = near(watts, shared_error)
            values["dabbler " + average] = near(averages.get(average, watts), shared_error)
    for direction in _SIGNS:  # a meter that tells no averages gives the present value for them
        average = f"power_{direction}_average_w"
        values["dabbler " + average] = averages.get(average, present[f"power_{direction}_w"])
    return values


def _error_w(profile, phase):
    """How far V x I x power factor can be out, with each of them rounded to thousandths."""
    volts, amperes = phase.millivolts / 1000, phase.milliamps / 1000
    rounding = volts * amperes + volts * (profile.ct_ratio + 1) + amperes * profile.vt_ratio
    return 1 + rounding / 2000 + profile.power_ratio / 2


def _dabbler_phase(n):
    powers = [f"power_{way}{kind}_l{n}_w" for way in _SIGNS for kind in ("", "_average")]
    return [f"current_l{n}_a", f"voltage_l{n}_v", *powers]
