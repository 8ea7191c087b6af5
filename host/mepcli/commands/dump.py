"""`mep dump`."""

import contextlib
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from mep import BadTable, Meter, Refused
from mep.description import Description
from mepapp import VERSION
from mepapp.platform import SettingsError, log

from ..display.progress import Progress, progress_bar, silently
from ..layouts import LAYOUTS, masking
from ..layouts.load_profile import DATA_TABLES
from ..layouts.reader import Reader
from ..meter.connection import Connection, meter_command
from ..options import option
from ..saving import writing
from ..table_names import table_number

FORMAT = 1
# No layout is declared for these, but ETSI's has only ratings, sources and settings in them.
HARMLESS = {"BT02", "BT10", "BT12", "BT13", "BT16", "BT72", "BT73", "ET30", "ET40", "ET67"}
UNKNOWN_LAYOUT = "its layout is unknown, so it could hold secrets"


@meter_command
async def dump(
    connection: Connection,
    file: Annotated[str | None, typer.Argument(help="Where to save it. Default stdout.")] = None,
    profile_days: Annotated[
        int | None,
        option("Keep only this much of the load profile; 0 leaves it out.", "N", min=0),
    ] = None,
    force: Annotated[bool, option("Replace FILE if it exists.", None, "--force")] = False,
) -> None:
    """Save every readable table, with keys and identifiers masked, for `mep sim --replay`."""
    key = connection.settings()["meter.key"]
    with _destination(file, force) as save:
        async with connection.meter() as meter:
            with progress_bar() as progress:
                document = await collect(meter, key, profile_days, progress)
        save(json.dumps(document, indent=1) + "\n")
    counts = {part: len(document[part]) for part in ("tables", "refused", "left_out")}
    log(
        f"saved {counts['tables']} tables{f' in {file}' if file else ''}; "
        f"{counts['refused']} refused and {counts['left_out']} left out, as the dump lists"
    )


async def collect(
    meter: Meter, key: bytes, profile_days: int | None = None, progress: Progress = silently
) -> dict[str, Any]:
    """The dump, as docs/reference/tables.md describes it."""

    async def job(description: Description) -> dict[str, Any]:
        collection = _Collection(Reader(description, progress), key)
        await collection.gather(profile_days)
        return collection.document()

    return await meter.consistently(job)


class _Collection:
    def __init__(self, reader: Reader, key: bytes) -> None:
        self.reader = reader
        self.secrets = {bytes(key)}
        self.tables: dict[str, bytes] = {}
        self.left_out: dict[str, str] = {}

    async def gather(self, profile_days: int | None) -> None:
        bt00 = await self.reader.optional("BT00")
        listed = {*bt00.get("basic_tables", ()), *bt00.get("extended_tables", ())}
        self.left_out = dict.fromkeys(listed - {*LAYOUTS, *HARMLESS}, UNKNOWN_LAYOUT)
        names = sorted({*LAYOUTS, *(listed & HARMLESS)} - {*DATA_TABLES}, key=table_number)
        for done, name in enumerate(names):
            self.reader.progress("reading tables", done, len(names))
            await self._add(name)
        await self._gather_profiles(profile_days)

    async def _add(self, name: str) -> None:
        try:
            self.tables[name] = await self._masked(name)
        except Refused as refusal:
            self.reader.refusals[name] = refusal
        except BadTable as fault:
            self.left_out[name] = str(fault)

    async def _masked(self, name: str) -> bytes:
        if name in HARMLESS or LAYOUTS[name].harmless:
            return await self.reader.data(name)
        decoded = await self.reader.decode(name)
        self.secrets |= masking.identifiers(decoded)
        return masking.masked(LAYOUTS[name], decoded)

    async def _gather_profiles(self, days: int | None) -> None:
        """Afterwards BT63 and ET21 count just the blocks that the dump holds."""
        reader = self.reader
        if days == 0:
            self.left_out |= dict.fromkeys(DATA_TABLES, "--profile-days is 0")
        else:
            await reader.read_profiles(DATA_TABLES, days)
            for name in DATA_TABLES:
                await self._add(name)
        counts = {
            index: len(reader.blocks[name].order) if name in reader.blocks else 0
            for index, name in enumerate(DATA_TABLES)
            if days is not None and name not in reader.refusals
        }
        for name in ("BT63", "ET21"):
            with contextlib.suppress(Refused, BadTable):
                self.tables[name] = await self._counting(name, counts)

    async def _counting(self, name: str, counts: dict[int, int]) -> bytes:
        decoded = await self.reader.decode(name)
        data = bytearray(decoded.data)
        for index, count in counts.items():
            for field in ("valid_blocks", "unread_blocks"):
                if span := decoded.span("sets", index, field):
                    value = min(count, decoded.fields["sets"][index][field])
                    data[span.start : span.end] = value.to_bytes(span.end - span.start, "little")
        return bytes(data)

    def document(self) -> dict[str, Any]:
        parts: dict[str, dict[str, Any]] = {
            "tables": {name: self._entry(name) for name in self.tables},
            "refused": {name: refusal.code for name, refusal in self.reader.refusals.items()},
            "left_out": self.left_out,
        }
        ordered = {
            part: {name: entries[name] for name in sorted(entries, key=table_number)}
            for part, entries in parts.items()
        }
        return {"format": FORMAT, "written_by": f"osgp-mep {VERSION}", **ordered}

    def _entry(self, name: str) -> dict[str, Any]:
        data = masking.scrubbed(self.tables[name], self.secrets)
        places = [(0, len(data))]
        if blocks := self.reader.blocks.get(name):
            places = [(index * blocks.size, blocks.size) for index in sorted(blocks.order)]
        return {"size": len(data), "hex": {str(at): data[at : at + n].hex() for at, n in places}}


@contextlib.contextmanager
def _destination(file: str | None, force: bool) -> Iterator[Callable[[str], Any]]:
    """What saves the text. A path that will not do is found out before the long read."""
    if file is None:
        yield lambda text: print(text, end="")
        return
    path = Path(os.path.realpath(file))

    def check() -> None:
        if path.exists() and not path.is_file():
            raise SettingsError(f"{file} is not a regular file")
        if path.exists() and not force:
            raise SettingsError(f"{file} exists: give another name, or --force to replace it")

    def save(text: str) -> None:
        with writing(file):
            check()
            with open(draft, "w", encoding="utf-8") as output:
                output.write(text)
                output.flush()
                os.fsync(output.fileno())
            os.replace(draft, path)

    with writing(file):
        check()
        handle, draft = tempfile.mkstemp(prefix=".mep-dump-", dir=path.parent)
        os.close(handle)
    try:
        yield save
    finally:
        Path(draft).unlink(missing_ok=True)
