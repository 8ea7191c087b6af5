"""`mep flash`."""

from typing import Annotated

from mepapp import VERSION
from mepapp.platform import SettingsError, log

from ..options import option
from ..usb import chips, copying, esptool, finding, images, installing, report, stored
from ..usb.chips import Runtime, Target
from ..usb.files import Files
from ..usb.options import TIMEOUT_S, BoardPort, Timeout
from ..usb.repl import Repl


def flash(
    board: Annotated[str, option("Such as pico_w, pico2_w, esp32 or esp32s3.", "NAME")],
    port: BoardPort = None,
    image: Annotated[str | None, option("Install this MicroPython first.", "FILE")] = None,
    drive: Annotated[str | None, option("A Pico's drive, if it is not found.", "FOLDER")] = None,
    timeout: Timeout = TIMEOUT_S,
) -> None:
    """Put the firmware on a board, keeping its settings and counters."""
    target = chips.target(board)
    if drive is not None and (image is None or not target.rp2):
        raise SettingsError("--drive is for a Pico, together with --image")
    micropython = None if image is None else images.load(image, target)
    if micropython and not target.rp2:
        esptool.program()
    build = copying.build(target.name)

    if micropython:
        repl = installing.install(micropython, target, port, drive, timeout)
    else:
        repl = Repl(finding.find(port, target.chip), timeout)
    with repl:
        if not micropython:
            repl.take_over()
        runtime = repl.runtime()
        _check(runtime, target)
        log(f"osgp-mep {VERSION} for {target.name}, onto {runtime.release} at {repl.port.name}")
        files = Files(repl, *copying.FOLDERS)
        copying.copy(build, files)
        report.restart(repl, stored.load(files).values)


def _check(runtime: Runtime, target: Target) -> None:
    if objection := target.objection(runtime):
        hardware = runtime.silicon, runtime.wifi
        fitting = [t.name for t in chips.targets().values() if (t.chip, t.wifi) == hardware]
        advice = []
        if fitting and target.name not in fitting:
            advice.append("use --board " + " or ".join(fitting))
        if runtime.silicon == target.chip:
            advice.append("give --image with a file from https://micropython.org/download/")
        remedy = ": " + ", or ".join(advice) if advice else ""
        raise SettingsError(f"the board runs {runtime}, {objection}{remedy}")
