"""Putting MicroPython on a board, and keeping the owner's settings and counters through it."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mepapp.platform import CONFIG, STATE, SettingsError, log

from . import esptool, finding, uf2
from .chips import Target
from .files import Files
from .finding import Port
from .images import Image
from .repl import NoMicroPython, Repl

_NO_DRIVE = (
    "the drive {} did not appear: hold BOOTSEL while plugging the board in,"
    " and if the drive is mounted by hand, name it with --drive"
)
_GLANCE = 1 / 6  # of the time-out, for a board that may well have no MicroPython


def install(
    image: Image, target: Target, port_name: str | None, folder: str | None, timeout_s: float
) -> Repl:
    """Returns the board, running that image and taken over."""
    present = port_name and (Path(port_name).exists() or _is_listed(port_name))
    if target.rp2 and not present and (drive := uf2.drive(folder, target.chip)):
        others = finding.candidates(target.chip)
        log(f"writing {image.runtime.release} to {drive}")
        uf2.write(image, drive)
        return _resume(
            Port(port_name) if port_name else _newcomer(target, others, timeout_s), timeout_s, {}
        )

    port = finding.find(port_name, target.chip)
    with contextlib.ExitStack() as stack:
        repl = stack.enter_context(Repl(port, timeout_s))
        owners = _prepare(repl, image, target)
        if owners is None:
            stack.pop_all()
            return repl

    with _kept_safe(owners):
        log(f"writing {image.runtime.release}, which takes up to a minute")
        if target.rp2:
            missing = _NO_DRIVE.format(uf2.NAMES[target.chip])
            drive = finding.wait_for(lambda: uf2.drive(folder, target.chip), timeout_s, missing)
            uf2.write(image, drive)
        else:
            esptool.write(image, port.device())
        return _resume(port, timeout_s, owners)


def _prepare(repl: Repl, image: Image, target: Target) -> dict[str, bytes] | None:
    """The owner's files, from a board that is now ready for the image. None if it needs none."""
    try:
        repl.take_over(None if target.rp2 else repl.timeout_s * _GLANCE)
    except NoMicroPython:
        if target.rp2:
            raise NoMicroPython(
                f"no MicroPython answers on {repl.port.name}:"
                " hold BOOTSEL while plugging the board in, and try again"
            ) from None
        return {}
    runtime = repl.runtime()
    objection = target.objection(runtime)
    if runtime.silicon != target.chip:
        raise SettingsError(f"the board runs {runtime}, {objection}")
    if runtime.version == image.runtime.version and not objection:
        log(f"the board has {runtime.release} already")
        return None
    files = Files(repl, STATE)
    paths = [path for path in files.sizes if path == CONFIG or path.startswith(STATE + "/")]
    owners = {path: files.read(path) for path in paths}
    if target.rp2:
        repl.leave("bootloader")
    return owners


@contextlib.contextmanager
def _kept_safe(owners: dict[str, bytes]) -> Iterator[None]:
    """After a failure the files stay on this computer, in a folder that only this user can read."""
    if not owners:
        yield
        return
    safe = Path(tempfile.mkdtemp(prefix="osgp-mep-"))
    for path, data in owners.items():
        (safe / path).parent.mkdir(parents=True, exist_ok=True)
        (safe / path).write_bytes(data)
    try:
        yield
    except BaseException:
        log(f"a copy of the board's settings and counters is in {safe}")
        raise
    shutil.rmtree(safe)


def _resume(port: Port, timeout_s: float, owners: dict[str, bytes]) -> Repl:
    """An image that keeps its files in another part of the flash starts with none."""
    with contextlib.ExitStack() as stack:
        repl = stack.enter_context(Repl(port, timeout_s, patient=True))
        repl.take_over()
        files = Files(repl, STATE)
        for path, data in owners.items():
            if path not in files.sizes:
                files.write(path, data)
        stack.pop_all()
    return repl


def _is_listed(name: str) -> bool:
    return name in [port.name for port in finding.candidates(None)]


def _newcomer(target: Target, others: list[Port], timeout_s: float) -> Port:
    return finding.wait_for(
        lambda: next((p for p in finding.candidates(target.chip) if p not in others), None),
        timeout_s,
        "the board did not come back with MicroPython: unplug it and plug it in again",
    )
