"""The emulated meter, as the commands that use it set it up."""

from datetime import datetime
from typing import Annotated

import mepsim
from mepapp.platform import SettingsError

from ..options import option

DEFAULT_PROFILE = "gen3.7"
ProfileName = Annotated[
    str, option(f"Which meter. Default {DEFAULT_PROFILE}.", "|".join(mepsim.PROFILES), "--profile")
]
FaultList = Annotated[
    list[str] | None,
    option(
        "A fault on the line; may be repeated. One of: " + ", ".join(mepsim.Faults.describe()),
        "NAME[=VALUE]",
        "--fault",
    ),
]
Seed = Annotated[int, option("Decides the household and the faults. Default 0.", "N")]


def known(profile: str) -> str:
    profile = profile.strip().lower()
    if profile not in mepsim.PROFILES:
        raise SettingsError("--profile must be one of " + ", ".join(mepsim.PROFILES))
    return profile


def line(
    profile: str,
    faults: list[str] | None,
    seed: int,
    key: bytes = mepsim.DEFAULT_BASIC_KEY,
    port: int = 1,
    start: datetime | None = None,
    history_days: int = 0,
) -> mepsim.Line:
    profile = known(profile)
    try:
        chosen = mepsim.Faults.parse(faults or [])
        meter = mepsim.Meter(
            profile, seed=seed, basic_key=key, start=start, history_days=history_days
        )
        return mepsim.Line(meter, port=port, faults=chosen, seed=seed)
    except ValueError as error:
        raise SettingsError(str(error)) from None


class EmulatedPort(mepsim.Stream):
    """The firmware's port, wired to an emulated line in the same process."""

    settle_ms = 0

    def power(self, on: bool) -> None:
        self.power_transceiver(on)
