"""Writes the files of a checkout that are drawn from the schema: `python -m mepcli.settings`."""

import sys
from pathlib import Path

from . import form, reference, sample

ROOT = Path(__file__).parents[3]
DRAWN = {
    "config.sample.json": sample.text,
    "docs/reference/settings.md": reference.text,
    "firmware/mepapp/owner/fields.js": form.text,
}

if __name__ == "__main__":
    if not (ROOT / "pyproject.toml").exists():
        sys.exit("mep: this works in a checkout only. `mep check --sample` prints the sample file")
    for path, text in DRAWN.items():
        (ROOT / path).write_bytes(text().encode())
        print(f"wrote {path}")
