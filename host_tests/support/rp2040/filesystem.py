"""The littlefs at the top of a board's flash."""

from pathlib import Path, PurePosixPath

from littlefs import LittleFS, UserContext

_FLASH_SIZE = 2048 * 1024
_SIZES = {"pico": 1408 * 1024, "pico_w": 848 * 1024}
_BLOCK_SIZE = 4096
_DISK_VERSION = 0x00020000  # which every MicroPython mounts


def region(flash, board):
    return flash[_FLASH_SIZE - _SIZES[board] : _FLASH_SIZE]


def contents(files):
    """A dict of contents by path, from a folder or from such a dict."""
    if not isinstance(files, Path):
        return files
    paths = sorted(path for path in files.rglob("*") if path.is_file())
    return {path.relative_to(files).as_posix(): path.read_bytes() for path in paths}


def write(storage, files):
    """Format `storage`, and fill it from a dict of contents by path."""
    volume = _volume(storage, disk_version=_DISK_VERSION)
    volume.format()
    volume.mount()
    for name, data in files.items():
        if folder := "/".join(PurePosixPath(name).parts[:-1]):
            volume.makedirs(folder, exist_ok=True)
        with volume.open(name, "wb") as file:
            file.write(data)
    volume.unmount()
    storage[:] = volume.context.buffer


def read(storage):
    volume = _volume(storage)
    volume.mount()
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = f"{folder}/{name}".lstrip("/")
            with volume.open(path, "rb") as file:
                files[path] = file.read()
    volume.unmount()
    return files


def _volume(storage, **options):
    """A littlefs on a copy of `storage`."""
    context = UserContext(len(storage))
    context.buffer[:] = storage
    return LittleFS(
        context,
        mount=False,
        block_size=_BLOCK_SIZE,
        block_count=len(storage) // _BLOCK_SIZE,
        prog_size=256,
        **options,
    )
