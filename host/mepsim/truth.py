"""What a correct client should report, worked out from the model and not from the tables."""

from collections.abc import Container, Iterator

from mepsim import sources
from mepsim.clock import calendar
from mepsim.model import Model
from mepsim.protocol import et

Value = int | float | str
Items = Iterator[tuple[str, Value]]


def truth(model: Model, tables: Container[int]) -> dict[str, Value]:
    values = dict(_identity(model, tables))
    if 23 in tables:
        values.update(_energy(model))
    if 28 in tables:
        values.update(_present(model))
    return values


def _identity(model: Model, tables: Container[int]) -> Items:
    profile = model.profile
    major, minor, build = profile.firmware
    for table, name, value in (
        (52, "time", f"{calendar(model.utc):%Y-%m-%dT%H:%M:%SZ}"),
        (et(3), "meter_serial", profile.serial),
        (1, "meter_model", profile.model),
        (1, "meter_firmware", f"{major}.{minor:02}.{build:02}"),
    ):
        if table in tables:
            yield name, value
    if 55 in tables:
        yield "tariff", model.tariff + 1


def _energy(model: Model) -> Items:
    profile = model.profile
    registers: list[tuple[str, int, int | None]] = [
        ("energy_import_wh", sources.IMPORT_WH, None),
        ("energy_export_wh", sources.EXPORT_WH, None),
        ("reactive_energy_import_varh", sources.IMPORT_VARH, None),
        ("reactive_energy_export_varh", sources.EXPORT_VARH, None),
    ]
    for tariff in range(profile.tariffs):
        registers.append((f"energy_import_t{tariff + 1}_wh", sources.IMPORT_WH, tariff))
        registers.append((f"energy_export_t{tariff + 1}_wh", sources.EXPORT_WH, tariff))
    for name, source, which in registers:
        if source in profile.summations:
            yield name, model.registers.summation(profile, source, which) * profile.energy_unit


def _present(model: Model) -> Items:
    profile, supply = model.profile, model.supply

    def offered(name: str, value: int, ratio: int, pre: int, post: int | None = None) -> Items:
        """A primary-side value, as finely as the meter's best source for it resolves."""
        if post not in profile.present_values:
            if pre not in profile.present_values:
                return
            value = round(value / ratio) * ratio
        yield name, value if name.endswith(("_w", "_var")) else value / 1000

    ratio = profile.power_ratio
    totals = {
        "power_import_w": supply.watts,
        "power_export_w": -supply.watts,
        "reactive_power_import_var": supply.vars,
        "reactive_power_export_var": -supply.vars,
    }
    for (name, power), pre, post in zip(
        totals.items(), sources.TOTAL_POWERS, sources.TOTAL_POWERS_POST, strict=True
    ):
        yield from offered(name, max(power, 0), ratio, pre, post)
    yield from offered("frequency_hz", supply.millihertz, 1, sources.FREQUENCY)

    for n in profile.phases:
        i, phase = n - 1, supply.phases[n - 1]
        imports = sources.PHASE_IMPORT_W[i], sources.PHASE_IMPORT_W_POST[i]
        exports = sources.PHASE_EXPORT_W[i], sources.PHASE_EXPORT_W_POST[i]
        currents = sources.CURRENT[i], sources.CURRENT_POST[i]
        voltage = sources.VOLTAGE[i]
        yield from offered(f"power_import_l{n}_w", max(phase.watts, 0), ratio, *imports)
        yield from offered(f"power_export_l{n}_w", max(-phase.watts, 0), ratio, *exports)
        yield from offered(f"current_l{n}_a", phase.milliamps, profile.ct_ratio, *currents)
        yield from offered(f"voltage_l{n}_v", phase.millivolts, profile.vt_ratio, voltage)
        yield from offered(f"power_factor_l{n}", phase.cosine, 1, sources.POWER_FACTOR[i])
