"""Prints `package.json`, by which mip installs the library alone. `make mip` writes it."""

import json
from pathlib import Path

import mep
from mepapp import VERSION


def text() -> str:
    top = Path(mep.__path__[0])
    paths = [p for p in top.rglob("*") if p.suffix in (".py", ".typed")]
    names = sorted(path.relative_to(top.parent).as_posix() for path in paths)
    urls = ",\n".join("    " + json.dumps([name, f"lib/{name}"]) for name in names)
    return f'{{\n  "version": "{VERSION}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    print(text(), end="")
