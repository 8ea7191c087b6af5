"""Options that several commands take."""

from typing import Annotated, Any

import typer


def option(help: str, metavar: str | None = None, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False, **more)


AsJson = Annotated[bool, option("Print JSON.", None, "--json")]
Count = Annotated[int | None, option("Stop after this many readings.", "N", min=1)]
Refresh = Annotated[str | None, option("Time between readings, 0.5 to 10. Default 1.5.", "SECONDS")]
