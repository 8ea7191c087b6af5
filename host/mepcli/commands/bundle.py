"""`mep bundle`."""

from pathlib import Path
from typing import Annotated

from mepapp import VERSION
from mepapp.platform import SettingsError, log

from ..build import bundle as bundles
from ..build import dist
from ..options import option
from ..saving import writing


def bundle(
    board: Annotated[str, option("Which board it is for.", "NAME")],
    sign: Annotated[str, option("The private key to sign it with.", "FILE")],
    new_key: Annotated[bool, option("Make that key first.", None, "--new-key")] = False,
    output: Annotated[str | None, option("Default osgp-mep-VERSION-BOARD.mep.", "FILE")] = None,
) -> None:
    """Build a signed update. Prints the value for the setting update.public_key."""
    name = dist.facts(board)["NAME"]
    path = Path(output or f"osgp-mep-{VERSION}-{name}.mep")
    if path.resolve() == Path(sign).resolve():
        raise SettingsError("--output would overwrite the key")
    key = bundles.new_key(sign) if new_key else bundles.load_key(sign)
    data = bundles.pack(dist.bundle_files(board), name, key)
    with writing(path):
        path.write_bytes(data)
    log(f"wrote {path}: version {VERSION}, {len(data)} bytes")
    print(bundles.public_text(key))
